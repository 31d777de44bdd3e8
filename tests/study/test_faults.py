"""Inputs that were once misread or ignored in silence, in faults/, and others of their kinds."""

import re
import shutil
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from fe_driver.campaign.driver import run_study
from fe_driver.cli import build_app
from fe_driver.design import predict
from fe_driver.study import add_columns, load_study
from postproc import fitting
from postproc.errors import InputError
from postproc.formula import Formula
from postproc.tables import as_table

FAULTS = Path(__file__).with_name("faults")
STUB = {"D": 165, "t": 4, "fy": 350, "fc": 40}
KGF, LBF, INCH = 9.80665, 4.4482216152605, 25.4


def stub(cases=None, member="stub_column", sweep=(), top=None, **parameters):
    return load_study(
        {"member": member, "parameters": STUB | parameters, "sweep": sweep, **(top or {})}, cases=cases
    )


def solved(name, tmp_path):
    return run_study(load_study(FAULTS / name), tmp_path / "out", workers=1, quiet=True)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("cube_sweep", "fcu sets only ft"),
        ("unused_variable", "Nothing uses D_over_t"),
        ("slender10", 'member = "column"'),
        ("peak_strain_pct", 'write "1 %"'),
    ],
)
def test_a_doubtful_study_is_planned_with_a_warning(name, words):
    study = load_study(FAULTS / f"{name}.toml")
    assert len(study.doubts) == 1 and words in study.notes[-1] and words in study.cases[-1].warnings[0]
    assert bool(study.cases[0].warnings) == (name != "slender10")


@pytest.mark.parametrize(
    ("name", "words"), [("Es_GPa", '"200 GPa"'), ("winpath", "line 10.*backslash is an escape")]
)
def test_a_refusal_names_the_true_cause(name, words):
    with pytest.raises(InputError, match=words):
        load_study(FAULTS / f"{name}.toml")


def test_a_beam_goes_past_its_first_crack(tmp_path):
    assert solved("first_crack.toml", tmp_path).table.peak_moment_kNm[0] > 0.95 * 1367


def test_a_few_points_of_stainless_steel_run(tmp_path):
    row = solved("stainless_points.toml", tmp_path).table.iloc[0]
    assert row.status == "done" and row.fu == pytest.approx(620)


def test_moments_in_kip_inches():
    done = CliRunner().invoke(
        build_app(), ["fit", str(FAULTS / "moments.csv"), "--compare", "M", "--using", "M_calc"]
    )
    assert done.exit_code == 0
    assert fitting.compare(FAULTS / "moments.csv", "M", "M_calc")[0].ratios == pytest.approx(
        [1] * 4, abs=1e-5
    )


def test_other_specimens_are_flagged_and_not_counted(tmp_path):
    study = load_study(FAULTS / "mixed_tests.toml")
    assert [bool(case.flags) for case in study.cases] == [False, False, True, True]
    assert 'member = "column"' in study.cases[2].flags[0] and "H and B" in study.cases[3].flags[0]
    shutil.copytree(FAULTS, tmp_path, dirs_exist_ok=True)
    coarse = load_study(tmp_path / "ntest_header.toml", overrides={"refinement": 0.3, "stroke": 4})
    campaign = run_study(coarse, workers=1, quiet=True)
    compared = pd.read_csv(campaign.path / "analyses" / "compare-fe-vs-test.cases.csv")
    assert dict(zip(compared.case, compared.observed, strict=True)) == {"C1": 1010, "C2": 850}


@pytest.mark.parametrize(
    "where", ["fy_units == 'MPa'", "fy_units != 'cubits' and FY > 300", "Specimen != 'B'"]
)
def test_a_row_that_where_leaves_out_is_not_read(tmp_path, where):
    assert [case.name for case in load_study(FAULTS / "where_bad_unit.toml").cases] == ["A", "C"]
    table = tmp_path / "tests.csv"
    table.write_text(
        (FAULTS / "where_bad_unit.csv").read_text().replace("kgscm", "cubits").replace("160", "?")
    )
    study = stub(sweep=[{"kind": "table", "file": table, "where": where}])
    assert (
        [case.name for case in study.cases]
        == fitting.usable_rows(table, where).texts("Specimen")
        == ["A", "C"]
    )


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *((unit, 1e3 * LBF * INCH) for unit in ("k-in", "kip-in", "K.in")),
        ("k-ft", 12e3 * LBF * INCH),
        *((unit, 1e3 * KGF) for unit in ("tonne", "t", "tf", "metric ton")),
        *((unit, 1e6 * KGF) for unit in ("t-m", "tfm", "t\u00b7m", "tonne-m")),
        *((unit, KGF / 100) for unit in ("kgf/cm2", "kg/cm^2", "kg/cm\u00b2", "kgscm", "ksc")),
        *((unit, 10 * KGF) for unit in ("t/cm2", "tscm")),
        ("longton", 2240 * LBF),
        ("longton/in^2", 2240 * LBF / INCH**2),
    ],
)
def test_the_units_of_test_databases(unit, size):
    for table in ({"x": [2], "x_units": [unit]}, {f"x ({unit})": [2]}):
        assert as_table(table).numbers("x") == pytest.approx([2 * size])


@pytest.mark.parametrize("unit", ["ton", "s", "MPa", "kt", "mol", "furlongs per"])
def test_a_unit_of_another_kind_is_refused_by_its_row(unit):
    with pytest.raises(InputError, match="Row 3"):
        as_table({"P": [1, 2, 3], "P_units": ["kN", "kip", unit]}).numbers("P")


def test_formulas_of_the_results_take_the_names_that_fit_does():
    study = stub({"t": [4], "Ntest (kip)": [100]}, top={"columns": {"twice": "2 * Ntest_kN"}})
    assert add_columns(study.analyses, study.plan()).twice[0] == pytest.approx(0.2e3 * LBF)


@pytest.mark.parametrize(
    ("header", "cells", "member", "kind"),
    [
        ("Section type", ["CHS", "RHS"], "stub_column", "flags"),
        ("shape", ["round", "elliptical"], "column", "flags"),
        ("Eccentricity (in)", [0, 2], "column", "flags"),
        ("e/D", [0, 0.2], "stub_column", "flags"),
        ("Height (m)", [0.495, 0.7], "stub_column", "flags"),
        ("H", [495, 700], "stub_column", "flags"),
        ("fc_cube", [50, 60], "stub_column", "warnings"),
        ("fc type", ["cylinder", "Cube/150mm"], "stub_column", "warnings"),
        ("E (GPa)", [206, 190], "stub_column", "warnings"),
        ("Temperature", [0, 600], "stub_column", "warnings"),
    ],
)
def test_a_column_that_changes_the_specimen_is_pointed_out(header, cells, member, kind):
    cases = {"case": ["same", "other"], "t": 4, header: cells}
    same, other = stub(cases, member, L=1500 if member == "column" else None).cases
    assert not (same.flags or same.warnings) and header in getattr(other, kind)[0]


def test_a_column_that_is_used_is_not_pointed_out():
    study = stub({"t": 4, "H (m)": [0.4, 0.5]}, L="H")
    assert not study.doubts and list(study.plan().L) == [400, 500]


@pytest.mark.parametrize(
    "changes",
    [
        {"e": 20},
        {"eccentricity": 20},
        {"temperature": 600},
        {"residual_stress": 0.3},
        {"loading": "cyclic"},
        {"section": "elliptical"},
        {"steel_law": "johnson_cook"},
        {"member": "double_skin"},
        {"top": {"fire": {"minutes": 30}}},
        {"top": {"solver": "ansys"}},
    ],
)
def test_what_we_lack_is_not_supported(changes):
    with pytest.raises(InputError, match="not supported") as caught:
        stub(**changes)
    assert "Did you mean" not in str(caught.value)


def test_a_swept_key_without_effect_and_a_ratio_taken_for_mm():
    assert "does not change" in stub(sweep=[{"kind": "grid", "fibre_length": [30, 60]}]).doubts[0]
    assert "is in mm" in stub(member="column", L=2000, bow=0.001).doubts[0]


@given(*[st.sampled_from([0, 1, 80, 6.35, 508, -3.5, 1e308]) | st.floats(-1e3, 1e3)] * 2)
def test_quick_arithmetic_agrees_with_the_general_way(a, b):
    for text in ("a / b", "a * b - 2 * a", "a / b <= 80", "1 / (a * b) > b"):
        outcomes = []
        for formula in (Formula(text), Formula(f"({text}) if true else 0")):
            try:
                outcomes.append(formula({"a": a, "b": b}))
            except InputError:
                outcomes.append("refused")
        assert outcomes[0] == outcomes[1]


def specimen(member, cells, columns=None, **parameters):
    """The one case of a table with these cells."""
    study = {"member": member, "parameters": STUB | {"L": 2000} | parameters}
    with TemporaryDirectory() as folder:
        pd.DataFrame([{"Es": 206_000, **cells}]).to_csv(path := Path(folder, "tests.csv"), index=False)
        sweep = {"kind": "table", "file": path, "columns": columns or {}}
        return load_study(study | {"sweep": [sweep]}).cases[0]


@pytest.mark.parametrize(
    ("member", "cells", "key", "right"),
    [
        ("column", {"e/D": 0.2}, "e", 33),
        ("column", {"e/r": 0.2}, "e", 16.5),
        ("column", {"Ecc. ratio": 0.2}, "e", 33),
        ("column", {"Ecc. (in)": 2}, "e", 50.8),
        ("column", {"e": 20, "e2 (mm)": -20}, "e_bottom", -20),
        ("column", {"e": 20, "e_bot": 0}, "e_bottom", 0),
        ("column", {"L": 2000, "KL (m)": 1}, "L", 1000),
        ("pier", {"P/Py": 0.2}, "n", 0.2),
        ("pier", {"ALR (%)": 20}, "n", 0.2),
        ("pier", {"Fill height (m)": 0.5}, "fill_ratio", 0.25),
        ("pier", {"hc/h": 0.5}, "fill_ratio", 0.5),
    ],
)
def test_the_cure_that_a_flag_prints_gives_the_specimen(member, cells, key, right):
    (flag,) = specimen(member, cells).flags
    written = tomllib.loads("\n".join(re.findall(r'columns = {.*?}|\w+ = "\w+_given.*?"', flag)))
    cured = specimen(member, cells, **written)
    assert cured.member.values()[key] == pytest.approx(right) and not cured.flags


def test_a_ratio_named_as_a_length_is_flagged():
    assert "looks like a ratio" in specimen("column", {"e/h": 0.2}, {"e": "e/h"}).flags[0]
    assert "looks like a ratio" in specimen("column", {"D/t": 40}, {"t": "D/t"}).flags[0]
    assert not specimen("column", {"wall/mm": 4}, {"t": "wall/mm"}).flags


def test_a_modulus_is_no_eccentricity():
    assert specimen("column", {"E (GPa)": 206}).member.e == 0
    assert specimen("column", {"E (mm)": 20}).member.e == 20
    with pytest.raises(InputError, match="eccentricity or a modulus"):
        specimen("column", {"E": 200})
    with pytest.raises(InputError, match="eccentricity or a modulus"):
        predict("column", {key: [value] for key, value in (STUB | {"L": 2000, "E": 200}).items()})


def test_refusals_lead_to_the_cure():
    with pytest.raises(InputError, match=r"columns Wall thickness \(in.\), write columns = {t ="):
        specimen("column", {"Wall thickness (in.)": 0.2}, t=None)
    with pytest.raises(InputError, match=r"bare numbers.*amplitude_unit"):
        stub(member="pier", L=1000, amplitudes=["10 mm"])
    with pytest.raises(InputError, match="Keep only the columns"):
        stub(stub().plan())


def test_cycles_that_are_switched_off_are_pointed_out():
    assert "history does not" in stub(member="pier", L=1000, loading="monotonic", history=[5, -5]).doubts[0]


def test_more_values_that_change_nothing():
    ratios = [{"kind": "grid", "hardening_ratio": [0.01, 0.02]}]
    assert "does not change" in stub(sweep=ratios, steel_law="rounded").doubts[0]
    assert not stub(sweep=ratios).doubts
    assert "Df does not change" in stub(top={"solver": "abaqus"}, Df=0.9).doubts[0]
    rows = [{"kind": "table", "rows": [{"case": "a", "steel_exponent": 5}]}]
    assert "does not change" in stub(sweep=rows).cases[0].warnings[0]
    assert (
        "not used"
        in predict("stub_column", {key: [value] for key, value in (STUB | {"B": 99}).items()})[
            "design_notes"
        ][0]
    )


def test_a_surrogate_refuses_words_and_keeps_to_its_rows():
    with pytest.raises(InputError, match="steel_law is a word"):
        stub(sweep=[{"kind": "grid", "steel_law": ["rounded", "combined"]}], top={"surrogate": {}})
    sweep = [{"kind": "sobol", "samples": 16, "t": [3, 8]}]
    study = stub(sweep=sweep, t=None, top={"surrogate": {"response": "fu", "where": "t < 5.5"}})
    model = study.analyses.surrogate.fitted(study.plan())
    assert list(model.predict({"t": [4, 7]}).extrapolated) == [False, True]
