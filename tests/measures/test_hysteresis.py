"""Cycles and envelopes of histories whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from postproc.measures import hysteresis


def history(turns, strength=lambda reach: 100.0, stiffness=50.0):
    """An elastic, perfectly plastic spring whose strength may depend on how far it has been."""
    travel = np.concatenate(
        [[0], *(np.linspace(a, b, 201)[1:] for a, b in zip([0, *turns], turns, strict=False))]
    )
    load = np.zeros(len(travel))
    for i in range(1, len(travel)):
        limit = strength(np.abs(travel[: i + 1]).max())
        load[i] = np.clip(load[i - 1] + stiffness * (travel[i] - travel[i - 1]), -limit, limit)
    return travel, load


@given(st.floats(2, 10), st.sampled_from([1, -1]))
def test_a_steady_elastoplastic_loop_has_jacobsens_damping(ductility, sign):
    reach = 2 * ductility * sign
    steady = hysteresis.cycles(*history([reach, -reach] * 3 + [0]))[1]
    assert steady.energy == pytest.approx(800 * (ductility - 1), rel=0.01)
    assert steady.stiffness == pytest.approx(50 / ductility)
    assert steady.damping == pytest.approx(2 * (ductility - 1) / (np.pi * ductility), rel=0.01)


def test_elastic_cycles_dissipate_nothing_and_noise_is_no_reversal():
    travel, load = history([1, -1, 1.5, -1.5, 0.7])
    assert hysteresis.dissipated(travel, load) == pytest.approx(0, abs=1e-9)
    noisy = travel + np.random.default_rng(0).normal(0, 0.003, len(travel))
    assert len(hysteresis.cycles(noisy, load)) == 2


@pytest.mark.parametrize(
    "turns", [[20], [2, -2, 4, -4, 4, -4, 8, -8, 12, -12, 20, -20]], ids=["push", "cycles"]
)
def test_the_envelope_gives_the_yield_displacement_and_the_ductility(turns):
    travel, load = history(turns, lambda reach: 100 - 2.5 * max(reach - 8, 0))
    skeleton = hysteresis.envelope(travel, load, 1)
    assert (np.diff(travel[skeleton]) > 0).all()
    assert hysteresis.ductility(travel[skeleton], load[skeleton]) == pytest.approx((2, 7, True), rel=0.02)
    assert len(hysteresis.envelope(travel, load, -1)) > 1 or len(turns) == 1
