import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from postproc.measures.curves import fall_point, first_reaching, peak_passed, steadied, work_until

TRAVEL, LOAD = np.array([0.0, 2, 6, 10]), np.array([0.0, 100, 80, 120])


def test_the_fall_is_sought_after_the_given_peak():
    assert fall_point(TRAVEL, LOAD, 0.85, peak=1) == pytest.approx(5)
    assert fall_point(TRAVEL, LOAD, 0.75, peak=1) is None
    assert fall_point(TRAVEL, LOAD, 0.85, peak=3) is None


def test_work_is_the_area_under_the_curve():
    assert work_until(TRAVEL, LOAD, 5) == pytest.approx(100 + 3 * 92.5)


def test_ripple_is_no_peak():
    assert peak_passed(LOAD, 1)
    assert not peak_passed(np.array([0, 100, 99.0]), 1)


def test_a_level_is_reached_between_samples_or_never():
    assert first_reaching(TRAVEL, LOAD, 90) == pytest.approx(1.8)
    assert first_reaching(TRAVEL, LOAD, 121) is None


X = np.linspace(0, 1, 500)
RISING, PEAKED = np.tanh(12 * X) * (0.97 + 0.03 * X), np.tanh(12 * X) * (1 - 0.6 * (X - 0.4) ** 2)
NOISES = {
    "one jolt": lambda random: 0.04 * (np.arange(500) == random.integers(200, 480)),
    "every fifth sample": lambda random: 0.025 * (np.arange(500) % 5 == 0) * np.sin(2 * np.pi * X),
    "ringing": lambda random: 0.015 * np.sin(np.arange(500) * random.uniform(0.4, 2.5)),
    "scatter": lambda random: random.normal(0, 0.007, 500),
}


@pytest.mark.parametrize("kind", NOISES)
@given(seed=st.integers(0, 1000))
def test_noise_is_not_taken_for_a_peak_and_hides_none(kind, seed):
    noise = 1 + NOISES[kind](np.random.default_rng(seed))
    for clean, passed in ((RISING, False), (PEAKED, True)):
        load = steadied(clean * noise)
        assert load.max() == pytest.approx(clean.max(), rel=0.01)
        assert peak_passed(load, int(load.argmax())) == passed
        assert clean[load.argmax()] > 0.99 * clean.max()


def test_quiet_curves_and_brittle_peaks_are_left_as_they_are():
    brittle = np.where(X < 0.05, 20 * X, 0.6 + 0.02 * np.sin(200 * X))
    for load in (RISING, PEAKED, brittle):
        assert np.array_equal(steadied(load), load)


def test_slow_ringing_after_a_knee_does_not_round_the_knee_off():
    clean = np.minimum(6 * X, 0.96 + 0.04 * X)
    load = steadied(clean + 0.01 * np.sin(70 * X) * (X > 0.16))
    assert np.abs(load - clean).max() < 0.015


def test_ringing_before_a_collapse_does_not_cut_the_peak():
    clean = np.where(X < 0.7, np.minimum(4 * X, 0.65 + 0.5 * X), 0.7)
    assert steadied(clean + 0.015 * np.sin(100 * X)).max() == pytest.approx(1, rel=0.01)
