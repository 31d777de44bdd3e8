"""Our own members, measured from their solver's output alone. tests/inp does the same for CalculiX."""

import tarfile
from pathlib import Path

import pytest

from fe_driver import Campaign, measure
from fe_driver.members import get_member
from fe_driver.solvers import DeckSettings, get_solver
from tests.lsdyna.fake_lsdyna import FakeRun
from tests.own.members import largest_gap, raw_output_words


def check(kind, member, model, result, output):
    measures = member.measure(model, result)
    for letters, words in raw_output_words(kind, member, model).items():
        found = measure(output, tube="tube", concrete="concrete", axis="z", **words)
        assert largest_gap(measures, found, letters) < 0.02
    if kind != "shear_beam":  # whose buckles the campaign does not seek
        for ours, theirs in zip(found.peak["buckles"][:1], measures.buckles[:1], strict=True):
            assert [ours["z_mm"], ours["amplitude_mm"]] == pytest.approx(
                [theirs.z, theirs.amplitude], rel=1e-3
            )
    return bool(measures.buckles)


def test_the_built_in_solvers_released_results(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "released" / "format1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    buckled = {}
    for folder in tmp_path.glob("campaigns/*.results"):
        campaign = Campaign(folder)
        for entry in (entry for entry in campaign._manifest.entries[:2] if entry.solver == "builtin"):
            member = get_member(entry.member).restore(entry.parameters, get_solver("builtin").capabilities)
            (output,) = (folder / "cases" / entry.key).glob("*/neutral-result.npz")
            if member.filled and (
                entry.member not in buckled or (entry.member == "pier" and not buckled["pier"])
            ):
                solved = campaign.model(entry.name), campaign.result(entry.name)
                buckled[entry.member] = check(entry.member, member, *solved, output) or buckled.get(
                    entry.member
                )
    assert buckled.keys() == {"pier", "stub_column", "shear_beam"} and buckled["pier"]


def test_a_known_field_in_lsdynas_files(tmp_path, monkeypatch):
    monkeypatch.setattr("fe_driver.solvers.lsdyna.deck._HISTORY_SAMPLES", 30)
    solver, kind = get_solver("lsdyna"), get_member("pier")
    member = kind.create({**kind.example, "refinement": 0.3}, solver.capabilities)
    solver.write_deck(model := member.build(), tmp_path, DeckSettings())
    FakeRun(tmp_path).write(text=False)
    measures = member.measure(model, solver.read(tmp_path, model))
    peak = measure(tmp_path / "model.k", tube=1, concrete=2, at=0, to=member.fill_height).peak
    assert [peak["Vst_kN"], peak["Vc_kN"]] == pytest.approx(
        measures.shares[["Vst_kN", "Vc_kN"]].iloc[-1], rel=1e-3
    )
    assert peak["buckling_z_mm"] == pytest.approx(measures.values["buckling_z_mm"])
