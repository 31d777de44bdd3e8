"""Campaign folders of a release open whole, with their values."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fe_driver

NAMES = ("piers", "stubs", "bars", "search", "calculix")
# What a later version may say about a row, beside its values.
REMARKS = ["warnings", "design_notes"]
# The release took the study's Es in AISC 360, and the C3 of 2010. tests/design has the right values.
CORRECTED = ["aisc_N_kN", "aisc_V_kN", "aisc_Kc"]


def command(*words):
    return subprocess.check_output([sys.executable, "-m", "fe_driver", *map(str, words)], text=True)


def assert_holds(table, then, rtol):
    then = then.drop(columns=REMARKS)
    assert [name for name in table if name in then] == list(then)
    assert table[list(then)].notna().equals(then.notna())
    then = then.drop(columns=CORRECTED, errors="ignore")
    pd.testing.assert_frame_equal(table[list(then)], then, check_dtype=False, rtol=rtol, atol=rtol)


@pytest.mark.parametrize("name", NAMES)
def test_the_python_api_gives_the_released_values(released, name):
    folder = released / "campaigns" / f"{name}.results"
    campaign = fe_driver.Campaign(folder)
    assert_holds(campaign.table, pd.read_parquet(folder / "results.parquet"), 1e-12)
    if name == "search":
        assert_holds(campaign.solves, pd.read_parquet(folder / "solves.parquet"), 1e-12)
    for _, row in campaign.table.iterrows():
        (curve,) = (folder / "cases" / row["key"]).glob("measured-*/curve.csv")
        assert campaign.curve(row["case"]).to_numpy() == pytest.approx(pd.read_csv(curve).to_numpy())
        assert len(campaign.shares(row["case"])) > 1
        assert np.array_equal(campaign.model(row["case"]).points, campaign.result(row["case"]).points)


@pytest.mark.parametrize("name", NAMES)
def test_status_report_and_collect_keep_them(released, name):
    folder = released / "campaigns" / f"{name}.results"
    then = pd.read_parquet(folder / "results.parquet")
    assert "done" in command("status", folder)
    command("report", folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(case in page for case in then["case"]) and "No picture" not in page
    assert len(list(folder.glob("pictures/*.png"))) == len(then)
    command("collect", folder)  # measures again, from the kept results
    assert_holds(pd.read_parquet(folder / "results.parquet"), then, 1e-5)


def with_released_steel(folder):
    """The folder's study, stating what were the defaults when it was solved."""
    study = folder.with_suffix(".toml")
    study.write_text(study.read_text().replace(" }", ', steel_law = "plateau_hardening", fu = 420 }'))
    return study


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_keys_added_since_solve_nothing_again(released):
    folder = released / "campaigns" / "calculix.results"
    then = pd.read_parquet(folder / "results.parquet")
    assert_holds(fe_driver.run(with_released_steel(folder), quiet=True), then, 1e-5)
    assert [path.parent.name for path in folder.glob("cases/*/*/deck.json")] == ["attempt-1"]
