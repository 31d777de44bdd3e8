import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from postproc.fitting.curve_match import curve_errors, outline
from postproc.fitting.inverse import WIDEST_DETERMINED, least_misfit

X = np.linspace(0, 10, 201)


def bilinear(stiffness, strength, x=X):
    return np.array([x, np.minimum(stiffness * x, strength)])


@given(st.floats(0.5, 2), st.floats(0.5, 2))
def test_errors_of_peak_and_stiffness(stiffer, stronger):
    found = curve_errors(bilinear(50 * stiffer, 100 * stronger), bilinear(50, 100))
    assert found[:3] == pytest.approx([100, stronger - 1, stiffer - 1], abs=1e-9)


def test_only_what_both_cover_is_compared():
    # Two lines that part by a tenth: the RMS of a ramp is its end over the root of 3.
    assert curve_errors(np.array([2 * X, 2.2 * X]), np.array([X, X]))[1:] == pytest.approx(
        [0.1, 0.1, 0.1 / 3**0.5, 1], rel=0.01
    )
    assert curve_errors(bilinear(50, 100, X / 2), bilinear(50, 100))[3:] == pytest.approx([0, 0.5])


def test_unloading_is_left_out_and_loops_give_their_envelope():
    assert outline(np.array([[0, 2, 1, 2, 3], [0, 5, 0, 4, 6]])).tolist() == [[0, 2, 3], [0, 5, 6]]
    loops = np.array([[0, 1, -1, 1, 2, -2, 0], [0, 5, -5, 4, 6, -6, 2]])
    assert outline(loops).tolist() == [[-2, -1, 0, 1, 2], [-6, -5, 0, 5, 6]]


def estimate(curve, truth, budget=40):
    calls = []

    def misfits(points):
        calls.extend(points)
        noise = 0.002 * np.random.default_rng(len(calls)).normal(size=(len(points), len(X)))
        return np.array([curve(*point) - curve(*truth) for point in points]) + noise

    found = least_misfit(misfits, len(truth), budget)
    assert len(calls) <= budget
    return found


@given(st.floats(0.05, 0.95), st.floats(0.05, 0.95))
def test_two_values_are_recovered_through_noise(a, b):
    found = estimate(lambda a, b: (0.5 + a) * np.tanh((0.2 + b) * X), (a, b))
    assert (abs(found.values - [a, b]) < found.doubts).all() and (found.doubts < 0.15).all()


def test_values_that_the_curve_does_not_tell_are_not_determined():
    idle = estimate(lambda a, b: a * np.tanh(X), (0.3, 0.8))
    assert list(idle.own_doubts > WIDEST_DETERMINED) == [False, True]
    summed = estimate(lambda a, b: (a + b) * np.tanh(X), (0.3, 0.8))
    assert (summed.doubts > WIDEST_DETERMINED).all() and (summed.own_doubts < WIDEST_DETERMINED).all()


def test_a_spent_budget_is_no_convergence():
    assert not estimate(lambda a, b: np.exp(3 * a) * np.tanh(b**3 * X), (0.97, 0.3), 13).converged
