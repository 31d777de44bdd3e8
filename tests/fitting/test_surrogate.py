import numpy as np
import pytest
from scipy.stats import qmc

from postproc import fitting
from postproc.errors import InputError


def ishigami(count, seed):
    a, b, c = (2 * np.pi * qmc.Sobol(3, rng=seed).random(count) - np.pi).T
    return {"a": a, "b": b, "c": c, "y": np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)}


def surrogate_of_ishigami(count, seed):
    ranges = dict.fromkeys("abc", (-np.pi, np.pi))
    return fitting.surrogate(ishigami(count, seed), "y", list("abc"), ranges=ranges)


@pytest.fixture(scope="module")
def model():
    return surrogate_of_ishigami(256, 0)


def exact_indices():
    alone, together = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0]), 0.01 * np.pi**8 * 8 / 225
    variance = alone.sum() + together
    return {"first": alone / variance, "total": (alone + together * np.array([1, 0, 1])) / variance}


def test_the_indices_are_those_of_the_ishigami_function(model):
    found = model.sobol()
    for kind, exact in exact_indices().items():
        assert list(found[f"{kind}_order"]) == pytest.approx(exact, abs=0.03)
        assert (found[f"{kind}_low"] <= exact).all() and (exact <= found[f"{kind}_high"]).all()
        assert (found[f"{kind}_high"] - found[f"{kind}_low"]).max() < 0.1


def test_the_intervals_widen_to_hold_the_indices_when_rows_are_too_few():
    found = surrogate_of_ishigami(128, 2).sobol()
    exact = exact_indices()["total"]
    assert np.abs(found["total_order"] - exact).max() > 0.05
    assert (found["total_low"] <= exact).all() and (exact <= found["total_high"]).all()


def test_the_intervals_hold_new_points_and_say_when_they_extrapolate(model):
    new = ishigami(256, 1)
    found = model.predict(new)
    assert ((found.low < new["y"]) & (new["y"] < found.high)).mean() > 0.9 and not found.extrapolated.any()
    assert found["deviation"].mean() < 0.2 * new["y"].std()
    assert model.predict({"a": 4, "b": 0, "c": 0}).extrapolated[0]


def test_new_points_go_into_the_gap():
    x = np.r_[np.linspace(0, 0.3, 8), np.linspace(0.9, 1, 4)]
    model = fitting.surrogate({"x": x, "y": np.sin(9 * x)}, "y", ["x"])
    candidates = np.linspace(0, 1, 51)[:, None]
    first, second = candidates[model.most_uncertain(candidates, 2), 0]
    assert 0.35 < first < 0.85 and 0.35 < second < 0.85 and abs(first - second) > 0.05


def test_noise_and_constants_are_owned_up_to():
    random = np.random.default_rng(0)
    assert (
        "poorly" in fitting.surrogate({"x": random.random(20), "y": random.random(20)}, "y", ["x"]).notes[-1]
    )
    with pytest.raises(InputError, match="x is the same"):
        fitting.surrogate({"x": 1, "y": range(9)}, "y", ["x"])


def test_a_point_that_changes_what_never_varied_is_extrapolated():
    x = np.linspace(1, 2, 12)
    model = fitting.surrogate({"x": x, "y": x**2, "H": [150] * 12, "made": ["welded"] * 12}, "y", ["x"])
    points = {"x": [1.5] * 4, "H (cm)": [15, 30, 15, None], "made": ["welded", "welded", "rolled", None]}
    assert list(model.predict(points).extrapolated) == [False, True, True, False]
    assert "another H" in model.notes[0]
