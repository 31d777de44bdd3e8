"""Whole runs: outputs, guards, bars, repeatability, and agreement with CalculiX."""

import dataclasses
import logging
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from fe_driver.explicit import Diverged, pace, run, solve, stages
from fe_driver.explicit.elements import beam_basis
from fe_driver.members import MEMBER_NAMES, get_member
from fe_driver.model import RY, Action, Cut, Elastic, Part, Stage, X, Z
from fe_driver.solvers import get_solver
from postproc.errors import InputError
from postproc.measures.energy import energy_flags, energy_ratios
from postproc.measures.section_forces import section_forces
from tests.explicit.rigs import (
    CONCRETE,
    ELASTIC,
    PERFECTLY_PLASTIC,
    E,
    at_rest,
    bricks,
    cantilever,
    cube_test,
    final_force,
    run_adapter,
)


def member_and_model(name, solver="builtin", **values):
    kind = get_member(name)
    values = {
        key: value
        for key, value in (kind.example | {"refinement": 0.5} | values).items()
        if value is not None
    }
    member = kind.create(values, get_solver(solver).capabilities)
    return member, member.build()


def main_load(member, model, result):
    return member.measure(model, result).values[next(iter(member.columns))]


@pytest.fixture(scope="module")
def pier():
    member, model = member_and_model("pier")
    return member, model, solve(model)


@pytest.mark.parametrize("name", MEMBER_NAMES)
def test_members_are_quasi_static_and_halving_the_rate_hardly_moves_the_peak(name):
    member, model = member_and_model(name, refinement=1.0 if name == "push_out" else 0.5)
    result = solve(model)
    assert energy_flags(energy_ratios(result)) == []
    assert main_load(member, model, result) == pytest.approx(
        main_load(member, model, solve(model, rate=0.5)), rel=0.01
    )
    final = {name: series.values[-1] for name, series in result.energies.items()}
    supplied = final.pop("external")
    assert sum(final.values()) == pytest.approx(supplied, rel=0.02)


@pytest.mark.parametrize("threads", [1, 2])
def test_results_are_the_same_from_run_to_run_and_for_any_threads(pier, threads):
    _, model, first = pier
    again = solve(model, threads=threads)
    assert np.array_equal(again.displacement, first.displacement)
    assert np.array_equal(again.bodies["head"].force, first.bodies["head"].force)


def test_the_result_is_complete(pier):
    _, model, result = pier
    push = model.stages[-1]
    lateness = (result.time[result.time > 1][:-1] - 1) * push.frames - np.arange(1, (result.time > 1).sum())
    assert ((lateness > -0.01) & (lateness < 0.56)).all()
    assert all(
        (np.diff(body.time) > 0).all() and body.time[-1] == result.time[-1] for body in result.bodies.values()
    )
    head = result.bodies["head"]
    assert head.displacement[:, X] == pytest.approx(
        np.maximum(head.time - 1, 0) * push.motions[0].value, abs=1e-9
    )
    assert head.force[head.time > 1, Z] == pytest.approx(model.stages[0].forces[0].value)
    assert set(result.parts["concrete"].scalars) == {"plastic_strain", "tension_damage", "compression_damage"}
    assert result.parts["tube"].section[0] == pytest.approx(model.part("tube").section)


def test_own_section_forces_agree_with_the_stresses(pier):
    _, model, result = pier
    cut = model.cuts[0]
    integrated = section_forces(result, cut.point, cut.normal)
    for part in ("tube", "concrete"):
        own = result.sections[cut.name][part]
        at_frames = own.values[np.searchsorted(own.time, result.time)]
        assert np.abs(at_frames - integrated[part][:, :3]).max() < 0.005 * np.abs(at_frames).max()


def test_a_run_stops_with_a_last_frame_once_the_load_has_fallen():
    model = cube_test(CONCRETE, [{Z: 0.003}], frames=4)
    result = solve(dataclasses.replace(model, stages=(dataclasses.replace(model.stages[0], stop_below=0.5),)))
    assert result.time[-1] < 0.9
    assert 0 < result.parts["cube"].stress[-1, 0, Z] < 0.5 * CONCRETE.ft


def test_a_fall_that_the_steel_makes_good_does_not_stop_a_run():
    model = cube_test(dataclasses.replace(CONCRETE, Gf=0.04, softening="linear"), [{Z: 0.01}], frames=4)
    bars = Part("bars", "bar", np.arange(8).reshape(4, 2), PERFECTLY_PLASTIC, 7.0)
    stage = dataclasses.replace(model.stages[0], stop_below=0.9)
    result = solve(dataclasses.replace(model, parts=(*model.parts, bars), stages=(stage,)))
    load = result.bodies["1"].force[:, Z]
    assert (load < 0.9 * np.maximum.accumulate(load)).any()
    assert result.time[-1] == 1
    assert load[-1] == pytest.approx(7 * 300, rel=0.02)


def test_a_trial_that_does_not_settle_is_reported_and_keeps_the_guard(monkeypatch, caplog):
    monkeypatch.setattr(pace, "MOST_TRIAL_STEPS", 20)
    with caplog.at_level(logging.INFO):
        result = solve(bent_beam(ELASTIC))
    assert "did not settle" in result.warnings[0]
    assert "not quasi-static" in caplog.text


def bent_beam(material):
    points, cells = bricks(np.linspace(0, 200, 11), [0, 10, 20], [0, 10, 20])
    return cantilever(points, [Part("beam", "solid", cells, material)], X, 200, (Z, 5.0), free=[X, RY])


@pytest.mark.parametrize("material", [ELASTIC, PERFECTLY_PLASTIC, CONCRETE])
def test_too_long_a_time_step_is_caught_even_where_yielding_hides_it(material):
    with pytest.raises(Diverged, match="went unstable"):
        run.run_stages(bent_beam(material), rate=1.0, hourglass=1.0, courant=1.5, threads=1)


def test_a_hasty_stage_is_solved_again_more_slowly(caplog):
    with caplog.at_level(logging.INFO):
        result = solve(bent_beam(ELASTIC), rate=4)
    assert "not quasi-static" in caplog.text
    assert energy_ratios(result)["kinetic_energy_ratio"] < 0.03


def test_a_run_that_stays_dynamic_is_flagged():
    assert any("kinetic" in flag for flag in energy_flags(energy_ratios(solve(bent_beam(ELASTIC), rate=30))))


def reinforced_prism(depth):
    points, cells = bricks(np.linspace(0, 400, 9), [0, 25, 50], np.linspace(-40, 40, 5))
    line = np.column_stack([np.linspace(0, 400, 17), np.full(17, 25), np.full(17, depth)])
    pairs = len(points) + np.column_stack([np.arange(16), np.arange(1, 17)])
    parts = (
        Part("host", "solid", cells, Elastic(20e3, 0.0)),
        Part("bars", "bar", pairs, ELASTIC, 100.0, "host"),
    )
    cuts = (Cut("middle", (210, 0, 0), (1, 0, 0)),)
    return cantilever(np.vstack([points, line]), parts, X, 400, (RY, 1e-3), free=[X, Z], cuts=cuts)


def test_an_embedded_bar_gives_the_transformed_section():
    result = solve(at_rest(reinforced_prism(depth=28)))
    host, bar = 20e3 * 50 * 80, E * 100
    shift = bar * 28 / (host + bar)
    stiffness = host * (80**2 / 12 + shift**2) + bar * (28 - shift) ** 2
    assert final_force(result)[RY] == pytest.approx(stiffness * 1e-3 / 400, rel=0.01)
    assert result.sections["middle"]["bars"].values[-1, X] == pytest.approx(
        bar * (28 - shift) * 1e-3 / 400, rel=0.02
    )


def test_bad_models_and_options_are_refused():
    with pytest.raises(InputError, match="leave their host"):
        solve(reinforced_prism(depth=60))
    beam = bent_beam(ELASTIC)
    with pytest.raises(InputError, match="inside out"):
        solve(dataclasses.replace(beam, points=beam.points * [1, 1, -1]))
    with pytest.raises(InputError, match="more than one axis"):
        solve(dataclasses.replace(beam, stages=(Stage("twist", motions=(Action("end", 3, 0.1),)),)))
    with pytest.raises(InputError, match="'rate' must be a positive number"):
        solve(beam, rate=0)


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_a_hollow_pier_agrees_with_calculix(tmp_path):
    values = {"fill_ratio": 0, "n": 0.2, "L": 2400, "stroke": 36, "refinement": 0.75}
    member, model = member_and_model("pier", **values)
    ours = member.measure(model, solve(model)).values
    member, model = member_and_model("pier", "calculix", **values)
    run_adapter("calculix", model, tmp_path)
    theirs = member.measure(model, get_solver("calculix").read(tmp_path, model)).values
    assert ours["peak_passed"] and theirs["peak_passed"]
    assert ours["peak_load_kN"] == pytest.approx(theirs["peak_load_kN"], rel=0.05)
    element = np.diff(np.unique(model.points[:, Z].round(6)))[0]
    assert ours["buckling_z_mm"] == pytest.approx(theirs["buckling_z_mm"], abs=1.5 * element)


def test_the_example_in_the_manual_runs(capsys):
    manual = (Path(__file__).parents[2] / "docs" / "builtin-solver.md").read_text(encoding="utf-8")
    exec(manual.split("```python")[1].split("```")[0], {})
    assert float(capsys.readouterr().out) == pytest.approx(1068, rel=0.1)  # the test of Lu et al. (2015)


def test_the_beam_modes_change_the_steps_and_not_the_answer(monkeypatch, caplog):
    member, model = member_and_model("pier", fill_ratio=0, L=14_000, n=0.05, refinement=0.4)
    found = []
    for gain in (beam_basis.LEAST_GAIN, 1e12):
        monkeypatch.setattr(beam_basis, "LEAST_GAIN", gain)
        with caplog.at_level(logging.INFO):
            load = main_load(member, model, solve(model))
        found.append((load, int(re.findall(r"Took (\d+)", caplog.text)[-1])))
    (light, few), (heavy, many) = found
    assert light == pytest.approx(heavy, rel=0.005)
    assert few < many / 3


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("column", {"L": 7000, "e": 0}),
        ("column", {"L": 2000, "e": 0, "t": 2, "fc": 110}),
        ("stub_column", {"t": 1.5, "fcu": 130}),
        ("stub_column", {"D": None, "H": 200, "t": 2.5, "fill_ratio": 0, "stroke": 3}),
    ],
    ids=["slender", "brittle column", "brittle stub", "thin box"],
)
def test_a_sudden_peak_is_not_overshot(name, values):
    member, model = member_and_model(name, **values, refinement=0.75)
    usual, slow = (main_load(member, model, solve(model, rate=rate)) for rate in (1, 0.25))
    assert usual == pytest.approx(slow, rel=0.01)


def test_going_back_to_a_checkpoint_leaves_one_consistent_history(monkeypatch, caplog):
    member, model = member_and_model("stub_column")
    straight = solve(model)
    monkeypatch.setattr(stages, "HASTY_PEAK", 1e-9)
    with caplog.at_level(logging.INFO):
        result = solve(model)
    assert re.search(r"going on from 0.0*[1-9]", caplog.text)
    assert len(result.time) == len(straight.time)
    assert (np.diff(result.bodies["head"].time) > 0).all()
    assert main_load(member, model, result) == pytest.approx(main_load(member, model, straight), rel=0.005)
    assert result.energies["external"].values[-1] == pytest.approx(
        straight.energies["external"].values[-1], rel=0.01
    )
