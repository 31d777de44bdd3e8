"""Each task page and the notebook, followed to the letter."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image
from typer.testing import CliRunner

import fe_driver
from fe_driver.cli import build_app

ROOT = Path(__file__).parents[2]
TASKS = ROOT / "docs" / "tasks"
QUICKER = """
from fe_driver import campaign, report
import fe_driver.campaign.driver
campaign.driver.CPU_COUNT, report.write_report = 1, print
"""


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Saves a page's files and runs its commands, in this process. Returns all that they print."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FE_DRIVER_PICTURES", "off")
    monkeypatch.setattr("fe_driver.campaign.driver.CPU_COUNT", 1)
    monkeypatch.setattr("fe_driver.cli.campaign._end_on_termination", lambda: None)
    monkeypatch.setattr("fe_driver.report.contours.MOST_FRAMES", 3)
    monkeypatch.setattr("fe_driver.study.analysis_results._FIGURES", (".svg",))

    monkeypatch.setattr("fe_driver.report.write_report", lambda folder: None)  # tests/report has that

    def follow(page):
        printed = ""
        for prose, kind, block in re.findall(
            r"(.*?)```(\w+)\n(.*?)```", (TASKS / page).read_text("utf-8"), re.S
        ):
            if kind == "python":
                exec(block, {})
            elif kind == "sh":
                for line in block.splitlines():
                    done = CliRunner().invoke(
                        build_app(), shlex.split(line, comments=True)[1:], catch_exceptions=False
                    )
                    assert done.exit_code == 0, done.output
                    printed += done.output
            else:
                Path(re.findall(rf"`(\w+\.{kind})`", prose)[-1]).write_text(block, encoding="utf-8")
        return printed

    return follow


def test_every_task_page_is_run():
    source = Path(__file__).read_text()
    assert [page.name for page in TASKS.glob("*.md") if f'follow("{page.name}"' not in source] == []


def test_a_table_of_tests(follow):
    printed = follow("table-of-tests.md")
    assert "Es = 206000 MPa" in printed and re.search(r'Flagged in C2: .*member = "column"', printed)
    table = fe_driver.Campaign("tests.results").table
    assert list(table.flagged) == [False, True, False] and list(table.section)[1:] == [
        "circular",
        "rectangular",
    ]
    compared = pd.read_csv(next(Path("tests.results/analyses").glob("compare-simulation*.cases.csv")))
    assert list(compared.observed) == pytest.approx([103 * 9.80665, 115 * 9.80665])
    summary = pd.read_csv("tests.results/summary.csv")
    assert len(summary.columns) < 18 and list(summary.peak_load_kN) == pytest.approx(list(table.peak_load_kN))
    assert "no eccentricity" in summary.warnings[1]


def test_calibration_recovers_two_parameters(follow, monkeypatch):
    printed = follow("calibrate.md")
    campaign = fe_driver.Campaign("stub.results")
    assert list(campaign.calibration.value) == pytest.approx([320, 46], rel=0.05)
    assert campaign.calibration.determined.all() and "Calibrated in" in printed
    assert len(list(Path("stub.results/cases").iterdir())) == len(campaign.solves) <= 40
    assert campaign.table.curve_error[0] == pytest.approx(campaign.solves.curve_error.min(), abs=1e-3)
    assert [line.get_label() for line in campaign.plot_curves().axes[0].lines] == ["test", "simulation"]
    monkeypatch.setattr("fe_driver.campaign.worker.case.run_solver", None)
    pd.testing.assert_frame_equal(fe_driver.run("stub.toml", quiet=True), campaign.table)


def test_sensitivity(follow):
    printed = follow("sensitivity.md")
    table = fe_driver.Campaign("ranges.results").table
    assert list(table.case[8:]) == ["added001", "added002", "added003", "added004"]
    indices = pd.read_csv("ranges.results/analyses/sobol.csv").set_index("input")
    assert indices.total_order.idxmax() == "t"
    predicted = float(re.search(r"^3\.0,40\.0,355\.0,([\d.]+)", printed, re.M)[1])
    point = {"D": 114, "L": 230, "stroke": 3, "refinement": 0.3, "t": 3, "fc": 40, "fy": 355}
    solved = fe_driver.run({"member": "stub_column", "parameters": point}, "point.results", quiet=True)
    assert predicted == pytest.approx(solved.peak_load_kN[0], rel=0.03)


def test_figures(follow):
    follow("figures.md")
    with Image.open("peak.png") as picture, Image.open("pier.gif") as animation:
        assert picture.info["dpi"][0] == pytest.approx(300, abs=0.1) and picture.width <= 7.2 * 300
        assert animation.n_frames == 3
    assert b"DejaVuSerif" in Path("piers.results/figures/curves.pdf").read_bytes()
    figure = fe_driver.Campaign("piers.results").plot_curves()
    assert [text.get_text()[:13] for text in figure.legends[0].texts] == ["$N/N_y$ = 0.2", "$N/N_y$ = 0.4"]
    with pytest.raises(fe_driver.InputError, match="no frame 999"):
        fe_driver.Campaign("piers.results").picture("n=0.4", 999)


def test_the_notebook(tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.setenv("FE_DRIVER_PICTURES", "off")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "studies" / "notebook.ipynb", 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(QUICKER))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(tmp_path)}}).execute()
    shown = [
        output["data"]
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.output_type == "execute_result"
    ]
    assert "3 done" in shown[1]["text/html"] and "peak_load_kN" in shown[1]["text/html"]
    assert ["image/png" in each for each in shown[2:]] == [True] * 3
