"""Studies of the user's own deck, solved by real CalculiX."""

import json
import math
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import fe_driver
from fe_driver import Campaign, InputError
from fe_driver.campaign.decks import write_decks
from fe_driver.campaign.driver import collect, run_study
from fe_driver.study import load_study
from tests.campaign.bench import AWKWARD, STUDY
from tests.own.tubes import Tube, materials, mesh_text, needs_ccx, step

pytestmark = needs_ccx
ROOT = Path(__file__).parents[2]
TUBE = Tube("C3D8", "C3D6", facets=6, layers=2)
TOP = 'member = "deck"\nsolver = "calculix"\n[deck]\nfile = "model/job.inp"\n'
PARTS = 'tube = "STEEL"\nconcrete = "FILL"\n'
SWEEP = '[[sweep]]\nkind = "grid"\nmodulus = [20000, "40 GPa"]\n'
CORE_PER_MPA = 6 / 2 * math.sin(math.pi / 3) * 50**2 / 2e6  # kN, at a strain of 1 / 2000


@pytest.fixture
def study(tmp_path):
    """Writes the study. The deck includes its mesh from above its own folder, and its step from below."""
    folder = tmp_path / AWKWARD
    (folder / "model" / "parts").mkdir(parents=True)
    (folder / "mesh.inp").write_text(mesh_text(TUBE, TUBE.points))
    (folder / "model/parts/step.inp").write_text(step("*BOUNDARY\nHEAD, 3, 3, -<stroke>\n"))
    (folder / "model/job.inp").write_text(
        "** {{ remark | default('') }}\n*PARAMETER\nstroke = 0.12\n*INCLUDE, INPUT=../mesh.inp\n"
        + materials(TUBE, "{{ modulus }}")
        + "*BOUNDARY\nFOOT, 1, 3\n*include,input=parts/step.inp\n"
    )

    def write(text):
        (folder / "study.toml").write_text(text, encoding="utf-8")
        return folder / "study.toml"

    return write


def run(path):
    return run_study(load_study(path), workers=1, quiet=True)


def solves(path):
    return len(list(path.with_suffix(".results").glob("cases/*/attempt-*")))


def test_the_tutorial_leads_from_a_deck_to_the_closed_form(tmp_path, command, monkeypatch):
    page = (ROOT / "docs" / "own-deck-tutorial.md").read_text()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FE_DRIVER_PICTURES", "off")
    printed = ""
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "cd":
            monkeypatch.chdir(words[0])
        else:
            status, out, _ = command(*words, *["--workers", 1] * (words[0] == "run"))
            assert status == 0
            printed += out
    assert re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1] == Path("shares.toml").read_text()
    table = Campaign("shares.results").table
    assert len(table) == 6 and not table.flagged.any()
    strain = 0.2 / 420
    assert table.Nst_kN.to_numpy() == pytest.approx(200 * strain * 2 * math.pi * 100 * table.wall, rel=0.002)
    assert table.Nc_kN.to_numpy() == pytest.approx(table.modulus / 1e3 * strain * math.pi * 100**2, rel=0.002)
    assert float(re.search(r"^\s*a\s+(\S+)", printed, re.MULTILINE)[1]) == pytest.approx(
        100 / 2 / 200e3, rel=0.002
    )
    report = Path("shares.results/report.html").read_text(encoding="utf-8")
    assert "Shares of tube and concrete" in report and "knows nothing of its error" in report
    assert "model's error" not in printed and len(list(Path("shares.results/fields").glob("*.vtu"))) == 6


def test_only_what_changes_the_deck_or_an_include_is_solved_again(study):
    path = study(TOP + PARTS + SWEEP)
    table = run(path).table
    assert table.Nc_kN.to_numpy() == pytest.approx(CORE_PER_MPA * table.modulus) and table.modulus[1] == 40000
    assert (table.stroke == 0.12).all() and solves(path) == 2

    campaign = run(study(TOP + PARTS + 'at = 30\ndisplacement = "U3 of HEAD"\n' + SWEEP))
    assert solves(path) == 2 and campaign.table.displacement_at_peak_mm.tolist() == pytest.approx([0.12] * 2)
    name = campaign.table.case[0]
    assert campaign.curve(name).to_numpy() == pytest.approx(np.array([[0, 0], [0.12, table.N_kN[0]]]))
    assert campaign.result(name).parts["concrete"].stress[-1, :, 2] == pytest.approx(-10)

    included = path.parent / "model/parts/step.inp"
    included.write_text(included.read_text().replace("-<stroke>", "<stroke>"))
    assert run(path).table.Nc_kN.to_numpy() == pytest.approx(-table.Nc_kN) and solves(path) == 4


def test_decks_stand_alone_and_are_collected(study, tmp_path):
    path = study(
        TOP
        + PARTS
        + "[parameters]\nmodulus = 3e4\n"
        + SWEEP.replace('modulus = [20000, "40 GPa"]', "stroke = [0.06, 0.24]")
    )
    folder, rows = write_decks(load_study(path), tmp_path / "decks", workers=1, quiet=True)
    shutil.rmtree(path.parent)
    (folder / rows[0]["folder"] / "solver.log").write_text("a run that was cut off")
    subprocess.run([folder / "run-all.sh"], check=True)
    table = collect(folder, workers=1, quiet=True).table
    assert table.Nc_kN.tolist() == pytest.approx([CORE_PER_MPA * 15e3, CORE_PER_MPA * 60e3])
    assert not table.flagged.any()


def test_a_search_on_histories_alone(study):
    text = TOP + 'histories = {P_kN = "RF3 of FOOT", tip = "U3 of HEAD"}\n[search]\nparameter = "modulus"\n'
    steel = 6 / 2 * math.sin(math.pi / 3) * (54**2 - 50**2) / 10
    text += f'between = [1e4, 5e4]\ntolerance = 1e4\nuntil = "P_kN > {steel + CORE_PER_MPA * 25e3}"\n'
    row = run(study(text)).table.iloc[0]
    assert (row.least_modulus, row.search_status, row.min_tip) == (3e4, "found", pytest.approx(-0.12))
    assert row.P_kN == pytest.approx(steel + CORE_PER_MPA * 3e4, rel=1e-5)


def test_a_study_that_asks_for_nothing_is_solved_and_reported(study):
    path = study(TOP + "[parameters]\nmodulus = 1\n")
    assert "nothing is measured" in load_study(path).notes[0]
    assert fe_driver.run(path, workers=1, quiet=True)[["status", "last_time"]].to_numpy().tolist() == [
        ["done", 1]
    ]


def test_a_folder_that_keeps_only_tables_solves_again_to_measure_again(study, tmp_path):
    (site := tmp_path / "site.toml").write_text('[case]\nkeep = "tables"\n')
    for cut, count in (("", 1), ("", 1), ("at = 30\n", 2)):
        path = study(TOP + PARTS + cut + "[parameters]\nmodulus = 3e4\n")
        campaign = run_study(load_study(path), workers=1, cluster=site, quiet=True)
        assert campaign.table.Nc_kN[0] == pytest.approx(CORE_PER_MPA * 3e4) and solves(path) == count
        assert not list(campaign.path.rglob("model.dat"))


def test_values_with_units_become_the_decks(study):
    path = study(
        TOP
        + PARTS
        + 'units = "kip in"\n[parameters]\nstroke = "5.08 mm"\n[[sweep]]\nkind = "table"\nfile = "t.csv"\n'
    )
    path.with_name("t.csv").write_text("modulus (psi)\n4e6\n5e6\n")
    assert fe_driver.plan(path)[["modulus", "stroke"]].to_numpy().tolist() == [[4e3, 0.2], [5e3, 0.2]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PARTS, r"job\.inp, line 11: modulus has no value"),
        (
            PARTS + SWEEP.replace("modulus", "modulas"),
            "line 9: modulas: job.inp never uses it.*mean 'modulus'",
        ),
        (PARTS + SWEEP + "remark = [1, 2]\n", "remark: job.inp never uses it, outside its comments"),
        (PARTS + "[variables]\nfc = 1\n" + SWEEP + "fc = [1, 2]\n", "fc: job.inp never uses it"),
        (
            PARTS + '[parameters]\nmodulus = 1\n[[sweep]]\nkind = "table"\nrows = [{q = 1}, {q = 2}]\n',
            "same deck",
        ),
        (PARTS + '[parameters]\nmodulus = "1\\n*END STEP"\n', "would break the deck"),
        (PARTS + '[parameters]\nmodulus = "7850 kg/m3"\n', "not made of force and length"),
        (PARTS.replace("FILL", "FULL") + SWEEP, r"job\.inp has no part 'FULL'. Did you mean 'FILL'"),
        (PARTS + "at = 999\n" + SWEEP, "no cut at 999"),
        (PARTS + "axis = 3\n" + SWEEP, "line 7: axis: it should be text"),
        (PARTS + 'load = "RF3 of FEET"\n' + SWEEP, "no node or node set 'FEET'"),
        ('histories = {status = "U1 of HEAD"}\n' + SWEEP, "name of another column"),
    ],
)
def test_faults_are_caught_before_solving(study, text, words):
    with pytest.raises(InputError, match=words):
        fe_driver.plan(study(TOP + text))


def test_the_starter_and_the_schema_know_a_deck(study, command):
    path = study("").with_name("model") / "new.toml"
    command("new", "deck", path)
    assert fe_driver.plan(path).modulus.tolist() == [20000, 40000]
    assert "deck" in json.loads(command("schema")[1])["properties"]["member"]["enum"]


@pytest.mark.parametrize("place", ["mine/calculix/extra.inp", "extra.inp"])
def test_what_a_template_includes_travels_and_counts(tmp_path, place):
    (tmp_path / "mine/calculix").mkdir(parents=True)
    template = '{% extends "default/calculix/model.inp.j2" %}\n'
    template += "{% block extra %}\n*INCLUDE, INPUT=extra.inp\n{% endblock %}\n"
    (tmp_path / "mine/calculix/model.inp.j2").write_text(template)
    (path := tmp_path / "study.toml").write_text(
        STUDY.format(top='templates = "mine"', parameters="fy = 300")
    )
    if place == "extra.inp":
        with pytest.raises(InputError, match=r"the deck, line \d+: 'extra\.inp' is not there"):
            write_decks(load_study(path), None, workers=1, quiet=True)
    keys = []
    for text in ("** one\n", "** two\n"):
        (tmp_path / place).write_text(text)
        keys.append(load_study(path).cases[0].key)
    folder, (row,) = write_decks(load_study(path), None, workers=1, quiet=True)
    assert keys[0] != keys[1] and (folder / row["folder"] / "extra.inp").read_text() == "** two\n"


def test_one_name_takes_one_kind_of_unit(study):
    with pytest.raises(InputError, match="another kind"):
        load_study(study(TOP + PARTS + SWEEP.replace("20000", '"20 mm"')))
