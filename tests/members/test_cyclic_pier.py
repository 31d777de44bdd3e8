"""Protocols, what solvers refuse, and whole piers under cycles."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from fe_driver.campaign.store.attempts import _is_complete
from fe_driver.explicit import solve
from fe_driver.members import get_member
from fe_driver.members.base import ParameterError
from fe_driver.solvers import get_solver
from postproc.measures.energy import energy_flags, energy_ratios
from tests.explicit.rigs import run_adapter

PIER = get_member("pier")
YIELD = 2 * 0.9 * 308 * 3850**2 / (3 * 206_000 * 900)


def pier(solver="builtin", **values):
    return PIER.create(PIER.example | {"refinement": 0.4} | values, get_solver(solver).capabilities)


def turns(**values):
    return [stage.motions[0].value for stage in pier(**values).build().stages[1:]]


def test_each_protocol_gives_its_turning_points():
    assert turns(loading="cyclic", stroke=50) == pytest.approx(YIELD * np.array([1, -1, 2, -2, 3, -3, 0]))
    assert turns(amplitudes=[2], cycles=2) == pytest.approx(YIELD * np.array([2, -2, 2, -2, 0]))
    assert turns(amplitudes=[0.01], amplitude_unit="drift") == pytest.approx([38.5, -38.5, 0])
    assert turns(amplitudes=[5, 9], amplitude_unit="mm") == [5, -5, 9, -9, 0]
    assert turns(history=[0, -4, -10, -9.95, -20, 5, 30, 12]) == [-20, 30, 12]
    assert turns(loading="monotonic", amplitudes=[2], stroke=50) == [50]


@pytest.mark.parametrize(
    ("solver", "values", "key", "cure"),
    [
        ("builtin", {"amplitudes": [20, 100]}, "amplitudes", "amplitude_unit"),
        ("builtin", {"amplitudes": [1, 2], "amplitude_unit": "drift"}, "amplitudes", "0.02"),
        ("builtin", {"amplitudes": [1, -1]}, "amplitudes", "history"),
        ("builtin", {"history": [5, -5], "cycles": 2}, "history", "Leave"),
        ("builtin", {"history": [0, 0]}, "history", "never moves"),
        ("builtin", {"backstresses": [[2e4, 100]], "steel_law": "rounded"}, "backstresses", "combined"),
        ("builtin", {"backstresses": [[2e10, 100]]}, "backstresses", "MPa"),
        ("builtin", {"backstresses": [[2e4, 100]], "voce_terms": [[-300, 10]]}, "voce_terms", "negative Q"),
        ("calculix", {"loading": "cyclic", "fill_ratio": 0}, "steel_law", "linear kinematic"),
        ("calculix", {"loading": "cyclic", "backstresses": [[2000, 0]]}, "loading", "cracks"),
        ("abaqus", {"gap": 0.1}, "gap", "builtin"),
    ],
)
def test_what_cannot_be_modelled_is_refused(solver, values, key, cure):
    with pytest.raises(ParameterError) as refusal:
        pier(solver, **values)
    assert (refusal.value.key, cure in refusal.value.problem) == (key, True)


def measured(**values):
    member = pier(**values)
    model = member.build()
    result = solve(model)
    found = member.measure(model, result)
    assert found.flags + energy_flags(energy_ratios(result)) == []
    return found, result


def cut_short(result, time):
    head = result.bodies["head"]
    kept = head.time <= time + 1e-9
    head = SimpleNamespace(time=head.time[kept], force=head.force[kept])
    return SimpleNamespace(time=result.time[result.time <= time + 1e-9], bodies={"head": head})


def test_a_filled_pier_dissipates_in_every_cycle_and_buckles_at_its_base():
    protocol = {"amplitudes": [1, 3, 5, 7, 9, 11, 13, 15], "stop_below": 0.9}
    found, result = measured(**protocol)
    cycles, values = found.tables["cycles"], found.values
    assert (cycles.energy_kNm > 0).all() and cycles.stiffness_kN_per_mm.is_monotonic_decreasing
    energy = {name: series.values[-1] for name, series in result.energies.items()}
    assert sum(energy.values()) == pytest.approx(2 * energy["external"], rel=0.01)
    assert (values["buckling_position"], values["peak_passed"]) == ("base", True)
    assert values["cycles_completed"] < 8  # it stopped once the envelope had fallen
    # A campaign takes that for the end, but not a run cut short.
    model = pier(**protocol).build()
    assert _is_complete(model, result)
    assert not any(_is_complete(model, cut_short(result, time)) for time in (5, result.time[-1] - 0.25))
    assert values["peak_backward_kN"] == pytest.approx(values["peak_forward_kN"], rel=0.06)
    grown = cycles.cycle[cycles[["forward_bulge_base_mm", "backward_bulge_base_mm"]].max(axis=1) > 3]
    assert values["buckling_cycle_base"] == grown.iloc[0]
    carried = cycles.backward_Vst_kN + cycles.backward_Vc_kN
    assert carried.to_numpy() == pytest.approx(
        cycles.backward_load_kN.to_numpy(), abs=0.02 * values["peak_load_kN"]
    )


def test_a_short_fill_under_a_high_load_buckles_above_it():
    values = measured(amplitudes=[2, 4, 6], fill_ratio=0.2, n=0.3)[0].values
    assert (values["buckling_position"], values["first_buckle"]) == ("above_fill", "above_fill")


def test_the_core_carries_nothing_until_its_gap_has_closed():
    tight, loose = (measured(gap=gap, stroke=0.5, n=0.05)[0].values for gap in (0, 1.0))
    assert tight["Nc_kN"] > 20
    assert loose["Nc_kN"] == pytest.approx(0, abs=0.5)
    assert measured(gap=0.1, stroke=40)[0].values["Nc_kN"] > 1000


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_a_hollow_pier_agrees_with_calculix(tmp_path):
    values = {"fill_ratio": 0, "t": 24, "L": 2700, "history": [25, -30, 10], "backstresses": [[4000, 0]]}
    ours = measured(**values, refinement=0.6)[0].values
    member = pier("calculix", **values, refinement=0.6)
    run_adapter("calculix", model := member.build(), tmp_path)
    theirs = member.measure(model, get_solver("calculix").read(tmp_path, model)).values
    for column, tolerance in (
        ("peak_forward_kN", 0.05),
        ("peak_backward_kN", 0.05),
        ("dissipated_energy_kNm", 0.1),
    ):
        assert ours[column] == pytest.approx(theirs[column], rel=tolerance)
