"""Times the page in Chromium, from choosing a table to having joined. Usage: page.py FOLDER_WITH_ZKV PAGE [ROWS [FEATURES]]

It prints the time on the clock, the CPU time of the page's worker, and the longest task on the page's own thread.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

WATCH_TASKS = """window.longest = 0;
new PerformanceObserver((tasks) => tasks.getEntries().forEach((task) => (longest = Math.max(longest, task.duration))))
    .observe({ type: "longtask" });"""


def measure(link: str, table: Path) -> None:
    with sync_playwright() as playwright:
        no_hosts = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=[no_hosts, "--no-proxy-server"]
        )
        session, page = browser.new_browser_cdp_session(), browser.new_page()

        def cpu_seconds() -> float:
            processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
            threads = [
                path.read_text() for each in processes for path in Path(f"/proc/{each['id']}/task").glob("*/stat")
            ]
            times = [thread.rpartition(")")[2].split()[11:13] for thread in threads if "(DedicatedWorker" in thread]
            return sum(int(ticks) for both in times for ticks in both) / os.sysconf("SC_CLK_TCK")

        def timed(name: str, act: Callable[[], object], until: str) -> None:
            clock, cpu = time.monotonic(), cpu_seconds()
            act()
            page.wait_for_selector(f":is({until}, [role=alert] p):visible", timeout=0)
            expect(page.locator("#busy")).to_be_hidden(timeout=60_000)
            longest = page.evaluate("[longest, (longest = 0)][0]")
            print(
                f"{name}: {time.monotonic() - clock:.1f} s, {cpu_seconds() - cpu:.1f} s of CPU, longest task {longest:.0f} ms"
            )
            if refusal := "".join(page.locator("[role=alert] p").all_inner_texts()):
                sys.exit(refusal)

        page.add_init_script(WATCH_TASKS)
        timed("open", lambda: page.goto(link), "#offer")
        timed("read", lambda: page.set_input_files("#table-files", table), "#reading")
        timed("commit, encrypt and upload", lambda: page.click("#join"), "#standing")


def main(programs: str, page: str, rows: str = "100000", features: str = "30") -> None:
    zkv, html = str(Path(programs, "zkv").resolve()), Path(page).resolve()

    def run(line: str) -> str:
        return subprocess.check_output([zkv, *line.split()], text=True, stderr=subprocess.DEVNULL)

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        run(f"synth --out t --rows {rows} --features {features} --providers 1 --validation-rows 1000 --classes 2")
        os.environ["ZKV_HUB_TOKEN"] = run("hub token acme --state hub").strip()
        shutil.copy(html, "hub/market.html")
        Path("invited.csv").write_text("name\nnorth\n")
        serve = [zkv, "hub", "serve", "--state=hub", "--listen=127.0.0.1:0", "--json"]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as hub:
            try:
                assert hub.stdout
                address = json.loads(hub.stdout.readline())["address"]
                run(
                    f"terms t/validation.csv --hub http://{address} --invite invited.csv --expected-rows {rows} --out buyer"
                )
                (invitation,) = csv.DictReader(Path("buyer/private/invitations.csv").read_text().splitlines())
                table = Path("t/provider-1.csv")
                print(f"{rows} rows of {features} features, {table.stat().st_size / 1e6:.0f} MB of CSV")
                measure(invitation["link"], table)
            finally:
                hub.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
