"""The page that a link opens, in real Chromium, against a real hub. Set ZKV_SCREENSHOTS to a folder to see each state."""

import csv
import json
import os
import re
import shutil
import subprocess
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, BrowserContext, Page, Route, expect

from .conftest import Hub

Program = Callable[..., str]
Visit = Callable[..., Page]
ROOT = Path(__file__).parents[2]
WIDTH = int(os.environ.get("ZKV_SCREENSHOT_WIDTH", "320"))


@pytest.fixture
def visit(browser: Browser, hub: Hub, target: Path) -> Iterator[Visit]:
    """Opens an address in a new browser on a narrow phone. A script's error, or a request to elsewhere, fails the test."""
    contexts, faults = list[BrowserContext](), list[object]()
    allowed = (hub.url + "/", "blob:", "data:", (target / "web/market.html").as_uri())

    def open_page(address: str, script: str = "") -> Page:
        contexts.append(browser.new_context(viewport={"width": WIDTH, "height": 640}))
        contexts[-1].on("request", lambda made: None if made.url.startswith(allowed) else faults.append(made.url))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        page.add_init_script(script)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message) if dialog.type == "alert" else dialog.accept())
        page.on("filechooser", lambda _: None)
        page.goto(address)
        rest(page)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def rest(page: Page) -> None:
    expect(page.locator("#busy")).to_be_hidden()


def shows(page: Page, state: str, where: str, *texts: str) -> None:
    """The page is at rest with these texts, fits its width, and speaks of no flag of the program's."""
    try:
        for text in texts:
            expect(page.locator(where)).to_contain_text(text, use_inner_text=True)
        expect(page.locator(where)).to_be_visible()
        rest(page)
    finally:
        if folder := os.environ.get("ZKV_SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{state}.png", full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= WIDTH
    assert set(re.findall(r"--[a-z]+", page.inner_text("main"))) <= {"--beacon"}


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def give(page: Page, *files: Path | str, box: str = "#table-files") -> None:
    page.locator(box).set_input_files(files)
    rest(page)


def choose(page: Page, label: str, option: str) -> None:
    page.get_by_label(label, exact=True).select_option(option)
    rest(page)


def save(page: Page, button: str) -> str:
    with page.expect_download() as caught:
        press(page, button)
    caught.value.save_as(caught.value.suggested_filename)
    rest(page)
    return caught.value.suggested_filename


def join(page: Page, *table: Path | str) -> str:
    give(page, *table)
    return save(page, page.inner_text("#join"))


def unzip(file: str, folder: str) -> None:
    with zipfile.ZipFile(file) as archive:
        archive.extractall(folder)


def test_a_provider_goes_from_its_link_to_its_payout(visit: Visit, hub: Hub, links: dict[str, str]) -> None:
    page = visit(links["north"])
    offer = (
        "Acme Health",
        "12,500.00 EUR",
        "right label earns 1",
        '"south", "west"',
        "pulse",
        "The operator of 127.0.0.1",
    )
    shows(page, "offer", "#offer", *offer)
    expect(page.locator("h1")).to_have_text("Early warning study")

    give(page, "slip.xlsx")
    shows(page, "which-sheet", "#table-fault", "several sheets", "“Sheet”")
    choose(page, "Sheet", "2026")
    shows(page, "which-label", "#table-fault", '"outcome"', "“Label column”")
    choose(page, "Label column", "Diagnosis")
    shows(page, "slip", "#table-fault", '"heavy" is not a number', "weight")
    expect(page.locator("#join")).to_be_hidden()
    give(page, "north.xlsx")
    choose(page, "Sheet", "2026")
    choose(page, "Label column", "Diagnosis")
    press(page, "Find rows that look wrongly labelled")
    shows(page, "read", "#reading", "It has 120 rows", "P1-7", "P1-31")
    terms = "--terms buyer/public/terms.json --sheet 2026 --label Diagnosis"
    found = json.loads(hub.program(f"zkv inspect north.xlsx {terms} --json"))
    expect(page.locator("#read-columns th")).to_have_text([column["name"] for column in found["columns"]])
    expect(page.locator("#read-classes td")).to_have_text([f"{each['rows']} rows" for each in found["classes"]])

    uploads = list[bytes]()
    page.on("request", lambda made: uploads.append(made.post_data_buffer or b""))
    keys = save(page, "Join with this table")
    shows(page, "joined", "#standing", "You have joined with 120 rows", keys)
    assert max(map(len, uploads)) > 1000 and not any(b"P1-7" in sent for sent in uploads)
    assert Path(keys).stat().st_size < 20_000 and b"P1-7" not in Path(keys).read_bytes()

    hub.finish("--receipt", "north")
    # The page finds that by itself.
    shows(page, "payout", "#payout", "120 rows")
    expect(page.locator("#money")).to_have_text(hub.payouts()["north"])
    expect(page.locator("#money")).to_be_in_viewport()
    give(page, "other.csv", box="#scored-files")
    expect(page.locator("#payout-fault")).not_to_be_empty()
    give(page, "north.xlsx", box="#scored-files")
    shows(page, "receipt", "#scores", "P1-7", "P1-31")

    delivery = save(page, "Save my delivery key")
    hub.program(f"zkv accept north.xlsx --key {delivery} --statement buyer/public/statement.json")
    unzip(keys, "north")
    assert hub.payouts()["north"] in hub.program("zkv check north")
    hub.program("zkv check north --scores scores.csv", status=2)
    hub.program("zkv check north --scores scores.csv --data north.xlsx")
    assert Path(save(page, "Save every value as CSV")).read_text() == Path("scores.csv").read_text()

    page.route("**/v1/**", lambda route: route.abort())
    page.reload()
    expect(page.locator("#money")).to_have_text(hub.payouts()["north"])


def test_from_disk_a_provider_moves_between_the_page_and_the_program(
    visit: Visit, hub: Hub, links: dict[str, str], target: Path
) -> None:
    file = target / "web/market.html"
    assert file.stat().st_size < 8_000_000
    page = visit(file.as_uri())
    shows(page, "start", "#start", "The link that the buyer sent you")
    page.get_by_label("The link").fill(links["north"][:-3])
    press(page, "Open the market")
    shows(page, "cut-link", "#fault", "cut short")
    page.get_by_label("The link").fill(f"<{links['north']}>")
    press(page, "Open the market")
    shows(page, "from-disk", "#offer", "Acme Health")
    # The same hub by another name is another place.
    elsewhere = hub.url.replace("127.0.0.1", "localhost") + "/v1/hub"
    breach = """(url) => new Promise((resolve) => {
        addEventListener("securitypolicyviolation", (event) => resolve(event.effectiveDirective));
        fetch(url).catch(() => {});
    })"""
    assert page.evaluate(breach, elsewhere) == "connect-src"

    first = Path(join(page, "buyer.csv")).rename("first.zip")
    press(page, "Withdraw")
    shows(page, "withdrawn", "#standing", "not in this market now")
    join(page, "south.csv")
    press(page, "Replace my table")
    Path("more.csv").write_text("".join(Path("other.csv").read_text().splitlines(True)[:11]))
    give(page, "other.csv", "more.csv")
    shows(page, "copies", "#read-notices", "10 of 100 rows", "“Leave out repeated rows”")
    page.get_by_label("Leave out repeated rows").check()
    shows(page, "copies-left-out", "#read-rows", "of which 90 are kept")
    unzip(save(page, "Replace my table with this one"), "north")
    give(page, first, box="#key-file")
    shows(page, "older-keys", "#action-fault", "older than what this browser remembers")

    hub.program(f"zkv join {links['north']} north.xlsx --sheet 2026 --label Diagnosis --out north")
    shows(page, "stale", "#fault", "A check has failed", "a copy of your key file")
    give(page, shutil.make_archive("program", "zip", base_dir="north"), box="#key-file")
    shows(page, "restored", "#standing", "You have joined with 120 rows")
    assert page.evaluate("indexedDB.databases()") == []

    hub.finish()
    other = visit(file.as_uri())
    give(other, "program.zip", box="#start-key-file")
    expect(other.locator("#money")).to_have_text(hub.payouts()["north"])


def test_each_party_sees_where_the_market_stands(visit: Visit, hub: Hub, links: dict[str, str]) -> None:
    beacon = "--id", "patient", "--beacon-name", "Friday's lottery", "--currency", "EUR", "--budget", "100"
    shutil.rmtree("buyer")
    links = hub.invite("buyer.csv", ["north", "south", "west", "east"], *beacon)
    hub.program("zkv join", links["south"], "south.csv", "--out", "south-again")
    north, west = visit(links["north"]), visit(links["west"])
    keys = join(north, "other.csv")
    join(west, "buyer.csv")

    buyer = visit(links["north"].split("#")[0])
    shows(buyer, "no-proof", "#unproved", "no proof", "cut short")
    for token, state, where, text in [
        ("x", "bad-token", "#sign-in-fault", "token"),
        (hub.token, "buyer", "#who", "3 of 4"),
    ]:
        buyer.get_by_label("Give your token").fill(token)
        buyer.keyboard.press("Enter")
        shows(buyer, state, where, text)
    expect(buyer.locator("#who-rows tr", has_text="east")).to_contain_text("not yet")

    elsewhere = visit(links["north"], "Object.defineProperty(window, 'indexedDB', { get() { throw new Error(); } })")
    shows(elsewhere, "no-keys", "#standing", "This link has been used to join")
    expect(elsewhere.locator("#table")).to_be_hidden()
    give(elsewhere, "west-keys.zip", box="#key-file")
    shows(elsewhere, "wrong-keys", "#action-fault", "another link")
    give(elsewhere, "north.xlsx", box="#key-file")
    shows(elsewhere, "not-keys", "#action-fault", "not a key file")
    give(elsewhere, keys, box="#key-file")
    shows(elsewhere, "no-storage", "main", "You have joined", "will not remember it")

    hub.program("zkv seal buyer")
    north.reload()
    shows(north, "waiting", "#standing", "Your table is in the market", "waits for the buyer")
    shows(visit(links["east"]), "late", "#standing", "The hub says", "closed the list without you", "key file")
    hub.program(f"zkv seal buyer --beacon {'ab' * 16}")
    shows(buyer, "held", "#standing", "has a doubt", "west")
    hub.finish("--without", "west")
    west.reload()
    shows(west, "dropped", "#standing", "has dropped you")
    north.reload()
    shows(north, "payout-after-drop", "#checks", "Your list", 'dropped "west"', "ab" * 16)

    fingerprint = json.loads(hub.program("zkv-verify buyer/public/proof.zkv --json"))["fingerprint"]
    anyone = visit(links["north"].split("#")[0])
    shows(anyone, "audit", "main", "The proof is valid", fingerprint, "dropped by the buyer")
    assert Path(save(anyone, "Save the proof")).read_bytes() == Path("buyer/public/proof.zkv").read_bytes()
    with north.expect_navigation():
        press(north, "Forget it here")
    shows(north, "forgotten", "#standing", "does not have the keys")


def test_a_key_file_brings_the_list_that_it_saw(visit: Visit, hub: Hub, links: dict[str, str]) -> None:
    shutil.rmtree("buyer")
    links = hub.invite("buyer.csv", ["north", "south", "west"], "--id", "patient", "--beacon-name", "A lottery")
    for name, table in [("north", "other.csv"), ("south", "south.csv"), ("west", "buyer.csv")]:
        hub.program("zkv join", links[name], table, "--out", f"joined-{name}")
    hub.program("zkv seal buyer")
    hub.program("zkv status joined-north")
    sighting = Path("joined-north/public/north.sighting")
    earlier = shutil.make_archive("earlier", "zip", base_dir="joined-north")
    hub.program("zkv seal buyer --without west")
    hub.program("zkv status joined-north")
    later = shutil.make_archive("later", "zip", base_dir="joined-north")

    page = visit(links["north"])
    page.route("**/v1/**", lambda route: route.abort())
    for keys in (earlier, later):
        give(page, keys, box="#key-file")
    unzip(save(page, "Save my key file"), "merged")
    assert Path("merged/public/north.sighting").read_text() == sighting.read_text()


def test_a_provider_who_is_paid_nothing_is_not_told_to_deliver(visit: Visit, hub: Hub, links: dict[str, str]) -> None:
    swapped = {"well": "ill", "ill": "well"}
    Path("wrong.csv").write_text(re.sub("well|ill", lambda label: swapped[label[0]], Path("other.csv").read_text()))
    page = visit(links["north"])
    join(page, "wrong.csv")
    hub.finish()
    page.reload()
    shows(page, "nothing", "#payout", "0.00 EUR", "need not send the buyer your table")
    expect(page.locator("#save-delivery")).to_be_hidden()


def altered(change: Callable[[bytes], bytes]) -> Callable[[Route], None]:
    def answer(route: Route) -> None:
        response = route.fetch()
        route.fulfill(response=response, body=change(response.body()))

    return answer


def test_a_hub_that_lies_or_fails_is_caught(visit: Visit, hub: Hub, links: dict[str, str]) -> None:
    page = visit(links["north"])
    page.route("**/listing", altered(lambda listing: listing.replace(b"Acme", b"Acne")))
    page.reload()
    shows(page, "other-terms", "#fault", "A check has failed", "other terms")
    expect(page.locator("#offer")).to_be_hidden()
    page.unroute_all()
    page.reload()
    rest(page)

    # The hub takes the entry, and its answer is lost. The keys were stored first, so nothing else is.
    def lose_answer(route: Route) -> None:
        if route.request.method != "PUT":
            return route.continue_()
        route.fetch()
        return route.abort()

    page.route("**/entry", lose_answer)
    give(page, "other.csv")
    assert save(page, "Join with this table") == "north-keys.zip"
    shows(page, "lost", "#join-fault", "Cannot reach the hub")
    page.unroute_all()
    page.reload()
    shows(page, "found", "#standing", "You have joined")

    page.route("**/v1/**", lambda route: route.abort())
    hub.finish()
    lies: dict[str, tuple[Callable[[bytes], bytes], str]] = {
        "voucher": (lambda text: re.sub(rb'("total": ?")', rb"\g<1>1", text), "voucher"),
        "proof": (lambda proof: proof[:-99] + bytes(99), "proof is not valid"),
        "roster": (lambda text: text.replace(b'"south"', b'"west"'), "cannot be used"),
    }
    for route, (change, cause) in lies.items():
        page.goto("about:blank")
        page.unroute_all()
        page.route(f"**/{route}", altered(change))
        page.goto(links["north"])
        shows(page, f"false-{route}", "#fault", "A check has failed", cause)
        expect(page.locator("#payout")).to_be_hidden()
    page.unroute_all()
    page.route("**/proof", lambda route: route.fulfill(path=ROOT / "tests/markets/v3/pledged/public/proof.zkv"))
    page.goto(links["north"].split("#")[0])
    shows(page, "other-proof", "#fault", "another market's proof")


def test_hostile_text_stays_text(visit: Visit, hub: Hub) -> None:
    markup, name = "<img src=x onerror=alert(1)>", "&lt;b&gt;' onclick='alert(1)" + "w" * 36
    header = ["id", markup, "</td><script>alert(1)</script>", "\u202eeulav", "label"]
    labels = [f"{markup}!", "</dd><h2>Your payout"]
    for file, step in [("buyer.csv", 3), (f"{markup}.csv", 7)]:
        rows = [[f"<i>{row}", row * step % 31, row % 5, row % 7, labels[row % 2]] for row in range(40)]
        with open(file, "w", newline="", encoding="utf-8") as out:
            csv.writer(out).writerows([header, *rows])
    Path("bad.csv").write_text(Path("buyer.csv").read_text().replace("<i>3,9,", f"<i>3,<u>{markup},"))
    title = "</title><script>alert(1)</script>"
    links = hub.invite("buyer.csv", [name, "south"], "--id", "id", "--title", title, "--buyer", markup)

    page = visit(links[name])
    give(page, "bad.csv")
    shows(page, "hostile-cell", "#table-fault", f"<u>{markup}")
    give(page, f"{markup}.csv")
    shows(page, "hostile", "main", title, name, *labels, *header[:3], "\\u{202e}eulav")
    assert page.title() == title
    planted = "main :is(img, script, i, u), #deal :is(b, h2)"
    assert page.locator(planted).count() == 0
    save(page, "Join with this table")
    hub.finish("--receipt", name)
    page.reload()
    shows(page, "hostile-payout", "#payout", "units")
    give(page, f"{markup}.csv", box="#scored-files")
    shows(page, "hostile-receipt", "#scores", "<i>")
    assert page.locator(planted).count() == 0


def test_it_works_by_keyboard_and_off_the_pages_thread(visit: Visit, links: dict[str, str]) -> None:
    page = visit(links["north"], "delete window.WebAssembly")

    def reach(target: str) -> None:
        for _ in range(20):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.id") == target:
                return
        pytest.fail(f"Tab does not reach {target}")

    reach("choose-table")
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Enter")
    chooser.value.set_files("north.xlsx")
    expect(page.locator("#table-fault")).to_contain_text("several sheets")
    for choice, key in [("sheet", "End"), ("label", "End")]:
        rest(page)
        reach(choice)
        page.keyboard.press(key)
    rest(page)
    reach("join")
    page.keyboard.press("Space")
    expect(page.get_by_role("heading", name="You have joined with 120 rows")).to_be_focused()


def test_what_the_page_cannot_take_is_refused_clearly(visit: Visit, hub: Hub) -> None:
    fixtures = ROOT / "market/tables/tests/fixtures"
    page = visit(hub.invite(fixtures / "clean.csv", ["north"])["north"])
    with open("huge.csv", "wb") as file:
        file.truncate(250_000_001)
    Path("cut.parquet").write_bytes((fixtures / "snappy.parquet").read_bytes()[:-20])
    refusals = {
        Path("huge.csv"): "takes up to 250 MB",
        fixtures / "zstd.feather": "save it with LZ4",
        Path("cut.parquet"): "damaged",
    }
    for table, cause in refusals.items():
        give(page, table)
        shows(page, f"refused-{table.stem}", "#table-fault", cause)
    drop = """(text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "dropped"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(drop, (fixtures / "clean.csv").read_text())
    shows(page, "dropped-table", "#reading", "every column that is wanted")


def test_every_sample_table_gives_the_programs_rows(visit: Visit, hub: Hub, target: Path) -> None:
    """`zkv accept` commits to the program's rows with the page's secret, so it passes only if the rows are equal."""
    samples = sorted((ROOT / "market/tables/tests/fixtures").iterdir()) + [ROOT / "cli/data/wdbc.csv"]
    samples += sorted(path for path in Path(os.environ.get("ZKV_SAMPLES", "none")).rglob("*") if path.is_file())

    def passes(*words: object) -> bool:
        command = [str(word) for word in (target / "debug/zkv", *words)]
        return subprocess.run(command, capture_output=True, check=False).returncode == 0

    # Tables with the same columns share a market.
    markets = dict[str, list[Path]]()
    for number, sample in enumerate(samples):
        if passes("terms", sample, "--tables", 4, "--out", f"alone-{number}"):
            schema = json.loads(Path(f"alone-{number}/public/terms.json").read_text())["schema"]
            markets.setdefault(json.dumps(schema), []).append(sample)

    unread, accepted = set(), 0
    page = visit("about:blank")
    for number, tables in enumerate(markets.values()):
        names = [f"p{number}-{place}" for place in range(len(tables))]
        links = hub.invite(tables[0], names, out=f"buyer-{number}")
        joined = []
        for name, table in zip(names, tables, strict=True):
            page.goto("about:blank")
            page.goto(links[name])
            rest(page)
            give(page, table)
            if page.locator("#join").is_hidden():
                unread.add((table.name, "Zstandard" in page.inner_text("#table-fault")))
                continue
            unzip(save(page, "Join with this table"), name)
            joined.append((name, table))
        hub.program(f"zkv seal buyer-{number}")
        for name, table in joined:
            statement = f"buyer-{number}/public/statement.json"
            hub.program(f"zkv accept --key {name}/private/{name}.delivery --statement {statement}", table)
            accepted += 1
    print(f"{accepted} tables are accepted")
    assert accepted >= 40
    assert all(is_zstd and name.endswith((".feather", ".arrow")) for name, is_zstd in unread), unread
