"""The settings that a first licensed run would meet."""

import ctypes
import shutil
import subprocess

import numpy as np
import pytest

from fe_driver.solvers.lsdyna.adapter import read_pace
from tests.lsdyna.keyword_file import KeywordFile, fields
from tests.lsdyna.specimens import SPECIMENS, deck_text, specimen


def written(name, folder, **settings):
    return KeywordFile(deck_text(specimen(name)[1], folder, **settings))


@pytest.mark.parametrize("cautious", [False, True])
def test_contact_follows_the_scaled_masses_and_leaves_the_step_stable(tmp_path, cautious):
    deck = written("push_out", tmp_path, cautious=cautious)
    (control,) = deck.all("CONTROL_CONTACT")
    assert fields(control[5])[1] == 1
    # A spring is SLSFAC SF m / (2 dt^2), with m the reduced mass, and a node is in up to four segments.
    scale = max(max(card) for card in deck.cards("CONTACT_AUTOMATIC_SURFACE_TO_SURFACE_ID", 3))
    springs = 4 * fields(control[0])[0] * scale / 2
    elements = (2 * deck.cards("CONTROL_TIMESTEP")[0][1]) ** 2
    assert springs + elements < 4  # the squared frequency times the squared step


@pytest.mark.parametrize("name", SPECIMENS)
def test_the_motion_has_no_jump_in_speed_for_an_output_to_catch(tmp_path, name):
    deck = written(name, tmp_path)
    curves = [deck.curves[int(card[3])] for card in deck.cards("BOUNDARY_PRESCRIBED_MOTION_RIGID")]
    (time, travel), start = (
        next(curve for curve in curves if curve[:, 1].any()).T,
        read_pace(tmp_path).starts[-2],
    )
    speed = np.diff(travel) / np.diff(time)
    assert np.abs(np.diff(speed)).max() < 1e-3 * np.abs(speed).max()
    outputs = (time[(time > start) & (time < time[-2])] - start) / deck.cards("DATABASE_BNDOUT")[0][0]
    assert np.isclose(outputs, outputs.round(), rtol=0, atol=1e-3).mean() < 0.005


def test_the_concrete_alone_takes_the_chosen_formulation(tmp_path):
    deck = written("push_out", tmp_path, options={"concrete_element": -1, "concrete_hourglass": 3})
    parts = [part.name for part in specimen("push_out")[1].parts]
    chosen = zip(deck.cards("SECTION_SOLID"), deck.cards("HOURGLASS"), strict=True)
    found = {parts[int(section[0]) - 1]: (section[1], control[1]) for section, control in chosen}
    assert found == {"tube": (1, 6), "diaphragm": (1, 6), "concrete": (-1, 3)}


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_bond_function_is_the_model_codes_law(tmp_path):
    deck, (member, model) = written("shear_beam", tmp_path), specimen("shear_beam")
    (function,), (coupling,) = deck.all("DEFINE_FUNCTION"), deck.all("CONSTRAINED_BEAM_IN_SOLID")
    assert (fields(coupling[0])[7], fields(coupling[1])[3]) == (1, -int(function[0]))
    (tmp_path / "bond.c").write_text("\n".join(["#include <math.h>", *function[1:]]))
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "bond.so", "bond.c", "-lm"], cwd=tmp_path, check=True)
    force = ctypes.CDLL(str(tmp_path / "bond.so"))[function[1].split()[1].partition("(")[0]]
    force.argtypes, force.restype = [ctypes.c_float] * 2, ctypes.c_float
    bond = model.part("bars").bond
    most = 2.5 * member.fc**0.5 * np.pi * member.bar_diameter * 10
    found = [force(slip, 10) / most for slip in (0, 0.3, -0.3, 1.5, (2 + bond.s3) / 2, 30)]
    assert found == pytest.approx([0, 0.3**0.4, -(0.3**0.4), 1, 0.7, 0.4], rel=1e-4)
