"""Time steps and periods against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fe_driver.model import Action, Elastic, Model, Part, RigidBody, Stage, X, Y, Z
from fe_driver.solvers.decks.explicit_pace import Pace, body_inertia, estimate_pace

STEEL = Elastic(200e3, 0.3)
BAR_SPEED = math.sqrt(STEEL.E / STEEL.density)
RADIUS, THICKNESS, AROUND = 100.0, 4.0, 32


def tube(length, layers, dof):
    angle, z = np.meshgrid(np.arange(AROUND) * 2 * np.pi / AROUND, np.linspace(0, length, layers + 1))
    points = np.column_stack([RADIUS * np.cos(angle).ravel(), RADIUS * np.sin(angle).ravel(), z.ravel()])
    ids = np.arange(len(points)).reshape(z.shape)
    turned = np.roll(ids, -1, axis=1)
    cells = np.stack([ids[:-1], turned[:-1], turned[1:], ids[1:]], axis=-1).reshape(-1, 4)
    head = RigidBody("head", ids[-1], (0, 0, length), ())
    stage = Stage("move", motions=(Action("head", dof, 1.0),))
    return Model("", points, (Part("tube", "shell", cells, STEEL, THICKNESS),), (head,), (stage,))


def test_a_shells_step_is_its_width_over_the_plate_wave_speed():
    pace = estimate_pace(tube(1000, 100, Z))
    assert pace.time_step == pytest.approx(10 * math.sqrt(1 - 0.3**2) / BAR_SPEED, rel=3e-3)
    assert pace.durations == pytest.approx([30_000 * pace.time_step], rel=5e-3)


def test_a_long_rod_takes_twenty_axial_periods():
    assert estimate_pace(tube(8000, 800, Z)).durations == pytest.approx([20 * 4 * 8000 / BAR_SPEED], rel=0.01)


def test_a_slender_beam_takes_twenty_bending_periods():
    frequency = (math.pi / 2 / 8000) ** 2 * BAR_SPEED * RADIUS / math.sqrt(2)
    assert estimate_pace(tube(8000, 400, X)).durations == pytest.approx([40 * math.pi / frequency], rel=0.01)


def test_a_body_is_twice_as_heavy_as_the_scaled_masses_on_its_nodes():
    model = tube(1000, 100, Z)
    half_layer = STEEL.density * 2 * math.pi * RADIUS * THICKNESS * 5
    found = body_inertia(model, model.bodies[0], 3 * estimate_pace(model).time_step)
    assert found == pytest.approx([18 * half_layer, 18 * half_layer * RADIUS**2], rel=0.015)


def test_frames_divide_the_load_evenly():
    pace = Pace(1e-6, (0.2, 3.0))
    assert pace.load_time(pace.frame_times(1, 4)) == pytest.approx([1.25, 1.5, 1.75, 2], abs=1e-6)
    assert pace.load_time(np.array([0, 0.1, 0.2, 9])) == pytest.approx([0, 0.5, 1, 2])


def test_a_pinned_column_is_paced_by_its_sway():
    rod = tube(8000, 400, Z)
    pins = tuple(RigidBody(name, rod.bodies[0].nodes, (0, 0, 8000), (X, Y)) for name in ("head", "base"))
    frequency = (math.pi / 8000) ** 2 * BAR_SPEED * RADIUS / math.sqrt(2)
    durations = estimate_pace(replace(rod, bodies=pins)).durations
    assert durations == pytest.approx([120 * math.pi / frequency], rel=0.01)
