import dataclasses
import tempfile
from functools import cache
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fe_driver.members import laws
from fe_driver.model import HEX_FACES, Action, CurveConcrete, Steel, Z
from fe_driver.solvers import DeckSettings
from fe_driver.solvers.abaqus.adapter import AbaqusDeck
from fe_driver.solvers.calculix.adapter import CalculixDeck
from fe_driver.solvers.decks.explicit_pace import Pace
from fe_driver.solvers.decks.templates import render
from postproc.elements import quad_areas, unit
from postproc.errors import InputError
from tests.inp.deck_syntax import check, named, parse
from tests.inp.small_models import coarse, deck_text, half_tube, press_then_push

BOX = {"D": None, "H": 200, "B": 150, "t": 5}
SPECIMENS = {
    "pier": ("pier", {}),
    "ring pier": ("pier", {"wd": 150, "n": 0}),
    "full pier": ("pier", {"fill_ratio": 1, "symmetry": False}),
    "hollow pier": ("pier", {"fill_ratio": 0}),
    "stub": ("stub_column", {}),
    "shear": ("shear_beam", {"rho": 0.02, "rib": True, "P_over_P0": 0.1, "tail": 200}),
    "push-out": ("push_out", {}),
    "bending": ("bending_beam", {}),
    "column": ("column", {"e_bottom": 0}),
    "box column": ("column", BOX),
    "box shear": ("shear_beam", BOX | {"tail": 200}),
    "box push-out": ("push_out", BOX),
}
DIALECTS = {
    "calculix": ("calculix", {}, "solid"),
    "standard": ("abaqus", {}, "solid"),
    "standard shells": ("abaqus", {}, "shell"),
    "explicit": ("abaqus", {"procedure": "explicit"}, "solid"),
    "explicit shells": ("abaqus", {"procedure": "explicit"}, "shell"),
}


@cache
def model_of(specimen, solver="abaqus", tube="solid"):
    kind, values = SPECIMENS[specimen]
    return coarse(kind, solver, **values, tube_elements="solid" if kind == "push_out" else tube)[1]


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("specimen", SPECIMENS)
def test_every_member_has_a_whole_deck(specimen, dialect, tmp_path):
    solver, options, tube = DIALECTS[dialect]
    model = model_of(specimen, solver, tube)
    cards = parse(deck_text(model, tmp_path, solver, options=options, cautious=tube == "shell"))
    check(cards)
    assert len(named(cards, "STEP")) == len(model.stages) + (solver == "calculix" and bool(model.contacts))
    assert len(named(cards, "RIGID BODY")) == len(model.bodies)
    frictions = [card.numbers()[0][0] for card in named(cards, "FRICTION")]
    assert frictions == [contact.friction for contact in model.contacts if contact.friction]


extreme = st.floats(1e-30, 1e30) | st.sampled_from(
    [1 / 3, 1e-5 / 3, 123456789.123456789, 9.9999999999999999e9]
)
hostile = st.text() | st.sampled_from(
    ["x\n*END STEP", "*INCLUDE, INPUT=a", "{{ 1/0 }}", "a,b\r\n", "柱" * 200]
)


@settings(max_examples=25)
@given(st.sampled_from(list(DIALECTS)), hostile, st.integers(1, 999_990_000), extreme, extreme, extreme)
def test_nothing_overflows_or_dangles(dialect, title, first_id, length, load, modulus):
    solver, options, tube = DIALECTS[dialect]
    plain = model_of("hollow pier" if tube == "shell" else "stub", solver, tube)
    steel = Steel(modulus, 0.3, ((0.0, load), (length, 2 * load)), density=length)
    model = dataclasses.replace(
        plain,
        title=title,
        points=-length * plain.points if solver == "abaqus" else length * plain.points,
        parts=(dataclasses.replace(plain.parts[0], material=steel), *plain.parts[1:]),
        stages=tuple(
            dataclasses.replace(stage, name=title, motions=(Action("head", Z, -load),))
            for stage in plain.stages
        ),
    )
    procedure = options.get("procedure", "standard")
    context = {
        "model": model,
        "deck": (AbaqusDeck if solver == "abaqus" else CalculixDeck)(model, first_id),
        "cautious": False,
        "options": {
            "procedure": procedure,
            "concrete_after_peak": "hold",
            "dilation_angle": 38.0,
            "viscosity": 1 / modulus,
        },
        "pace": Pace(length, (load,) * len(model.stages)),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        template = f"abaqus/{procedure}.inp.j2" if solver == "abaqus" else "calculix/model.inp.j2"
        render(template, path, DeckSettings(), context)
        cards = parse(path.read_text())
    check(cards)
    assert len(named(cards, "STEP")) == len(model.stages) + (solver == "calculix" and bool(model.contacts))
    np.testing.assert_allclose(np.array(named(cards, "NODE")[0].numbers())[:, 1:], model.points, rtol=1e-11)
    np.testing.assert_allclose(
        named(cards, "PLASTIC")[0].numbers(), [[load, 0], [2 * load, length]], rtol=1e-9
    )


def test_ids_past_the_limit_are_refused():
    with pytest.raises(ValueError, match="cannot be written"):
        AbaqusDeck(model_of("stub"), first_id=999_999_990)


@pytest.mark.parametrize("spoil", [("NAME=LEADER_WALL", "NAME=X"), ("NSET, NSET=BODY_HEAD", "NSET, NSET=X")])
def test_the_checker_notices_a_dangling_name(spoil, tmp_path):
    with pytest.raises((AssertionError, KeyError)):
        check(parse(deck_text(model_of("stub"), tmp_path, "abaqus").replace(*spoil)))


def test_meshio_reads_the_same_mesh(tmp_path):
    model = model_of("shear", tube="shell")
    text = deck_text(model, tmp_path, "abaqus")
    # meshio keeps only the last *NODE block, which would be a reference point.
    (tmp_path / "mesh.inp").write_text(text[: text.index("*MATERIAL")])
    mesh = meshio.read(tmp_path / "mesh.inp")
    np.testing.assert_allclose(mesh.points, model.points, atol=1e-8)
    for block, part in zip(mesh.cells, model.parts, strict=True):
        np.testing.assert_array_equal(block.data, part.cells)


# From the manual's drawing of the brick, numbered from 1; these normals point inwards.
MANUAL_FACES = {"S1": "1234", "S2": "5876", "S3": "1562", "S4": "2673", "S5": "3784", "S6": "4851"}


@pytest.mark.parametrize("tube", ["solid", "shell"])
@pytest.mark.parametrize("specimen", ["pier", "shear", "push-out", "box column", "box shear", "box push-out"])
def test_paired_surfaces_face_each_other_and_rigid_ones_lead(specimen, tube, tmp_path):
    assert [set(face) for face in HEX_FACES + 1] == [set(map(int, face)) for face in MANUAL_FACES.values()]
    cards = parse(deck_text(model_of(specimen, tube=tube), tmp_path, "abaqus"))
    nodes = {row[0]: np.array(row[1:], float) for card in named(cards, "NODE") for row in card.rows}
    elements = {row[0]: (card, row) for card in named(cards, "ELEMENT") for row in card.rows}
    rigid = {row[0] for card in named(cards, "ELSET") for row in card.rows}
    faces = MANUAL_FACES | {"SPOS": "4321", "SNEG": "1234"}
    surfaces = {card.parameters["NAME"]: card.rows for card in named(cards, "SURFACE")}
    for pair in named(cards, "CONTACT PAIR"):
        secondary, main = (
            np.array([[nodes[elements[e][1][int(n)]] for n in faces[face]] for e, face in surfaces[name]])
            for name in pair.rows[0]
        )
        assert elements[surfaces[pair.rows[0][0]][0][0]][0].parameters["ELSET"] not in rigid
        gaps = np.linalg.norm(secondary.mean(axis=1)[:, None] - main.mean(axis=1), axis=2)
        i, j = np.unravel_index(gaps.argmin(), gaps.shape)
        assert unit(quad_areas(secondary[i])) @ unit(quad_areas(main[j])) < -0.99


@given(st.floats(10, 250), st.floats(0.6, 1.6), st.floats(0.01, 0.25), st.floats(0.02, 20), st.floats(0, 20))
def test_damage_tables_obey_the_rules_of_abaqus(fc, stiffness, tension, Gf, confinement):
    E, ft = stiffness * laws.concrete_modulus(fc), tension * fc
    tube = half_tube(press_then_push(1, 1), around=2, along=1)
    for concrete in (laws.han_concrete(E, fc, ft, Gf, confinement), laws.popovics_concrete(E, fc, ft, Gf)):
        model = dataclasses.replace(tube, parts=(dataclasses.replace(tube.parts[0], material=concrete),))
        with tempfile.TemporaryDirectory() as folder:
            cards = parse(deck_text(model, Path(folder), "abaqus"))
        table = {c.keyword: np.array(c.numbers()).T for c in cards if c.keyword.startswith("CONCRETE")}
        stress, inelastic = table["CONCRETE COMPRESSION HARDENING"]
        damage, at = table["CONCRETE COMPRESSION DAMAGE"]
        assert (at == inelastic).all() and stress.max() == pytest.approx(fc) and stress.min() > 0
        assert_admissible(inelastic, stress, damage, E)
        (strength,), (energy,) = table["CONCRETE TENSION STIFFENING"]
        damage, opening = table["CONCRETE TENSION DAMAGE"]
        assert_admissible(opening, strength * (1 - opening * strength / (2 * energy)), damage, E)


def assert_admissible(inelastic, stress, damage, E):
    """The manual's conversion; for a crack opening it takes a specimen length of 1."""
    plastic = inelastic - damage / (1 - damage) * stress / E
    assert inelastic[0] == damage[0] == 0
    assert (np.diff(inelastic) > 0).all() and (np.diff(plastic) > 0).all()
    assert (np.diff(damage) >= 0).all() and damage.max() <= 0.99 + 1e-12


def test_a_curve_that_snaps_back_is_refused():
    with pytest.raises(ValueError, match="must start from yield and rise"):
        AbaqusDeck.compression_table(CurveConcrete(30e3, 0.2, 30, 3, 0.1, ((0, 30), (1e-5, 3))))


@pytest.mark.parametrize("procedure", ["standard", "explicit"])
def test_a_cycled_pier_has_abaqus_own_combined_hardening_and_every_turn(procedure, tmp_path):
    model = coarse("pier", "abaqus", amplitudes=[10, 30], amplitude_unit="mm")[1]
    cards = parse(deck_text(model, tmp_path, "abaqus", options={"procedure": procedure}))
    check(cards)
    steel, plastic = model.parts[0].material, named(cards, "PLASTIC")[0]
    assert plastic.parameters["HARDENING"] == "COMBINED"
    assert int(plastic.parameters["NUMBER BACKSTRESSES"]) == len(steel.backstresses) > 1
    assert plastic.numbers() == [pytest.approx([steel.hardening[0][1], *np.ravel(steel.backstresses)])]
    sizes = named(cards, "CYCLIC HARDENING")[0].numbers()
    assert np.array(sizes) == pytest.approx(np.array(steel.hardening)[:, ::-1])
    if procedure == "standard":
        rows = [row for card in named(cards, "BOUNDARY") for row in card.rows]
        turns = [float(row[3]) for row in rows if len(row) == 4 and row[1] == "1"]
    else:
        curves = [np.concatenate(card.numbers())[1::2] for card in named(cards, "AMPLITUDE")]
        (turns,) = [curve for curve in curves if curve.max() > 0]
    assert list(turns[-5:]) == [10, -10, 30, -30, 0]


def test_explicit_amplitudes_carry_each_load_through_the_stages(tmp_path):
    model = half_tube(press_then_push(500.0, 7.0))
    cards = parse(deck_text(model, tmp_path, "abaqus", options={"procedure": "explicit"}))
    first, second = (card.numbers()[0][0] for card in named(cards, "DYNAMIC"))
    amplitudes = {card.parameters["NAME"]: card.numbers()[0] for card in named(cards, "AMPLITUDE")}
    loads = {
        (card.keyword, card.rows[0][1]): amplitudes[card.parameters["AMPLITUDE"]]
        for card in cards
        if "AMPLITUDE" in card.parameters
    }
    assert loads == {
        ("CLOAD", "3"): pytest.approx([0, 0, first, -500, first + second, -500]),
        ("BOUNDARY", "1"): pytest.approx([0, 0, first, 0, first + second, 7]),
    }
    slow = parse(deck_text(model, tmp_path, "abaqus", options={"procedure": "explicit"}, cautious=True))
    assert named(slow, "DYNAMIC")[1].numbers()[0][0] == pytest.approx(2 * second, rel=0.01)


@pytest.mark.parametrize("option", [{"dilation_angle": 80}, {"viscosity": -1}, {"rate": float("nan")}])
def test_options_out_of_range_are_named(option, tmp_path):
    with pytest.raises(InputError, match=next(iter(option))):
        deck_text(model_of("stub"), tmp_path, "abaqus", options=option)
