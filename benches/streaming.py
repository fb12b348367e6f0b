"""Each process's peak memory, as a market of wide encrypted rows is committed, sent, proved on four workers and fetched.

    python3 benches/streaming.py target/release/zkv FOLDER [--megabytes 4000] [--features 1024]

The size is that of the quantised rows, at two bytes a value. FOLDER needs about three times that free, and the workers
together need it in memory, as does the proof on one machine with which the results are compared. It fails if those
differ, or if a process other than these passes 400 MB. It needs Linux.
"""

import argparse
import filecmp
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIMIT_MEGABYTES = 400
PROVIDERS = ["east", "north", "south", "west"]
WORKERS = 4
CLASSES = 4
VALIDATION_ROWS = 2048
ROWS_A_WRITE = 256


def write_table(path: Path, rows: int, features: int) -> None:
    """An .npy file of random bytes, whose last column is the label."""
    draw = random.Random(path.name)
    width = features + 1
    header = f"{{'descr': '|i1', 'fortran_order': False, 'shape': ({rows}, {width}), }}".ljust(117) + "\n"
    with path.open("wb") as file:
        file.write(b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header.encode())
        for first in range(0, rows, ROWS_A_WRITE):
            values = bytearray(draw.randbytes(min(ROWS_A_WRITE, rows - first) * width))
            # A row's class is the range that its first feature lies in.
            values[features::width] = bytes(value * CLASSES // 256 for value in values[::width])
            file.write(values)


class Programs:
    """Runs zkv in one folder, and prints what each run took."""

    def __init__(self, program: Path, home: Path) -> None:
        self.program = program
        self.home = home
        self.too_large: list[str] = []
        self.running: dict[int, float] = {}

    def start(self, line: str) -> int:
        """Returns the process's ID."""
        output = os.open(self.home / "log", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        actions = [(os.POSIX_SPAWN_DUP2, output, 1), (os.POSIX_SPAWN_DUP2, output, 2)]
        process = os.posix_spawn(self.program, [str(self.program), *line.split()], os.environ, file_actions=actions)
        os.close(output)
        self.running[process] = time.monotonic()
        return process

    def log(self) -> str:
        return (self.home / "log").read_text()

    def wait(self, process: int, name: str = "", is_bounded: bool = True) -> None:
        _, status, usage = os.wait4(process, 0)
        seconds = time.monotonic() - self.running.pop(process)
        if status:
            sys.exit(f"{self.log()[-4000:]}\n{name or 'a step'} failed")
        megabytes = usage.ru_maxrss * 1024 / 1e6
        if name:
            print(f"| {name} | {megabytes:.0f} | {usage.ru_utime + usage.ru_stime:.1f} | {seconds:.1f} |", flush=True)
        if name and is_bounded and megabytes > LIMIT_MEGABYTES:
            self.too_large.append(name)

    def run(self, line: str, name: str = "", is_bounded: bool = True) -> None:
        self.wait(self.start(line), name, is_bounded)

    def stop(self, process: int, name: str, is_bounded: bool = True) -> None:
        os.kill(process, signal.SIGTERM)
        self.wait(process, name, is_bounded)


def seal_and_send(zkv: Programs, rows: int, features: int) -> None:
    """Leaves the folder `m` with the statement and the encrypted openings alone."""
    write_table(Path("buyer.npy"), VALIDATION_ROWS, features)
    zkv.run("keygen operator.key")
    operator = Path("operator.key").read_text().split()[3]
    zkv.run(f"terms buyer.npy --out m --expected-rows {rows}")
    for name in PROVIDERS:
        table = Path(f"{name}.npy")
        write_table(table, rows // len(PROVIDERS), features)
        zkv.run(f"commit {table} --terms m/public/terms.json --name {name} --out m", f"commit {name}")
        table.unlink()
    zkv.run("seal m")
    zkv.run(f"send m --to {operator}", "send")
    for opening in Path("m/private").glob("*.opening"):
        opening.unlink()


def prove_on_cluster(zkv: Programs) -> None:
    zkv.run("cluster init keys")
    Path("store.key").write_bytes(os.urandom(32))
    coordinator = zkv.start(
        "coordinator --listen 127.0.0.1:0 --credentials keys/coordinator --state state --store-key store.key"
    )
    while not (listening := re.search(r"listening on (\S+)\n", zkv.log())):
        time.sleep(0.1)
    remote = f"--cluster {listening[1]} --credentials keys/client"
    line = f"worker --coordinator {listening[1]} --credentials keys/worker --threads 1"
    workers = [zkv.start(f"{line} --name rack-{number}") for number in range(WORKERS)]
    while subprocess.check_output([zkv.program, "status", *remote.split()], text=True).count("ready") < WORKERS:
        time.sleep(0.1)
    zkv.run(f"prove m --key operator.key --out proved {remote}", "prove --cluster")
    zkv.run(f"job fetch m --key operator.key --out fetched {remote}", "job fetch")
    zkv.run(f"job fetch m --key operator.key --out totals --totals-only {remote}", "job fetch --totals-only")
    for number, worker in enumerate(workers):
        zkv.stop(worker, f"worker {number + 1}", is_bounded=False)
    zkv.stop(coordinator, "coordinator")


def differences() -> list[str]:
    """The cluster's files that are not those of one machine."""
    totals = ["public/proof.zkv", *(f"private/{name}.voucher" for name in PROVIDERS)]
    scores = [f"private/{name}.{kind}" for name in PROVIDERS for kind in ["receipt", "scores.csv"]]
    expected = {"proved": totals + scores, "fetched": totals + scores, "totals": totals}
    files = [(f"{folder}/{file}", f"alone/{file}") for folder, files in expected.items() for file in files]
    return [found for found, wanted in files if not filecmp.cmp(found, wanted, shallow=False)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--megabytes", type=int, default=4000)
    parser.add_argument("--features", type=int, default=1024)
    args = parser.parse_args()
    program = args.program.resolve()
    rows = args.megabytes * 10**6 // (2 * args.features)
    args.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=args.folder.resolve()) as home:
        os.chdir(home)
        os.environ["ZKV_STATE_DIR"] = f"{home}/spent"
        os.environ.pop("ZKV_CLUSTER", None)
        zkv = Programs(program, Path(home))
        print(
            f"{rows} rows of {args.features} features\n\n| Process | Peak (MB) | CPU (s) | Time (s) |\n|---|--:|--:|--:|"
        )
        try:
            seal_and_send(zkv, rows, args.features)
            prove_on_cluster(zkv)
            zkv.run("prove m --key operator.key --out alone", "prove, on one machine", is_bounded=False)
        finally:
            for process in zkv.running:
                os.kill(process, signal.SIGKILL)
        faults = [f"{file} differs from one machine's" for file in differences()]
    faults += [f"{name} passed {LIMIT_MEGABYTES} MB" for name in zkv.too_large]
    if faults:
        sys.exit("\n".join(faults))
    print(f"\nThe same bytes as on one machine, and each step and the coordinator under {LIMIT_MEGABYTES} MB.")


if __name__ == "__main__":
    main()
