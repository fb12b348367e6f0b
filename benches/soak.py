"""A cluster on loopback under mixed jobs from several clients, while its processes are killed at random.

    python3 benches/soak.py target/release/zkv [JOBS]

Every job is a market of its own. The soak fails if one is lost or differs by a byte from the single-node result,
or if memory, file handles, threads or disk grow. Nothing is killed in the last two fifths, so that a leak can show.
It needs Linux.
"""

import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from statistics import median

CLIENTS = ("billing", "research", "archive")
WORKERS = ("rack-1", "rack-2", "rack-3")
# Rows, providers and features, and the options of the terms.
KINDS = [
    ((200, 2, 4), "--tables 4"),
    ((600, 9, 6), "--tables 8 --distance euclidean"),
    ((400, 3, 24), "--tables 4 --reduce 4"),
    ((1500, 1, 8), "--tables 8 --label 1 --bins 3"),
    ((12000, 2, 8), "--tables 32 --depth 8"),
]
WEIGHTS = (8, 4, 3, 4, 1)
ROUNDS = 10
CALM_ROUNDS = 4


class Soak:
    def __init__(self, program: Path, home: Path) -> None:
        self.program, self.home = program, home
        self.environment = os.environ | {"ZKV_STATE_DIR": str(home / "spent"), "ZKV_CLUSTER": ""}
        self.services: dict[str, subprocess.Popen[str]] = {}
        self.address, self.kills, self.is_calm = "127.0.0.1:0", Counter[str](), threading.Event()

    def zkv(self, line: str, client: str | None = None) -> str:
        """A client that finds no coordinator gives up within seconds, so it is run again."""
        remote = ["--cluster", self.address, "--credentials", f"keys/{client}"] if client else []
        command = [str(self.program), *line.split(), *remote]
        for _ in range(20):
            ended = subprocess.run(
                command, cwd=self.home, env=self.environment, capture_output=True, text=True, timeout=300, check=False
            )
            if ended.returncode == 0:
                return ended.stdout
            # A removal whose answer was lost in a kill is made twice.
            if line.startswith("job remove") and "no job" in ended.stderr:
                return ""
            if "Check that a coordinator listens" not in ended.stderr:
                break
        raise RuntimeError(f"{line}: {ended.stderr}")

    def start(self, name: str) -> None:
        line = f"worker --coordinator {self.address} --name {name} --threads 1 --memory 120MB"
        if name == "coordinator":
            line = f"coordinator --listen {self.address} --state state --idle-timeout 2 --max-running 3"
        command = [str(self.program), *line.split(), "--credentials", f"keys/{name}"]
        with (self.home / f"{name}.log").open("a") as log:
            service = subprocess.Popen(command, cwd=self.home, stdout=subprocess.PIPE, stderr=log, text=True)
        self.services[name] = service
        if name == "coordinator" and service.stdout:
            self.address = service.stdout.readline().split()[-1]

    def stop(self, name: str) -> None:
        with self.services.pop(name) as service:
            has_lived = service.poll() is None
            service.kill()
        if not has_lived:
            raise RuntimeError(f"{name} stopped by itself")

    def wreck(self) -> None:
        chance = random.Random(0)
        while not self.is_calm.wait(chance.uniform(1, 5)):
            name = chance.choice([*WORKERS, "coordinator"])
            self.stop(name)
            self.kills[name] += 1
            time.sleep(chance.uniform(0, 0.5))
            self.start(name)

    def job(self, number: int) -> None:
        chance, client, market = random.Random(number), CLIENTS[number % len(CLIENTS)], f"markets/{number}"
        [kind] = chance.choices(range(len(KINDS)), WEIGHTS)
        (_, providers, _), options = KINDS[kind]
        tables = " ".join(f"--provider site-{each}=t{kind}/provider-{each + 1}.csv" for each in range(providers))
        self.zkv(f"run --validation t{kind}/validation.csv {tables} {options} --out {market}")
        # Once a job is accepted, it is only ever fetched, so one that is lost is an error.
        self.zkv(f"prove {market} --detach", client)
        self.zkv(f"job fetch {market} --out {market}/fetched", client)
        folder = self.home / market
        results = [folder / "public/proof.zkv", *folder.glob("private/*.receipt"), *folder.glob("private/*.voucher")]
        for path in results:
            if path.read_bytes() != (folder / "fetched" / path.relative_to(folder)).read_bytes():
                raise RuntimeError(f"{path} differs")
        self.zkv(f"job remove {market}", client)
        shutil.rmtree(folder)

    def levels(self) -> list[int]:
        """Memory in MB, file handles and threads of the coordinator and of the highest worker, and the disk's bytes."""
        time.sleep(3)
        if json.loads(self.zkv("job list --json", "client")):
            raise RuntimeError("a job is left over")

        def of(name: str) -> list[int]:
            process = Path(f"/proc/{self.services[name].pid}")
            resident = int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
            return [resident // 10**6, len(os.listdir(process / "fd")), len(os.listdir(process / "task"))]

        disk = sum(path.stat().st_size for path in (self.home / "state").rglob("*") if path.is_file())
        return [*of("coordinator"), *map(max, zip(*map(of, WORKERS), strict=True)), disk]

    def run(self, jobs: int) -> None:
        self.zkv("cluster init keys")
        for name in CLIENTS + WORKERS:
            self.zkv(f"cluster issue keys {name} --role {'client' if name in CLIENTS else 'worker'}")
        for kind, ((rows, providers, features), _) in enumerate(KINDS):
            self.zkv(f"synth --out t{kind} --rows {rows} --providers {providers} --features {features} --classes 2")
        for name in ("coordinator", *WORKERS):
            self.start(name)
        ends = [jobs * done // ROUNDS for done in range(ROUNDS - CALM_ROUNDS, ROUNDS + 1)]
        with ThreadPoolExecutor(1) as wrecker, ThreadPoolExecutor(2 * len(CLIENTS)) as clients:
            wrecking = wrecker.submit(self.wreck)
            try:
                list(clients.map(self.job, range(ends[0])))
            finally:
                self.is_calm.set()
                wrecking.result()
            print(f"Killed: {dict(self.kills)}\n")
            print("| Jobs | Coordinator: MB | Files | Threads | Highest worker: MB | Files | Threads | Disk (bytes) |")
            print("|--:" * 8 + "|")
            levels = []
            for start, end in pairwise(ends):
                list(clients.map(self.job, range(start, end)))
                levels.append(self.levels())
                print("|", " | ".join(map(str, [end, *levels[-1]])), "|", flush=True)
        for figures, slack in zip(zip(*levels, strict=True), (30, 0, 4, 30, 0, 4, 0), strict=True):
            if figures[-1] > median(figures[:-1]) + slack:
                raise RuntimeError(f"this is not level: {figures}")


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    soak = Soak(Path(sys.argv[1]).resolve(), Path(tempfile.mkdtemp(prefix="zkv-soak-")))
    print(f"The logs are in {soak.home}, which stays if the soak fails.", flush=True)
    try:
        soak.run(int(sys.argv[2]) if len(sys.argv) == 3 else 500)
    finally:
        for service in soak.services.values():
            service.kill()
    shutil.rmtree(soak.home)
    print("\nNo job was lost, and every byte was right.")


if __name__ == "__main__":
    main()
