"""The page in real Chromium."""

import json
import re

import pytest

from fe_driver import Campaign
from fe_driver.report import report_files, write_report
from fe_driver.report.pictures import Pictures
from tests.report.campaigns import GRID, HOSTILE, PIER, made_up

VISIBLE = "#cases tbody tr:not([hidden])"
BROKEN_IMAGES = "[...document.images].filter((i) => i.loading != 'lazy' && !i.naturalWidth).map((i) => i.alt)"


def column(page, name):
    return page.evaluate(
        """([name, rows]) => {
            const index = document.querySelector(`#cases th[data-name="${name}"]`).cellIndex;
            return [...document.querySelectorAll(rows)].map((row) => row.cells[index].textContent.trim());
        }""",
        [name, VISIBLE],
    )


def test_sorting_filtering_and_saving(one_figure, tmp_path, visit):
    folder = made_up(tmp_path, GRID, {1: "failed", 4: "partial", 6: "flagged", 11: "pending"})
    report, table = write_report(folder), Campaign(folder).table
    page = visit(report)
    assert page.evaluate(BROKEN_IMAGES) == []
    assert page.locator("#notices .badge").all_inner_texts()[:4] == [
        "failed",
        "partial",
        "flagged",
        "pending",
    ]

    loads = [f"{load:.4g}" for load in table["peak_load_kN"].dropna().sort_values()]
    assert loads != sorted(loads)  # 720 comes before 1080 only as a number
    page.click('th[data-name="peak_load_kN"]')
    assert column(page, "peak_load_kN") == [*loads, "", ""]
    page.click('th[data-name="peak_load_kN"]')
    assert column(page, "peak_load_kN") == [*loads[::-1], "", ""]

    for typed, query in {
        "peak_load_kN > 1000 n<=0.2": "peak_load_kN > 1000 and n <= 0.2",
        "above_fill": "buckling_position == 'above_fill'",
        "fill_ratio=0.40 buckling_position != base": "fill_ratio == 0.4 and buckling_position != 'base'",
        "fill_ratio=0.2_n=0.3": "fill_ratio == 0.2 and n == 0.3",
        "peak_load_kN < 1e9": "peak_load_kN < 1e9",
    }.items():
        page.fill("#filter", typed)
        assert set(column(page, "case")) == set(table.query(query)["case"]) != set()
    page.fill("#filter", "")
    page.select_option("#standing", "flagged")
    assert column(page, "case") == [table["case"][6]]
    assert page.locator(".card:visible tr.fail").all_inner_texts() == ["equilibrium error, at most 5%\t8.00%"]

    with page.expect_download() as saved:
        page.click("text=Save curves.svg")
    assert "displacement (mm)" in saved.value.path().read_text(encoding="utf-8")

    plain = visit(report, scripts=False)  # as a mail program shows it
    assert plain.locator(VISIBLE).count() == 12
    assert not plain.locator("#filter").is_visible()


@pytest.mark.filterwarnings("error:constrained_layout")
def test_hostile_names_stay_text(tmp_path, visit):
    rows = ", ".join(
        f"{{case = {json.dumps(name)}, note = {json.dumps(name + '!')}, n = {index / 10}}}"
        for index, name in enumerate(HOSTILE)
    )
    study = f"name = {json.dumps(HOSTILE[0])}\ndescription = {json.dumps(HOSTILE[1])}\n{PIER}"
    study += f'[[sweep]]\nkind = "table"\nrows = [{rows}]\n'
    study += (
        f'[[compare]]\nname = {json.dumps(HOSTILE[0])}\npredicted = "Vst_kN"\nobserved = "peak_load_kN"\n'
    )
    folder = made_up(tmp_path, study, {0: "flagged"})
    page = visit(write_report(folder))
    assert column(page, "note") == [name + "!" for name in HOSTILE]
    assert column(page, "case") == list(Campaign(folder).table["case"])
    assert column(page, "case")[:3] == list(HOSTILE[:3])
    assert page.inner_text("h1") == HOSTILE[0]
    assert page.evaluate("[window.hacked, document.scripts.length]") == [None, 1]
    assert page.locator("[onerror]").count() == 0
    assert page.evaluate(BROKEN_IMAGES) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.fill("#filter", HOSTILE[1])
    assert column(page, "case") == [HOSTILE[1]]


def test_a_thousand_cases_with_pictures(tmp_path, visit, solved, monkeypatch):
    pier = solved("pier")
    write_report(pier.path)
    (picture,) = pier.path.glob("pictures/*.png")
    steps = [index / 20 for index in range(1, 11)]
    sweep = f'[[sweep]]\nkind = "grid"\nfu = {list(range(400, 500, 10))}\nfill_ratio = {steps}\nn = {steps}\n'
    folder = made_up(tmp_path, PIER + sweep, dict.fromkeys(range(5, 1000, 50), "partial"))
    # One real picture stands for each, since drawing a thousand takes minutes.
    monkeypatch.setattr(
        report_files, "make_pictures", lambda cases, asked: Pictures(dict.fromkeys(cases.stems, picture))
    )
    monkeypatch.setattr(report_files, "publish", lambda folder, files: [])
    report = write_report(folder)
    assert report.stat().st_size < 25e6
    assert len(re.findall("data:image/webp", report.read_text(encoding="utf-8"))) == 1000

    page = visit(report)
    assert page.inner_text("#count") == "1000 of 1000"
    assert page.evaluate(BROKEN_IMAGES) == []
    page.click('th[data-name="peak_load_kN"]')
    loads = list(map(float, column(page, "peak_load_kN")))
    assert loads == sorted(loads)
    page.fill("#filter", "partial")
    assert page.inner_text("#count") == "20 of 1000"
    name = column(page, "case")[0]
    page.click(f"{VISIBLE} a")
    assert page.inner_text(".card[open] summary b") == name
    page.locator(".card[open] img").evaluate("(image) => image.decode()")
    assert page.locator(".card[open] img").evaluate("(image) => image.naturalWidth") >= 420
