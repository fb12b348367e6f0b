"""Both pages in Firefox and WebKit. `.ci/browsers` runs this, with a screen and with no network but loopback."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.remote.webdriver import WebDriver
from selenium.webdriver.support.wait import WebDriverWait

from .conftest import Hub

# Only a hang takes this long.
SECONDS = 180
# Notes what the page hands to the browser as a download, since WebKit's driver has nowhere to put one.
CATCH_DOWNLOADS = """
const [make, click] = [URL.createObjectURL, HTMLAnchorElement.prototype.click];
URL.createObjectURL = (blob) => make((window.lastBlob = blob));
HTMLAnchorElement.prototype.click = function () { if (!this.download) click.call(this); };
"""
LAST_DOWNLOAD = "lastBlob.arrayBuffer().then((bytes) => arguments[0]([...new Uint8Array(bytes)]))"


@pytest.fixture(params=["firefox", "webkit"])
def driver(request: pytest.FixtureRequest, scratch: None, monkeypatch: pytest.MonkeyPatch) -> Iterator[WebDriver]:
    monkeypatch.setenv("HOME", os.getcwd())
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    started: WebDriver
    if request.param == "firefox":
        firefox = webdriver.FirefoxOptions()
        firefox.binary_location = shutil.which("firefox-esr") or ""
        started = webdriver.Firefox(firefox, webdriver.FirefoxService(shutil.which("geckodriver")))
    else:
        webkit = webdriver.WebKitGTKOptions()
        webkit.binary_location = str(next(Path("/usr/lib").glob("*/webkit2gtk-*/MiniBrowser")))
        webkit.add_argument("--automation")
        started = webdriver.WebKitGTK(webkit, webdriver.WebKitGTKService(shutil.which("WebKitWebDriver")))
    with started:
        yield started


def text(driver: WebDriver, name: str) -> str:
    return driver.find_element(By.ID, name).text


def wait_for(driver: WebDriver, name: str, expected: str) -> None:
    def is_there(_: WebDriver) -> bool:
        return expected in text(driver, name) and not driver.find_elements(By.CSS_SELECTOR, "body.working")

    try:
        WebDriverWait(driver, SECONDS).until(is_there)
    except Exception as error:
        error.add_note(driver.find_element(By.TAG_NAME, "body").text)
        raise


def press(driver: WebDriver, name: str) -> None:
    driver.find_element(By.ID, name).click()


def give(driver: WebDriver, name: str, file: Path | str) -> None:
    """WebKit's driver takes a file only for an input that is shown."""
    driver.execute_script("document.getElementById(arguments[0]).hidden = false", name)
    driver.find_element(By.ID, name).send_keys(str(Path(file).resolve()))


def choose(driver: WebDriver, name: str, value: str) -> None:
    change = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('change', { bubbles: true }))"
    driver.execute_script(change, driver.find_element(By.ID, name), value)


@pytest.mark.parametrize("place", ["hub", "disk"])
def test_a_provider_goes_from_its_link_to_its_payout(
    driver: WebDriver, hub: Hub, links: dict[str, str], target: Path, place: str
) -> None:
    if place == "hub":
        driver.get(links["north"])
    else:
        driver.get((target / "web/market.html").as_uri())
        wait_for(driver, "start", "The link")
        driver.find_element(By.ID, "link").send_keys(links["north"], Keys.ENTER)
    wait_for(driver, "offer", "12,500.00 EUR")

    for book, box, outcome in [("slip.xlsx", "table-fault", "is not a number"), ("north.xlsx", "reading", "120 rows")]:
        give(driver, "table-files", book)
        wait_for(driver, "table-fault", "several sheets")
        choose(driver, "sheet", "2026")
        wait_for(driver, "table-fault", "Label column")
        choose(driver, "label", "Diagnosis")
        wait_for(driver, box, outcome)
    press(driver, "doubt")
    wait_for(driver, "doubt-rows", "P1-31")
    driver.execute_script(CATCH_DOWNLOADS)
    press(driver, "join")
    wait_for(driver, "standing", "You have joined with 120 rows")
    Path("keys.zip").write_bytes(bytes(driver.execute_async_script(LAST_DOWNLOAD)))

    hub.finish()
    driver.refresh()
    if place == "disk":
        wait_for(driver, "standing", "does not have the keys")
        give(driver, "key-file", "keys.zip")
    wait_for(driver, "money", hub.payouts()["north"])
    shutil.unpack_archive("keys.zip", "north")
    assert hub.payouts()["north"] in hub.program("zkv check north")
    hub.program("zkv accept north.xlsx --key north/private/north.delivery --statement buyer/public/statement.json")


def test_the_verifier_works_from_disk(driver: WebDriver, target: Path, stored: Path) -> None:
    market = stored / "v2/vouched"
    driver.get((target / "web/verify.html").as_uri())
    give(driver, "files", market / "public/proof.zkv")
    wait_for(driver, "verdict", "is a valid proof")
    give(driver, "files", market / "private/north.voucher")
    wait_for(driver, "account", "The vouchers of 1 of 2 providers")
    Path("cut.zkv").write_bytes((market / "public/proof.zkv").read_bytes()[:-1])
    give(driver, "files", "cut.zkv")
    wait_for(driver, "verdict", "REJECTED")
