"""The page in headless Chromium, opened as a file."""

import json
import os
import shutil

import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from decoyflow.columnar.writing import write_table
from decoyflow.report.page import write_report
from tests.helpers import summary, table
from tests.report.cases import HOSTILE

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1200,900"
)


@pytest.fixture(scope="module")
def browser(program):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium", "chromium-browser", "google-chrome")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        yield driver


def column(browser, name, at):
    script = "return [...document.getElementById(arguments[0]).tBodies[0].rows]"
    return browser.execute_script(f"{script}.map(row => row.cells[{at}].textContent)", name)


def sort_by(browser, name, heading):
    button = browser.find_element(By.XPATH, f"//*[@id='{name}']//button[.='{heading}']")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", button)
    button.click()


def test_no_error_and_no_request(browser, full):
    browser.get_log("performance")
    browser.get((full / "report.html").as_uri())
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {e["params"]["request"]["url"] for e in events if e["method"].endswith("WillBeSent")}
    assert {url for url in asked if not url.startswith("data:")} == {browser.current_url}
    assert browser.get_log("browser") == []
    widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
    assert len(widths) == len(list(full.glob("plots/*"))) and all(widths)


def test_hostile_names_stay_text_and_can_be_found(browser, full):
    browser.get((full / "report.html").as_uri())
    browser.find_element(By.ID, "search").send_keys("ONERROR=window")
    assert column(browser, "protein-table", 0) == ["=" + HOSTILE]
    assert "<b>$x^{&amp" in column(browser, "run-table", 0)
    assert browser.execute_script("return window.hit") is None
    assert not browser.find_elements(By.CSS_SELECTOR, "b, i, table img")


def test_sorting_paging_and_filtering(browser, full):
    browser.get((full / "report.html").as_uri())
    proteins = table(full, "proteins").query("not is_decoy")
    expected = [str(n) for n in sorted(proteins["psms"][proteins["accepted"]], reverse=True)]
    for _ in range(2):
        sort_by(browser, "protein-table", "PSMs")
    assert column(browser, "protein-table", 3) == expected[:25]
    browser.find_element(By.ID, "next").click()
    assert column(browser, "protein-table", 3) == expected[25:50]
    browser.find_element(By.ID, "accepted-only").send_keys(" ")
    assert browser.find_element(By.ID, "found").text == f"1–25 of {len(proteins):,}"
    sort_by(browser, "run-table", "Matches")
    matches = sorted(run["matches"] for run in summary(full)["runs"])
    assert column(browser, "run-table", 1) == [f"{number:,}" for number in matches]


def test_a_phone_needs_no_sideways_scrolling_of_the_page(browser, full):
    metrics = {"width": 360, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get((full / "report.html").as_uri())
    width = browser.execute_script("return document.documentElement.scrollWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 360


def test_500_runs_and_20000_proteins(browser, full, tmp_path):
    out = shutil.copytree(full, tmp_path / "large")
    told = summary(out)
    told["runs"] = [told["runs"][1] | {"run": f"plasma_fraction_{n}"} for n in range(500)]
    (out / "summary.json").write_text(json.dumps(told), encoding="utf-8")
    number = pd.Series(range(20_000)).astype("str")
    proteins = (
        table(full, "proteins").query("accepted").sample(20_000, replace=True, random_state=0)
    )
    proteins = proteins.reset_index(drop=True).assign(
        proteins="sp|Q" + number + "|PROT_HUMAN" + ";tr|A0A024R161|A0A024R161_HUMAN" * 3,
        description="Guanine nucleotide-binding protein subunit gamma " * 4,
        coverage=0.123456,
    )
    write_table(out / "proteins.tsv", proteins)
    write_report(out, out)
    assert (out / "report.html").stat().st_size < 10_000_000
    browser.get((out / "report.html").as_uri())
    assert browser.find_element(By.ID, "found").text == "1–25 of 20,000"
    browser.find_element(By.ID, "search").send_keys("q19999|")
    assert [ids[:10] for ids in column(browser, "protein-table", 0)] == ["sp|Q19999|"]
    assert len(column(browser, "run-table", 0)) == 500 and browser.get_log("browser") == []
