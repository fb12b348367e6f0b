"""What a worker at a tenth of the others' speed costs a cluster on loopback.

    python3 benches/slow_worker.py target/release/zkv MARKET

MARKET is a sealed market's folder with its openings. It is proved on two one-thread workers, and on those and a third
that is stopped for nine tenths of the time, in turns. It needs Linux.
"""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

TURNS = 3
# The slow worker runs for the first tenth of each period, in seconds.
PERIOD = 0.02


def throttle(worker: subprocess.Popen[str], done: threading.Event) -> None:
    while not done.wait(0.1 * PERIOD):
        worker.send_signal(signal.SIGSTOP)
        time.sleep(0.9 * PERIOD)
        worker.send_signal(signal.SIGCONT)


def prove(program: Path, market: Path, names: list[str]) -> tuple[float, bytes, str]:
    """Returns the seconds, the proof, and the warnings of `zkv status`."""
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"ZKV_STATE_DIR": f"{home}/spent"}
        services: list[subprocess.Popen[str]] = []
        done = threading.Event()

        def run(*words: str) -> subprocess.CompletedProcess[str]:
            command = [str(program), *words]
            return subprocess.run(command, cwd=home, env=environment, capture_output=True, text=True, check=True)

        def start(line: str) -> subprocess.Popen[str]:
            command = [str(program), *line.split()]
            service = subprocess.Popen(command, cwd=home, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
            services.append(service)
            return service

        run("cluster", "init", "keys")
        try:
            coordinator = start("coordinator --listen 127.0.0.1:0 --credentials keys/coordinator --state state")
            assert coordinator.stdout
            address = coordinator.stdout.readline().split()[-1]
            remote = ["--cluster", address, "--credentials", "keys/client"]
            for name in names:
                start(f"worker --coordinator {address} --credentials keys/worker --threads 1 --name {name}")
            while run("status", *remote).stdout.count("ready") < len(names):
                time.sleep(0.1)
            if names[-1] == "slow":
                threading.Thread(target=throttle, args=(services[-1], done)).start()
            began = time.monotonic()
            run("prove", str(market), "--out", "out", *remote)
            seconds = time.monotonic() - began
            return seconds, Path(home, "out/public/proof.zkv").read_bytes(), run("status", *remote).stderr
        finally:
            done.set()
            for service in services:
                service.kill()
                service.wait()


def main() -> None:
    program, market = (Path(word).resolve() for word in sys.argv[1:])
    ratios = []
    for _ in range(TURNS):
        two, proof, _ = prove(program, market, ["first", "second"])
        three, same, warnings = prove(program, market, ["first", "second", "slow"])
        if proof != same:
            sys.exit("the slow worker changed the proof")
        ratios.append(three / two)
        print(f"two workers: {two:.2f} s. With the slow one: {three:.2f} s. {warnings.strip()}")
    print(f"median ratio: {median(ratios):.2f}")


if __name__ == "__main__":
    main()
