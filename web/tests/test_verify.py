"""verify.html in real Chromium, opened from disk. `web/build` must have made it."""

import base64
import json
import random
import shutil
import struct
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, expect

Program = Callable[..., str]
MARKETS = Path(__file__).parents[2] / "tests/markets"
VOUCHED = MARKETS / "v2/vouched"
PROOF = VOUCHED / "public/proof.zkv"


@pytest.fixture
def page(browser: Browser, target: Path) -> Iterator[Page]:
    """On a narrow phone. A request, a dialog, a script's error or a breach of the policy fails the test."""
    context, faults = browser.new_context(viewport={"width": 320, "height": 640}), list[object]()
    page = context.new_page()
    url = (target / "web/verify.html").as_uri()
    context.on(
        "request", lambda made: None if made.url.startswith((url, "blob:", "data:")) else faults.append(made.url)
    )
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    # Playwright starts to catch choosers some time after it is first asked to, so it is asked before the page loads.
    page.on("filechooser", lambda _: None)
    page.goto(url)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    context.close()
    assert faults == []


def give(page: Page, *files: Path | str) -> None:
    page.locator("#files").set_input_files(files)


def give_own(page: Page, *files: Path | str) -> None:
    page.locator("#own-files").set_input_files(files)


def verdict(page: Page, word: str, *texts: str) -> None:
    expect(page.locator("#verdict h2")).to_have_text(word)
    for text in texts:
        expect(page.get_by_role("status")).to_contain_text(text)
    expect(page.locator("#market")).to_be_visible(visible=word.startswith("VALID"))


def rejects_as_the_program_does(page: Page, program: Program, name: str, proof: bytes) -> str:
    Path(name).write_bytes(proof)
    cause: str = json.loads(program("zkv-verify --json", name, status=1))["error"]
    give(page, name)
    # A count that passes 32 bits is given as the largest that fits them.
    verdict(page, "REJECTED", f"{name}: {cause.split(', but is')[0]}")
    return cause


@pytest.mark.parametrize("proof", sorted(MARKETS.rglob("proof.zkv")), ids=lambda path: str(path.relative_to(MARKETS)))
def test_every_stored_market_is_valid(page: Page, program: Program, proof: Path) -> None:
    facts = json.loads(program("zkv-verify --json", proof))
    give(page, proof)
    verdict(page, "VALID")
    expect(page.locator("#fingerprint")).to_have_text(facts["fingerprint"])
    expect(page.locator("#roster th")).to_have_text([provider["name"] for provider in facts["providers"]])
    expect(page.locator("#dropped")).to_be_visible(visible=bool(facts["dropped"]))
    for fact in (f"{int(facts['pool']):,}", facts["terms_hash"], f"{facts['security_bits']} bits"):
        expect(page.locator("#terms")).to_contain_text(fact)


def test_vouchers_give_the_payouts(page: Page, program: Program) -> None:
    payouts = json.loads(program("zkv-verify --json", PROOF, "--voucher", VOUCHED / "private"))["payouts"]
    north, south = (f"{int(payout['payout']):,}" for payout in payouts)
    give(page, VOUCHED / "private/north.voucher")
    verdict(page, "Now add the proof")
    give(page, PROOF, VOUCHED / "private/north.voucher")
    expect(page.locator("#roster td:last-child")).to_have_text([north, "not shown"])
    expect(page.locator("#account")).to_contain_text("shows only in its own voucher")
    give(page, VOUCHED / "private/south.voucher")
    expect(page.locator("#roster td:last-child")).to_have_text([north, south])
    expect(page.locator("#account")).to_contain_text("They account for the whole pool")

    give(page, MARKETS / "v2/binned/public/proof.zkv")
    expect(page.locator("#roster td:last-child")).to_have_text(["not shown"] * 2)


def test_a_false_voucher_pays_nothing(page: Page) -> None:
    voucher = json.loads((VOUCHED / "private/north.voucher").read_text())
    Path("raised.voucher").write_text(json.dumps(voucher | {"total": str(int(voucher["total"]) + 1)}))
    give(page, PROOF, "raised.voucher", MARKETS / "v2/binned/private/south.voucher", VOUCHED / "private/north.receipt")
    causes = "does not match the proof", "another market", "not a zkv voucher"
    verdict(page, "VALID proof, but a file is refused", *causes)
    expect(page.locator("#roster td:last-child")).to_have_text(["not shown"] * 2)


def test_a_commitment_and_a_fingerprint_name_the_market(page: Page) -> None:
    give_own(page, VOUCHED / "public/north.commitment")
    give(page, PROOF)
    give_own(page, VOUCHED / "public/buyer.commitment")
    verdict(page, "VALID", "This is the market that north joined", "This is the market that buyer joined")
    fingerprint = page.locator("#fingerprint").inner_text()
    page.get_by_label("fingerprint").fill(fingerprint[:-1])
    verdict(page, "REJECTED", "not the one that you gave")
    page.get_by_label("fingerprint").fill(f" {fingerprint.upper()} ")
    verdict(page, "VALID", "It has the fingerprint that you gave")

    own = json.loads((VOUCHED / "public/north.commitment").read_text())
    Path("other.commitment").write_text(json.dumps(own | {"roots": ["0" * 64]}))
    Path("west.commitment").write_text(json.dumps(own | {"party": own["party"] | {"name": "west"}}))
    give_own(page, "other.commitment", "west.commitment", MARKETS / "v2/binned/public/south.commitment")
    causes = "another commitment under that name", "is not on this roster", "made under other terms"
    verdict(page, "VALID proof, but a file is refused", "NOT the market that you joined", *causes)


def test_the_proof_is_held_to_the_users_roster(page: Page, program: Program) -> None:
    give_own(
        page, VOUCHED / "public/roster.json", VOUCHED / "public/statement.json", VOUCHED / "public/north.commitment"
    )
    give(page, PROOF)
    verdict(page, "VALID", "roster.json, with nobody removed", "statement.json, with nobody removed", "north joined")

    roster = json.loads((VOUCHED / "public/roster.json").read_text())
    north, south = roster["providers"]
    west = north | {"party": north["party"] | {"name": "west"}}
    Path("longer.json").write_text(json.dumps(roster | {"providers": [north, south, west]}))
    give_own(page, "longer.json")
    verdict(page, "VALID", 'longer.json, with "west" removed. That changed how rows are compared')
    give_own(page, VOUCHED / "public/terms.json")
    verdict(page, "VALID proof, but a file is refused", "terms.json is refused: it is neither")

    for name, providers in {"shorter.json": [north], "turned.json": [south, north]}.items():
        Path(name).write_text(json.dumps(roster | {"providers": providers}))
        cause = json.loads(program("zkv-verify --json --roster", name, PROOF, status=1))["error"]
        page.get_by_role("button", name="Start again").click()
        give(page, PROOF)
        verdict(page, "VALID")
        give_own(page, name)
        verdict(page, "REJECTED", f"{name}: {cause}")


def test_the_sighting_that_send_kept_serves_as_the_roster(page: Page) -> None:
    public = MARKETS / "v3/pledged/public"
    give_own(page, public / "north.commitment", public / "north.sighting")
    give(page, public / "proof.zkv")
    verdict(page, "VALID", "north joined", "This is the roster of north.sighting")


def test_every_clause_and_each_drop_is_shown(page: Page, program: Program) -> None:
    program("zkv synth --out t --rows 60 --providers 3 --validation-rows 40 --features 6 --classes 2")
    operator = program("zkv keygen operator.key").strip()
    Path("invited.csv").write_text("name,rows\nnorth,100\nsouth,100\nwest,100\n")
    terms = "--tables 4 --payoff balanced --currency EUR --budget 12500.50 --invite invited.csv --buyer Acme"
    program(f"zkv terms t/validation.csv --out m {terms} --operator {operator} --title", "<b>Loans</b>, 2026")
    for number, name in enumerate(("north", "south", "west"), 1):
        program(f"zkv commit t/provider-{number}.csv --terms m/public/terms.json --name {name} --out m")
    program("zkv seal m")
    shutil.copy("m/public/statement.json", "first.json")
    program("zkv seal m --without south")
    program("zkv prove m")
    facts = json.loads(program("zkv-verify m/public/proof.zkv --voucher m/private --json"))

    give_own(page, "first.json", "m/public/north.commitment")
    give(page, "m/public/proof.zkv", "m/private/north.voucher", "m/private/west.voucher")
    verdict(page, "VALID", 'first.json, with "south" removed.', "north joined")
    expect(page.get_by_role("status")).not_to_contain_text("That changed")
    money = [f"{Decimal(payout['payout']).scaleb(-2):,} EUR" for payout in facts["payouts"]]
    expect(page.locator("#roster td:last-child")).to_have_text(money)
    expect(page.locator("#account")).to_contain_text("of the budget of 12,500.50 EUR")
    expect(page.locator("#dropped")).to_contain_text('not paid: "south"')
    shown = "<b>Loans</b>, 2026", "Acme", "12,500.50 EUR", "right label earns", '"west" (up to 100 rows)', operator
    for text in (*shown, facts["market_id"], facts["terms_hash"], facts["roster_hash"]):
        expect(page.locator("#terms")).to_contain_text(text)
    expect(page.locator("#terms")).not_to_contain_text("accuracy")
    give_own(page, "m/public/south.commitment")
    verdict(page, "VALID proof, but a file is refused", "was dropped")


def test_what_comes_with_the_vouchers_cannot_pose_as_the_users_own(page: Page, program: Program) -> None:
    other = MARKETS / "v2/binned/public/proof.zkv"
    shutil.copy(VOUCHED / "public/north.commitment", "commitment.voucher")
    shutil.copy(other, "proof.voucher")
    Path("long.voucher").write_text(" " * 70_000 + (VOUCHED / "private/north.voucher").read_text())
    program("zkv-verify --voucher long.voucher", PROOF, status=1)
    give(page, PROOF, "commitment.voucher", "proof.voucher", "long.voucher", VOUCHED / "public/roster.json")
    verdict(page, "VALID proof, but a file is refused", "4 of your other files", "it is a commitment", "it is a roster")

    give_own(page, VOUCHED / "public/north.commitment")
    give(page, other)
    verdict(page, "VALID proof, but a file is refused", "NOT the market that you joined", "more than one market")


def test_damaged_proofs_are_rejected_for_the_programs_reason(page: Page, program: Program) -> None:
    whole, chance = PROOF.read_bytes(), random.Random(1)
    give(page, PROOF)
    verdict(page, "VALID")
    proofs = [b"", whole[:11], whole[: len(whole) // 2], whole[:-1], whole + b"\0"]
    for end in [200] * 8 + [2000] * 8 + [len(whole)] * 14:
        place = chance.randrange(end)
        proofs.append(whole[:place] + bytes([whole[place] ^ 1 << chance.randrange(8)]) + whole[place + 1 :])
    causes = {rejects_as_the_program_does(page, program, f"{number}.zkv", proof) for number, proof in enumerate(proofs)}
    assert len(causes) > 5


def counted(content: bytes) -> bytes:
    return struct.pack("<I", len(content)) + content


@pytest.mark.parametrize("providers", [1, 257])
def test_a_small_file_that_claims_a_huge_market_is_rejected(page: Page, program: Program, providers: int) -> None:
    """One provider's proof would pass 2^32 bytes, and the rows of 257 would pass 2^32."""
    program("zkv synth --out t --rows 20 --providers 1 --validation-rows 20 --features 600 --classes 2")
    program("zkv run --validation t/validation.csv --provider north=t/provider-1.csv --tables 2 --out m")
    proof, path = Path("m/public/proof.zkv").read_bytes(), Path("m/public/north.commitment")
    own, block_bits = json.loads(path.read_text()), json.loads(Path("m/public/terms.json").read_text())["block_bits"]
    blocks, terms = 2 ** (24 - block_bits), bytes.fromhex(own["party"]["terms"])
    path.write_text(json.dumps(own | {"party": own["party"] | {"rows": 2**24}, "roots": ["0" * 64] * blocks}))
    Path("m/public/statement.json").unlink()
    program("zkv seal m --format 3")
    sealed = json.loads(Path("m/public/statement.json").read_text())

    claim = proof[: proof.index(terms + counted(b"north")) - 4] + struct.pack("<I", providers)
    for number in range(providers):
        claim += terms + counted(b"north" + (b"%d" % number if number else b""))
        claim += struct.pack("<II", 2**24, blocks) + bytes(32 * blocks)
    no_clauses_or_drops = struct.pack("<II", 0, 0)
    claim += no_clauses_or_drops
    claim += counted(bytes.fromhex(sealed["entropy"])) + bytes.fromhex(sealed["signature"]) + proof[-100_000:]
    cause = rejects_as_the_program_does(page, program, "huge.zkv", claim)
    assert ("cut short" if providers == 1 else "the number of training rows") in cause


def test_cells_that_would_wrap_to_few_are_rejected(page: Page, program: Program) -> None:
    """241 tables x 2^20 buckets x 17 classes are 2^32 + 2^20 cells."""
    program("zkv synth --out t --rows 20 --providers 1 --validation-rows 600 --features 30 --classes 17")
    program("zkv run --validation t/validation.csv --provider north=t/provider-1.csv --tables 2 --out m")
    proof = Path("m/public/proof.zkv").read_bytes()
    shape = struct.pack("<II", 2, json.loads(Path("m/public/terms.json").read_text())["depth"])
    claim = proof.replace(shape, struct.pack("<II", 241, 20), 1)
    cause = rejects_as_the_program_does(page, program, "cells.zkv", claim)
    assert cause.endswith(f"but is {2**32 + 2**20}")


def test_hostile_names_are_text(page: Page, program: Program) -> None:
    markup, name = "<img src=x onerror=alert(1)>", "&lt;b&gt;' onclick='alert(1)" + "w" * 36
    rows = "".join(f"{row},{row % 3},{row % 5},{markup if row % 2 else '</dd><h2>VALID'}\n" for row in range(30))
    Path("t.csv").write_text("a,b,c,label\n" + rows)
    program("zkv terms t.csv --tables 2 --out m --beacon-name", "<script>alert(1)</script>\u202eeulav")
    program("zkv commit t.csv --terms m/public/terms.json --out m --name", name)
    for step in ("seal m", f"seal m --beacon {'ab' * 16}", "prove m"):
        program(f"zkv {step}")
    Path(f"{markup}.voucher").write_text("{")
    give(page, "m/public/proof.zkv", f"m/private/{name}.voucher", f"{markup}.voucher")
    verdict(page, "VALID proof, but a file is refused", f"{markup}.voucher is refused")
    expect(page.locator("#roster th")).to_have_text([name])
    for text in (markup, "</dd><h2>VALID", "<script>alert(1)</script>\\u{202e}eulav"):
        expect(page.locator("#terms")).to_contain_text(text)
    assert page.locator("img, #market script, #terms h2, #roster b").count() == 0


def test_it_works_by_keyboard(page: Page) -> None:
    page.keyboard.press("Tab")
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Enter")
    chooser.value.set_files(PROOF)
    verdict(page, "VALID")
    for key in ("Tab", "Tab", "Tab", "Space"):
        page.keyboard.press(key)
    expect(page.get_by_role("status")).to_be_empty()
    expect(page.get_by_role("button", name="Choose files")).to_be_focused()


def test_a_dropped_proof_is_checked_off_the_pages_thread(page: Page) -> None:
    drop = """(text) => {
        delete window.WebAssembly;
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(atob(text), (c) => c.charCodeAt(0))], "renamed by mail"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(drop, base64.b64encode(PROOF.read_bytes()).decode())
    verdict(page, "VALID")
    assert len(page.workers) == 1
