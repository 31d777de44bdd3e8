"""The buckle finder on shapes whose answers are known."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fe_driver.members.pier_measures import Strength, buckling
from postproc.measures.buckles import wall_profile
from postproc.measures.specimen import Specimen
from postproc.measures.walls import half_wavelength
from postproc.result import PartField, Result

RADIUS, THICKNESS, LENGTH, FILL = 444.0, 12.0, 3000.0, 1200.0
WAVE = half_wavelength(RADIUS, THICKNESS)
STEPS = np.linspace(0, 1, 11)
HALF, WHOLE = (Specimen({"tube": "tube"}, THICKNESS, mirrors=mirrors) for mirrors in ((1,), ()))


def tube(shape, quadrants=2):
    """A result whose frames are `shape(points, share)`."""
    rays = 6 * quadrants + (quadrants < 4)
    z, angle = np.meshgrid(np.linspace(0, LENGTH, 121), np.arange(rays) * math.pi / 12, indexing="ij")
    points = np.stack([RADIUS * np.cos(angle), RADIUS * np.sin(angle), z], axis=-1).reshape(-1, 3)
    grid = np.arange(len(points)).reshape(z.shape)
    cells = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=-1).reshape(-1, 4)
    displacement = np.array([shape(points, share) - points for share in STEPS])
    field = PartField("shell", cells, np.zeros((len(STEPS), len(cells), 6)), THICKNESS)
    return Result(points, STEPS, displacement, {"tube": field}, {})


def buckle_of(shape, quadrants=2):
    """The position as a pier names it, and the largest bulge."""
    result = tube(shape, quadrants)
    profile = wall_profile(result, HALF if quadrants == 2 else WHOLE)
    push = SimpleNamespace(result=result, frames=slice(None), frame_travel=100 * STEPS, reverses=False)
    found = buckling(profile, FILL, push, Strength({}, 1, [], fell=False))
    return found.values["buckling_position"], found.buckles[0]


def swell(points, outward):
    return points + points * [1, 1, 0] * (outward / RADIUS)[:, None]


def bulge(points, height, amplitude):
    """One wave, on the +x side only."""
    along = np.clip((points[:, 2] - height) / (2 * WAVE), -0.5, 0.5)
    return swell(points, amplitude * np.cos(np.pi * along) ** 2 * np.maximum(points[:, 0] / RADIUS, 0) ** 2)


def bend(points, curvature):
    if not curvature:
        return points
    x, y, z = points.T
    arm = 1 / curvature - x
    return np.stack([1 / curvature - arm * np.cos(curvature * z), y, arm * np.sin(curvature * z)], axis=1)


def ovalise(points, amplitude):
    angle = np.arctan2(points[:, 1], points[:, 0])
    return swell(points, amplitude * np.cos(2 * angle) * np.sin(np.pi * points[:, 2] / LENGTH) ** 2)


@given(st.tuples(*[st.floats(-1, 1)] * 3))
def test_rigid_motion_is_no_buckle(turn):
    where, found = buckle_of(
        lambda p, s: Rotation.from_rotvec(s * np.array(turn)).apply(p) + 300 * s, quadrants=4
    )
    assert (where, found.onset) == ("none", None)
    assert found.amplitude < 1e-6


@pytest.mark.parametrize(
    "shape",
    [
        lambda p, s: bend(p, s * 1e-4),
        lambda p, s: ovalise(p, 20 * s),
        lambda p, s: swell(p, np.full(len(p), 10 * s)),
        lambda p, s: p + s * 0.03 * p[:, [2]] * [1, 0, 0],
    ],
    ids=["pure bending", "ovalisation", "swelling", "shear"],
)
def test_smooth_deformation_is_no_buckle(shape):
    where, found = buckle_of(shape)
    assert where == "none"
    assert found.amplitude < 1.5  # what is left of movements of 10 to 450 mm


@pytest.mark.parametrize("quadrants", [2, 4])
@pytest.mark.parametrize(
    ("height", "amplitude", "position"),
    [(150, 15, "base"), (1350, 15, "above_fill"), (1350, -15, "above_fill")],
)
def test_a_bulge_is_measured_through_bending_and_ovalisation(height, amplitude, position, quadrants):
    where, found = buckle_of(
        lambda p, s: bend(ovalise(bulge(p, height, amplitude * s), 4 * s), s * 5e-5), quadrants
    )
    assert (where, found.z) == (position, pytest.approx(height))
    assert found.amplitude == pytest.approx(15, rel=0.03)
    assert found.onset == pytest.approx(100 * (THICKNESS / 4) / 15, rel=0.03)


@pytest.mark.parametrize(("second", "position"), [(12, "both"), (4, "base")])
def test_a_second_buckle_counts_when_it_rivals_the_first(second, position):
    where, found = buckle_of(lambda p, s: bulge(bulge(p, 150, 20 * s), 1350, second * s))
    assert (where, found.z) == (position, pytest.approx(150))


def test_a_wall_held_by_a_diaphragm_is_not_dented():
    held = tube(lambda p, s: swell(p, 8 * s * (1 - np.exp(-(((p[:, 2] - FILL) / 50) ** 2)))))
    assert wall_profile(held, HALF).bulge.max() > 7
    assert wall_profile(held, HALF, stiffened=[FILL]).bulge.max() < 0.1
