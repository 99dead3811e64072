import csv
import json
import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import openpyxl
import pytest

import finfit
from tests.support import SAMPLES, needs_chromium

HOSTILE = ['=HYPERLINK("x")', "{=1+1}", "@SUM(1)", "</script><img src=x onerror=alert(1)>"]


@pytest.fixture(scope="module")
def results():
    return finfit.fit("square_law", SAMPLES / "finfet_lot")


@pytest.fixture(scope="module")
def hostile(results):
    good = results[-1]
    return finfit.Results(
        replace(
            good,
            device=good.device.with_facts({"name": name, name: name}),
            sources={name: ""},
            messages=(name,),
            info=replace(good.info, equation=rf"\text{{{name}}} \href{{javascript:x}}{{y}}"),
        )
        for name in HOSTILE
    )


def test_csv_has_units_errors_and_every_digit(results, tmp_path):
    results.export(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == [result.status for result in results]
    assert (rows[0]["k_n (A/V^2)"], rows[0]["messages"]) == ("", " ".join(results[0].messages))
    assert float(rows[-1]["k_n (A/V^2)"]) == results[-1]["k_n"].value
    assert float(rows[-1]["k_n_stderr (A/V^2)"]) == results[-1]["k_n"].stderr


def test_the_frame_and_the_json_hold_the_same_numbers(results, tmp_path):
    results.export(tmp_path / "a.json")
    frame = results.to_frame()
    stored = json.loads((tmp_path / "a.json").read_text())["results"][-1]["values"]["v_th"]
    last = frame.iloc[-1]
    assert [stored[key] for key in ("value", "stderr", "uncertainty", "unit")] == [
        *last[["v_th", "v_th_stderr", "v_th_uncertainty"]],
        "V",
    ]
    assert frame.attrs["units"]["width"] == "m"


def test_excel_holds_numbers_as_numbers(results, tmp_path):
    results.export(tmp_path / "a.xlsx")
    headings, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx")["square_law"].values
    assert dict(zip(headings, rows[-1], strict=True))["k_n (A/V^2)"] == pytest.approx(results[-1]["k_n"].value)


def test_names_like_formulas_stay_text(hostile, tmp_path):
    for name in ("a.csv", "a.xlsx"):
        hostile.export(tmp_path / name)
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(("=", "@"))]
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert set(HOSTILE) <= {cell.value for cell in cells}


def test_names_like_html_stay_text_and_the_report_links_to_nothing(hostile, tmp_path):
    tags, links, texts = set(), [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for name, value in attributes if name in ("src", "href") and not value.startswith("#"))

        def handle_data(self, data):
            texts.append(data)

    hostile.export(tmp_path / "a.html")
    Page().feed((tmp_path / "a.html").read_text(encoding="utf-8"))
    assert ("img" in tags, links) == (False, [])
    assert set(HOSTILE) <= set(texts)


def test_excel_opens_on_the_summary_and_cuts_no_text(results, tmp_path):
    sources = {f"lot/file{number}.csv": f"{number:064x}" for number in range(900)}
    many = finfit.Results([*results[:-1], replace(results[-1], sources=sources)])
    many.export(tmp_path / "a.xlsx", options=finfit.ExportOptions(limits={"v_th": (0.5, None)}))
    workbook = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [row[1] for row in workbook.worksheets[0].values][:13] == ["verdict", *["bad"] * 12]
    assert sources.items() <= set(workbook["Files"].values)
    whole = " ".join(text for place, text in workbook["Long texts"].values if place.startswith("How"))
    assert whole == "; ".join(f"{name} ({digest})" for name, digest in sources.items())


@needs_chromium
def test_the_report_prints_in_two_pages_with_its_plots_drawn(tmp_path):
    from playwright.sync_api import sync_playwright

    results = finfit.fit("transfer", SAMPLES / "finfet_lot")
    pinned = [results[-1].plots[0], results[-1].plots[1].to_figure().to_dict()]
    results.export(tmp_path / "short.html", options=finfit.ExportOptions("Lot 7", plots=pinned))
    results[-2:].export(tmp_path / "long.html", options=finfit.ExportOptions(appendix=True))
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser,
    ):
        page, seen = browser.new_page(), {}
        for name in ("short", "long"):
            page.goto((tmp_path / f"{name}.html").as_uri())
            drawn = page.evaluate("[...document.querySelectorAll('.plot')].map(p => !!p.querySelector('.trace'))")
            seen[name] = page.title(), drawn, len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4")))
    assert seen["short"][:2] == ("Lot 7", [True, True]) and seen["short"][2] <= 2
    assert len(seen["long"][1]) >= 8 and all(seen["long"][1])


def test_the_report_states_each_row_s_conditions_and_draws_a_fit_where_no_size_varies(tmp_path, cli):
    cli("summary", SAMPLES / "nbti_tables", "-o", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "V_st = -2.4 V, T = 423 K" in page
    assert page.count('<div class="plot">') == 4
