"""Combined hardening against its closed form and against coupons, and concrete that creates no energy."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from fe_driver.explicit import solve, time_step
from fe_driver.explicit.system import build_system
from fe_driver.members import laws
from fe_driver.members.fitted import FITTED
from fe_driver.model import Cdpm2, Model, Part, Support, X, Y, Z
from postproc.elements import HEX_CORNERS
from postproc.measures.hysteresis import reversals
from tests.explicit.rigs import E, at, bricks, node_by_node, sheet

COUPONS = Path(__file__).parents[3] / "shared" / "tests" / "cyclic-coupons"
BACKS, TERMS = ((26_242, 199.04), (2445.3, 11.66)), ((134.34, 14.71), (-133.75, 229.25))


def pulled(kind, steel, strains, frames=20):
    """The true stress and the logarithmic strain of one element that is taken through `strains` along x."""
    if kind == "bar":
        points, cells = np.array([[0.0, 0, 0], [10, 0, 0]]), np.array([[0, 1]])
    else:
        points, cells = bricks([0, 10], [0, 10], [0, 10]) if kind == "solid" else sheet([0, 10], [0, 10])
    held = {(node, axis): 0.0 for axis in (X, Y, Z) for node in at(points, axis, 0)}
    far = at(points, X, 10)
    stages = [({}, {(node, X): 10 * np.expm1(strain) for node in far} | held) for strain in strains]
    model = node_by_node(
        points, [Part("one", kind, cells, steel, float(kind != "solid"))], *stages, frames=frames
    )
    result = solve(replace(model, stages=tuple(replace(stage, leg=True) for stage in model.stages)))
    return result.parts["one"].stress[:, 0, X], np.log1p(result.displacement[:, far[0], X] / 10)


def closed_form(strains, modulus, fy, backs, terms):
    """Along each branch the back stresses and the elastic range are exponentials of the plastic strain."""
    (C, gamma), (Q, rate) = np.array(backs, float).T, np.array(terms, float).T
    flow = np.append(0, np.geomspace(1e-6, 0.5, 300))[:, None]
    back, total, plastic, stress = 0 * C, 0.0, 0.0, np.zeros(len(strains))
    turns = [0, *reversals(strains)]
    for start, end in pairwise(turns):
        sign, branch = np.sign(strains[end] - strains[start]), strains[start : end + 1]
        moved = sign * C / gamma + (back - sign * C / gamma) * np.exp(-gamma * flow)
        yielding = moved.sum(axis=1) + sign * (fy - (Q * np.expm1(-rate * (total + flow))).sum(axis=1))
        reached = sign * (plastic + yielding / modulus) + flow[:, 0]
        flowed = np.maximum.accumulate(np.interp(sign * branch, reached, flow[:, 0]))
        stress[start : end + 1] = modulus * (branch - plastic - sign * flowed)
        back = sign * C / gamma + (back - sign * C / gamma) * np.exp(-gamma * flowed[-1])
        total, plastic = total + flowed[-1], plastic + sign * flowed[-1]
    return stress


@pytest.mark.parametrize("kind", ["solid", "shell", "bar"])
def test_one_element_follows_the_closed_form(kind):
    stress, strain = pulled(kind, laws.combined(E, 338.8, BACKS, TERMS), [0.01, -0.01, 0.025, -0.005, 0.0])
    assert stress == pytest.approx(closed_form(strain, E, 338.8, BACKS, TERMS), abs=4)
    assert np.ptp(stress) > 850


def test_back_stresses_turn_with_a_solid():
    """Stretched, turned by a right angle and squeezed, it yields as early as if it had not been turned."""
    steel, found = laws.combined(E, 300, ((20_000, 0),), ()), []
    for angle in (0, np.pi / 2):
        system, (group,) = cubes(steel, 1)
        stretch, turn = np.diag([0.01, -0.005, -0.005]), np.eye(3)
        for shape in [np.eye(3) + stretch * k / 10 for k in range(1, 11)]:
            deform(system, shape[None], 20)
        for step in np.linspace(0, angle, 200):
            turn = np.array([[np.cos(step), -np.sin(step), 0], [np.sin(step), np.cos(step), 0], [0, 0, 1]])
            deform(system, (turn @ shape)[None], 2)
        deform(system, (turn @ (np.eye(3) + 0.6 * stretch))[None], 200)
        found.append(np.sort(group.field("stress")[0, :3]))
    assert found[1] == pytest.approx(found[0], abs=5)
    assert np.ptp(found[0]) < 300


@pytest.mark.parametrize(("fy", "fu"), [(235, 400), (355, 490), (690, 770)])
def test_the_usual_constants_keep_the_yield_and_the_tensile_strength(fy, fu):
    steel, strain = laws.combined(E, fy, *laws.usual_cyclic_constants(fy, fu)), np.linspace(0, 0.4, 400)
    assert steel.proof_stress == pytest.approx(fy, rel=0.04)
    assert (steel.first_loading(strain) * np.exp(-strain)).max() == pytest.approx(fu, rel=0.005)


def relative_errors(strain, stress, found):
    """Their norm is the RMS along the path of strain. Rows are not evenly spaced on it, and in some of
    the closest the first coupon's stress has fallen by more than its modulus allows."""
    weights = np.sqrt(np.convolve(np.abs(np.diff(strain)), [0.5, 0.5]))
    return weights * (found - stress) / np.linalg.norm(weights * stress)


@pytest.mark.skipif(not COUPONS.is_dir(), reason="no coupon tests beside the checkout")
def test_one_set_of_constants_fits_three_coupons():
    tests = [pd.read_csv(path) for path in sorted(COUPONS.glob("*.csv"))]
    tests = [(each.e_true.to_numpy() - each.e_true[0], each.Sigma_true.to_numpy()) for each in tests]

    def constants(x):
        return 1e3 * x[0], x[1], ((x[2], x[3]), (x[4], x[5])), ((x[6], x[7]), (-x[8], x[9]))

    def misfit(x):
        return np.concatenate([relative_errors(e, s, closed_form(e, *constants(x))) for e, s in tests])

    start = np.array([200, 338.8, *np.ravel(BACKS), *np.abs(TERMS).ravel()])
    fit = least_squares(misfit, start, bounds=(start / 5, 5 * start), x_scale=start, max_nfev=8)
    best = constants(fit.x)
    for strain, stress in tests:
        turns = [0, *reversals(strain)]
        found, along = pulled("bar", laws.combined(*best), strain[turns[1:]], frames=150)
        travelled = [np.append(0, np.cumsum(np.abs(np.diff(each)))) for each in (strain[turns], along)]
        measured = np.concatenate(
            [travelled[0][k] + np.abs(strain[a:b] - strain[a]) for k, (a, b) in enumerate(pairwise(turns))]
        )
        errors = relative_errors(strain[:-1], stress[:-1], np.interp(measured, travelled[1], found))
        assert np.linalg.norm(errors) < 0.08


def cubes(material, count):
    points, cells = np.tile(25 * HEX_CORNERS, (count, 1)), np.arange(8 * count).reshape(count, 8)
    held = Support("all", cells.ravel(), (X, Y, Z))
    return build_system(
        Model("", points, (Part("cubes", "solid", cells, material),), (), (), (held,)), 1.0, 0.9
    )


def deform(system, gradients, steps):
    """Take each cube straight to its deformation gradient."""
    target = np.einsum("cij,aj->cai", gradients, 25 * HEX_CORNERS).reshape(-1, 3)
    system.nodes.own[: len(target), :3] = (target - system.nodes.position[: len(target), :3]) / steps
    time_step.advance(system, np.zeros(steps), 0.0, 0.0)


def loop_balances(concrete, amplitude, count=96):
    """(loops, cubes) each, for random closed paths: the work taken in so far, and what one loop has
    dissipated over all the work that passed in and out in it."""
    system, (group,) = cubes(concrete, count)
    corners = np.random.default_rng(0).normal(0, amplitude, (4, count, 3, 3))
    short_steps = int(max(50, 4e4 * amplitude))  # each leaves an error that grows with its strain
    corners = np.eye(3) + (corners + corners.transpose(0, 1, 3, 2)) / 2

    def work_to(target, steps=short_steps):
        deform(system, target, steps)
        work = group.field("work")[:, 0] / 50**3
        group.blocks["work"] = 0
        return work

    def stored():
        nominal, effective = group.field("stress").astype(float), group.field("effective_stress")
        product = (nominal * effective) @ [1, 1, 1, 2, 2, 2]
        traces = nominal[:, :3].sum(axis=1) * effective[:, :3].sum(axis=1)
        swelling = np.linalg.det(corners[-1])
        return swelling * ((1 + concrete.nu) * product - concrete.nu * traces) / (2 * concrete.E)

    taken, shares = [work_to(corners[-1], 300)], []
    for _ in range(8):
        before, legs = stored(), zip(np.roll(corners, 1, axis=0), corners, strict=True)
        works = np.array([work_to(a + (b - a) * k / 6) for a, b in legs for k in range(1, 7)])
        passed = np.abs(works).sum(axis=0) + concrete.fc**2 / (2 * concrete.E)
        taken.append(taken[-1] + works.sum(axis=0))
        shares.append((works.sum(axis=0) - stored() + before) / passed)
    return np.array(taken), np.array(shares)


@pytest.mark.parametrize("amplitude", [3e-4, 1e-3, 5e-3])
def test_no_cycle_of_concrete_creates_energy(amplitude):
    keys = FITTED.cdpm2_keys(30, 500)
    concrete = Cdpm2(25e3, 0.2, 30, Gf=0.13, As=keys.pop("Asoft"), **keys, cyclic=True)
    taken, shares = loop_balances(concrete, amplitude)
    assert taken.min() > 0
    assert shares.min() > -1e-4  # what single precision and finite steps leave
    assert loop_balances(replace(concrete, cyclic=False), amplitude)[1].min() < -0.003
