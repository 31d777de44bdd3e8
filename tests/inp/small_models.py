"""Models small enough to solve in a moment, meshed here so that they owe nothing to the product's mesher."""

import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from fe_driver.members import get_member
from fe_driver.model import RX, RY, RZ, Action, Elastic, Model, Part, RigidBody, Stage, Support, X, Y, Z
from fe_driver.solvers import LOG_NAME, DeckSettings, Launch, get_solver

ALL = (X, Y, Z, RX, RY, RZ)
ELASTIC = Elastic(200e3, 0.3)


def grid(xs, ys, zs, first=0):
    points = np.stack(np.meshgrid(xs, ys, zs, indexing="ij"), axis=-1).astype(float)
    ids = first + np.arange(points[..., 0].size).reshape(points.shape[:3])
    low, high = slice(None, -1), slice(1, None)
    square = [(low, low), (high, low), (high, high), (low, high)]
    cells = np.stack([ids[i, j, k].ravel() for k in (low, high) for i, j in square], axis=1)
    return points.reshape(-1, 3), cells


def where(points, axis, value):
    return np.flatnonzero(np.isclose(points[:, axis], value))


def half_tube(stages, D=200.0, t=5.0, L=1000.0, material=ELASTIC, around=16, along=12):
    polar, cells = grid([D / 2 - t, D / 2], np.linspace(0, np.pi, around + 1), np.linspace(0, L, along + 1))
    r, angle, z = polar.T
    points = np.column_stack([r * np.cos(angle), r * np.sin(angle), z])
    base, head = where(points, Z, 0), where(points, Z, L)
    return Model(
        "half tube",
        points,
        (Part("tube", "solid", cells, material),),
        (RigidBody("base", base, (0, 0, 0), ALL), RigidBody("head", head, (0, 0, L), (Y, RX, RZ))),
        stages,
        (Support("symmetry", np.setdiff1d(where(points, Y, 0), [*base, *head]), (Y, RX, RZ)),),
    )


def press_then_push(force, sway, frames=2):
    return (
        Stage("press", forces=(Action("head", Z, -force),), frames=1),
        Stage("push", motions=(Action("head", X, sway),), frames=frames),
    )


def solve(model, folder, settings=None, solver="calculix", launch=None):
    adapter, settings, launch = get_solver(solver), settings or DeckSettings(), launch or Launch()
    folder.mkdir(exist_ok=True, parents=True)
    adapter.write_deck(model, folder, settings)
    run(adapter.commands(launch, settings), folder)
    return adapter.outcome(folder)


def run(commands, folder):
    with (folder / LOG_NAME).open("w") as log:
        for command in commands:
            subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                timeout=900,
                env=os.environ | {"OMP_NUM_THREADS": "1"},
            )


def coarse(kind, solver, increments=None, **values):
    """A product member on its coarsest mesh, and its model."""
    member = get_member(kind)
    values = member.example | {"refinement": 0.3} | values
    given = {key: value for key, value in values.items() if value is not None}
    member = member.create(given, get_solver(solver).capabilities)
    model = member.build(kind)
    if increments:
        stages = tuple(replace(stage, frames=increments if stage.motions else 1) for stage in model.stages)
        model = replace(model, stages=stages)
    return member, model


def deck_text(model, folder, solver, **settings):
    get_solver(solver).write_deck(model, folder, DeckSettings(**settings))
    return (folder / "model.inp").read_text()


needs_ccx = pytest.mark.skipif(shutil.which("ccx") is None, reason="CalculiX is not installed")
