"""The page in headless Chromium, opened as a file."""

import json
import shutil

import pandas as pd
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from benchmarks.browser import chromium
from benchmarks.simulation.psms import simulate_engines
from decoyflow.columnar.writing import write_table
from decoyflow.report.page import write_report
from tests.helpers import decoyflow, summary, table
from tests.report.cases import HOSTILE, SHARED


@pytest.fixture(scope="module")
def driver(program):
    binary = program("chromium", "chromium-browser", "google-chrome")
    with chromium(binary, program("chromedriver")) as started:
        yield started


@pytest.fixture
def browser(driver):
    """No test may leave an error in the console."""
    driver.get("about:blank")
    yield driver
    driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert driver.get_log("browser") == []


def visit(browser, out, address=""):
    browser.get((out / "report.html").as_uri() + address)
    settle(browser)


def settle(browser):
    browser.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")


def said(browser, name):
    return " ".join(browser.find_element(By.ID, name).get_attribute("textContent").split())


def follow(browser, words):
    """By the keyboard."""
    browser.find_element(By.LINK_TEXT, words).send_keys(Keys.ENTER)
    settle(browser)


def rows(browser, name):
    script = """return [...document.getElementById(arguments[0]).tBodies[0].rows].map((row) =>
        Object.fromEntries([...row.cells].map((cell) => [cell.dataset.name, cell.textContent])))"""
    return pd.DataFrame(browser.execute_script(script, name))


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
    widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
    assert len(widths) == len(list(full.glob("plots/*"))) and all(widths)


def test_hostile_names_stay_text_and_can_be_found(browser, full):
    browser.get((full / "report.html").as_uri())
    browser.find_element(By.ID, "search").send_keys("ONERROR=window")
    assert column(browser, "protein-table", 0) == ["=" + HOSTILE]
    assert "<b>$x^{&amp" in column(browser, "run-table", 0)
    follow(browser, "=" + HOSTILE)
    assert HOSTILE in said(browser, "detail") and "--fasta" in said(browser, "detail")
    follow(browser, column(browser, "peptide-table", 0)[0])
    assert "--spectra" in said(browser, "no-spectrum")
    assert browser.execute_script("return window.hit") is None
    assert not browser.find_elements(By.CSS_SELECTOR, "b, i, table img")


def test_sorting_paging_and_filtering(browser, full):
    browser.get((full / "report.html").as_uri())
    proteins = table(full, "proteins").query("not is_decoy")
    expected = [str(n) for n in sorted(proteins["psms"][proteins["accepted"]], reverse=True)]
    for _ in range(2):
        sort_by(browser, "protein-table", "Their accepted PSMs")
    assert list(rows(browser, "protein-table")["Their accepted PSMs"]) == expected[:25]
    browser.find_element(By.ID, "protein-next").send_keys(Keys.ENTER)
    assert list(rows(browser, "protein-table")["Their accepted PSMs"]) == expected[25:50]
    browser.find_element(By.ID, "protein-previous").send_keys(Keys.ENTER, Keys.ENTER)
    assert browser.switch_to.active_element.get_attribute("id") == "protein-previous"
    assert said(browser, "protein-range") == f"1–25 of {len(expected):,}"
    browser.find_element(By.ID, "accepted-only").send_keys(" ")
    named = table(full, "psms").query("not is_decoy")["proteins"].str.split(";").explode()
    subsets = proteins["subsets"].fillna("").astype("str").str.split(";").explode()
    listed = {*proteins["proteins"].str.split(";").explode(), *subsets}
    assert said(browser, "protein-range") == f"1–25 of {len(proteins) + len({*named} - listed):,}"
    sort_by(browser, "run-table", "Matches")
    matches = sorted(run["matches"] for run in summary(full)["runs"])
    assert column(browser, "run-table", 1) == [f"{number:,}" for number in matches]


def test_from_a_gene_to_a_spectrum(browser, browsed):
    visit(browser, browsed)
    browser.find_element(By.ID, "search").send_keys("gng1")
    assert rows(browser, "protein-table")["Gene"][0] == "GNG1"
    follow(browser, "sp|Q1|PR1_HUMAN")
    group = table(browsed, "proteins").set_index("proteins").loc["sp|Q1|PR1_HUMAN"]
    assert said(browser, "reason").startswith("Accepted. Its q-value among protein groups is")
    assert f"{group['q_value']:.2g}" in said(browser, "reason")
    sequence, marked = (
        said(browser, "sequence"),
        browser.execute_script(
            "return [...document.querySelectorAll('#sequence :is(.own, .shared)')]"
            ".map((mark) => mark.textContent).join('')"
        ),
    )
    assert len(marked) / len(sequence) == pytest.approx(group["coverage"])
    peptides = rows(browser, "peptide-table").set_index("Peptide")
    assert peptides["Belongs"].pop(SHARED) == "shared with GNG2"
    assert set(peptides["Belongs"].drop(SHARED)) == {"its own"}
    assert int(peptides["Start"][SHARED]) == sequence.index(SHARED) + 1

    follow(browser, SHARED)
    assert "among peptides of the group “charge 2”" in said(browser, "reason")
    assert rows(browser, "psm-table")[["Spectrum", "Precursor error (ppm)"]].values.tolist() == [
        ["9001", "+3.0"]
    ]
    ions = {
        cells[0]: cells[1:]
        for cells in zip(*(column(browser, "ion-table", at) for at in range(5)), strict=True)
    }
    # K, water and a proton, 3 ppm off, beside a y7 of 831.4094; and P, E and a proton.
    assert ions["y1"][:2] == ("147.1128", "+0.0004")
    assert float(ions["y1"][2][:-1]) == pytest.approx(100 * 147.1128 / 831.4094, abs=0.3)
    assert ions["b2"][:3] == ("227.1026", "–", "–")
    assert float(ions["y7"][3][:-1]) > 2 * float(ions["y1"][3][:-1]) > float(ions["b2"][3][:-1])
    assert said(browser, "spectrum-caption").startswith("7 of 14 ions have a peak within 0.02 Da")
    assert len(browser.find_elements(By.CSS_SELECTOR, "#spectrum circle")) == 7
    assert len(browser.find_elements(By.CSS_SELECTOR, ".ladder .c-side")) == 7


def test_a_refused_match_says_why(browser, browsed):
    psm = table(browsed, "psms").astype({"spectrum": int}).set_index("spectrum").loc[9002]
    visit(browser, browsed, f"#find?peptide={psm['peptide']}")
    shown = rows(browser, "psm-table").set_index("Spectrum").loc["9002"]
    assert said(browser, "reason").startswith("Accepted.") and shown["Status"] == "not accepted"
    assert float(shown["q-value"].removesuffix(" > 0.01")) == pytest.approx(psm["q_value"], 0.05)
    worst = table(browsed, "peptides").query("not is_decoy").iloc[-1]
    visit(browser, browsed, f"#find?peptide={worst['peptide']}")
    assert said(browser, "reason").startswith("Not accepted.")
    assert "above the chosen 0.01 (1%)" in said(browser, "reason")


@pytest.mark.parametrize(
    ("words", "found"),
    [
        ("isoform38", ["sp|Q0|PR0_HUMAN; tr|ISOFORM38|LONG_HUMAN +39 more"]),
        ("copy", ["sp|Q0|PR0_HUMAN +40 more"]),
        ("subunit 149 sapiens", ["sp|Q149|PR149_HUMAN"]),
        ("K.PEPT[Phospho]LDEK.-", ["sp|Q1|PR1_HUMAN", "sp|Q2|PR2_HUMAN"]),
    ],
)
def test_what_the_search_finds(browser, browsed, words, found):
    visit(browser, browsed)
    browser.find_element(By.ID, "search").send_keys(words)
    assert column(browser, "protein-table", 0) == found
    assert column(browser, "found-table", 0) == [SHARED] * ("PEPT" in words)


def test_back_restores_the_box_the_table_and_the_focus(browser, browsed):
    visit(browser, browsed)
    browser.find_element(By.ID, "search").send_keys("gng1")
    browser.find_element(By.ID, "protein-next").send_keys(Keys.ENTER)
    before = column(browser, "protein-table", 0)
    for leave in (lambda: follow(browser, before[3]), lambda: browser.get("about:blank")):
        leave()
        browser.back()
        settle(browser)
        assert browser.find_element(By.ID, "search").get_attribute("value") == "gng1"
        assert column(browser, "protein-table", 0) == before and len(before) == 25
        assert browser.switch_to.active_element.text == before[3]


def test_a_failed_audit_is_said_beside_each_entry(browser, rigged):
    passing = table(rigged, "peptides").query("q_value <= 0.01 and not is_decoy")
    real, trap = passing.groupby("is_entrapment")["peptide"].first()
    visit(browser, rigged, f"#find?peptide={real}")
    assert "error rate of this list failed its test" in said(browser, "psm-reason")
    visit(browser, rigged, f"#find?peptide={trap}")
    assert said(browser, "reason").startswith("Not accepted.")
    assert "within the chosen 0.01 (1%). It is an entrapment" in said(browser, "reason")


def test_several_engines_are_named_for_each_match(browser, tmp_path):
    files = [tmp_path / f"{name}.parquet" for name in "ab"]
    for file, (own, _) in zip(files, simulate_engines(spectra=900, seed=2, engines=2), strict=True):
        own.write(file)
    decoyflow("fdr", *files, "--out", tmp_path / "out", "--method", "tdc")
    best = table(tmp_path / "out", "psms").iloc[0]
    visit(browser, tmp_path / "out", f"#find?peptide={best['peptide']}")
    assert rows(browser, "psm-table")["Engines"][0] == "simulated1, simulated2"


def test_a_phone_has_a_menu_and_needs_no_sideways_scrolling(browser, browsed, full):
    metrics = {"width": 360, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    views = ("#find?protein=sp|Q0|PR0_HUMAN", f"#find?peptide={SHARED}", "#find")
    for out, address in ((full, ""), *((browsed, view) for view in views)):
        visit(browser, out, address)
        assert browser.execute_script(
            "return [document.documentElement, ...document.querySelectorAll('.cards tbody')]"
            ".every((own) => own.scrollWidth <= 360)"
        )
    link = browser.find_element(By.CSS_SELECTOR, "nav a[href='#terms']")
    assert not link.is_displayed()
    browser.find_element(By.ID, "menu").click()
    link.click()
    assert browser.current_url.endswith("#terms") and not link.is_displayed()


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
    assert said(browser, "protein-range") == "1–25 of 20,000"
    browser.find_element(By.ID, "search").send_keys("q19999|")
    assert [ids[:10] for ids in column(browser, "protein-table", 0)] == ["sp|Q19999|"]
    assert len(column(browser, "run-table", 0)) == 500
