"""The README, the tutorial and the pages on members, against the product."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import meshio
import pandas as pd
import pytest

from fe_driver.members import MEMBER_NAMES, get_member
from fe_driver.members.fitted import FITTED
from fe_driver.study import load_study
from postproc import accuracy

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


def run_lines(script, folder):
    printed = ""
    for line in script.splitlines():
        words = [sys.executable, "-m", "fe_driver", *shlex.split(line, comments=True)[1:]]
        printed += subprocess.check_output(words, cwd=folder, text=True)
    return printed


def test_the_tutorial_leads_to_an_equation(tmp_path):
    (tmp_path / "shear.toml").write_text(blocks("docs/tutorial.md", "toml")[0])
    printed = run_lines("".join(blocks("docs/tutorial.md", "sh")), tmp_path)
    table = pd.read_csv(tmp_path / "shear.results" / "results.csv")
    assert (table.status == "done").all() and not table.flagged.any()
    slope = table.beta_c.cov(table.P_over_P0) / table.P_over_P0.var()
    assert slope > 0
    assert float(re.search(r"^\s*b1\s+(\S+)", printed, re.MULTILINE)[1]) == pytest.approx(slope, rel=0.01)
    script = [sys.executable, "-c", blocks("docs/tutorial.md", "python")[0]]
    assert f"{table.Vc_kN[0]:.4f}"[:5] in subprocess.check_output(script, cwd=tmp_path, text=True)


def test_the_mesh_examples_run(tmp_path):
    shutil.copytree(ROOT / "studies", tmp_path / "studies", ignore=shutil.ignore_patterns("*.results"))
    printed = run_lines(blocks("docs/members.md", "sh")[0], tmp_path)
    assert meshio.read(tmp_path / "pier.vtu").points[:, 2].max() == pytest.approx(3850)
    assert re.search(r"peak_moment_kNm,.*,ok", printed)


def test_the_readmes_study_is_the_quickstart(tmp_path):
    (tmp_path / "study.toml").write_text(blocks("README.md", "toml")[0])
    shown, shipped = (
        load_study(path) for path in (tmp_path / "study.toml", ROOT / "studies/quickstart.toml")
    )
    assert [case.key for case in shown.cases] == [case.key for case in shipped.cases]


@pytest.mark.parametrize("name", MEMBER_NAMES)
def test_every_key_and_column_is_documented(name):
    member = get_member(name)
    for page, names in (("docs/members.md", member.units()), ("docs/results.md", member.columns)):
        sections = re.split(r"^## (?=`)", text(page), flags=re.MULTILINE)
        relevant = sections[0] + next(section for section in sections if section.startswith(f"`{name}`"))
        assert [key for key in names if f"`{key}`" not in relevant] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", line).lower().replace(" ", "-") for line in headings]


def test_the_pages_give_the_measured_accuracy_and_the_fitted_constants():
    for figures in (each for each in accuracy.measured().values() if "cov" in each):
        for page in ("README.md", "docs/validation.md"):
            for one in (figures, figures["codes"]["Eurocode 4"]):
                assert f"{one['mean']:.3f}, {one['cov']:.3f}" in text(page)
    assert [value for value in vars(FITTED).values() if f"{value:g}" not in text("docs/calibration.md")] == []
