"""`design` and `fit` as users run them, and every example in their pages."""

import io
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from fe_driver.cli import build_app
from postproc.errors import InputError

ROOT = Path(__file__).parents[2]
APP = build_app()
PAGES = "\n".join(
    (ROOT / "docs" / f"{name}.md").read_text("utf-8") for name in ("equations", "fitting", "tables")
)
COMMANDS = [
    line
    for block in re.findall(r"```sh\n(.*?)```", PAGES, re.S)
    for line in block.replace("\\\n", "").splitlines()
]
ZHAO = "studies/data/zhao2023_shear_tests.csv"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text("x,y,kind\n1,2.1,p\n2,3.9,p\n3,6,p\n1,3,q $\n2,6,q $\n")


def run(command):
    words = [str(ROOT / word) if word.startswith("studies/") else word for word in shlex.split(command)]
    result = CliRunner().invoke(APP, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.mark.parametrize("command", COMMANDS)
def test_documented_commands(command):
    assert re.search(r"\d\.\d", run(command.removeprefix("fe-driver ")).stdout)
    for name in re.findall(r"--(?:plot|export) (\S+)", command):
        assert Path(name).stat().st_size > 0


@pytest.mark.parametrize("code", re.findall(r"```python\n(.*?)```", PAGES, re.S), ids=lambda code: code[:24])
def test_documented_python(code):
    assert "assert " in code
    exec(code, {})


def test_design_then_compare_gives_the_published_statistics():
    designed = run(f"design shear_beam {ZHAO} --column t=t_inferred --column rho=rho_int Es=210GPa")
    assert "assumed: P_over_P0 = 0" in designed.stderr
    Path("both.csv").write_text(designed.stdout)
    found = json.loads(run("fit both.csv --compare V_exp --using zhao_V,aisc_V --json").stdout)["comparisons"]
    # At AISC's own Es, four of the seven tubes are just not compact, so that Kc is 1.
    assert [round(found[name]["mean"], 3) for name in found] == [1.117, 1.589]


def test_one_section_in_other_units():
    found = json.loads(run("design shear_beam 'D=20 in' t=.25in a=5in fy=382 fc=59 --json").stdout)
    assert (round(found["ec4_V_kN"], 1), found["zhao_V_kN"]) == (1405.1, None)


def test_procedure_prints_its_steps_and_verdict():
    text = run("design procedure D=200 t=6 L=800 fy=235 fcu=40 n=20% td=6").stdout
    assert re.search(r"2\. Optimal fill.*T0 +0\.253.*td_min +7\.61.*NOT MET", text, re.S)


def test_chart_holds_the_check_value():
    rows = pd.read_csv(io.StringIO(run("design chart Es=200GPa").stdout)).set_index(
        ["D", "D_over_t", "fy", "fc"]
    )
    assert rows.aci_M_kNm[500, 50, 315, 27] == pytest.approx(858.4, abs=0.05)


def test_groups_as_json_and_python():
    command = "fit line.csv --model 'y = a * x' --coef a=1 --bound a=0: --starts 1 --group kind"
    groups = json.loads(run(f"{command} --json --export fitted.py").stdout)["groups"]
    assert groups["p"]["coefficients"]["a"]["value"] == pytest.approx(27.9 / 14)
    module = {}
    exec(Path("fitted.py").read_text(), module)
    assert module["predict_q"](10) == pytest.approx(30)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("design pier t=12", "Give D"),
        ("design pier D=900 t=12 fill=0.4", "fill_ratio"),
        ("design pier D=900MPa t=12", "D: The unit 'MPa'"),
        ("design pier D=900 D=800", "twice"),
        ("design stub_column D=129 t=3", "not given: fy"),
        ("design pier nowhere.csv", "nowhere.csv: cannot be read"),
        (f"design shear_beam {ZHAO}", "no column for t"),
        (f"design shear_beam {ZHAO} t=6 fy=300", "already the column 'fy_MPa'"),
        ("design procedure D=200 t=6 fy=235 fc=32", "needs L, n"),
        ("design chart --method acl", "Did you mean 'aci'"),
        ("design chart fc=4000", "fc = 4000"),
        ("design interaction D=500 t=10 fy=315 fc=27 --plot no/such.png", "cannot be written"),
        ("fit line.csv", "exactly one"),
        ("fit line.csv --model 'y = a * x'", "Name the coefficients"),
        ("fit line.csv --model 'y = a * kind' --coef a=1", "'p' as a number"),
        ("fit line.csv --anova y --using x --relative", "does not go with"),
        ("fit line.csv --compare y --using 'x * 1,5'", "decimal comma"),
        ("fit line.csv --compare y --using x --plot a.jpg", ".png, .svg or .pdf"),
    ],
)
def test_refusals(command, cause):
    with pytest.raises(InputError, match=cause):
        run(command)
