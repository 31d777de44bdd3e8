"""What LS-DYNA would refuse, or worse, accept: loose references, faces back to back, overflowing fields."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from fe_driver.model import Cdpm2, Steel
from fe_driver.solvers import DeckSettings
from fe_driver.solvers.decks import bulk
from fe_driver.solvers.decks.explicit_pace import estimate_pace
from fe_driver.solvers.decks.templates import render
from fe_driver.solvers.lsdyna.adapter import read_pace
from fe_driver.solvers.lsdyna.deck import LsDynaDeck, card
from postproc.errors import InputError
from tests.lsdyna.keyword_file import KeywordFile, fields, keywords
from tests.lsdyna.specimens import LSDYNA, SPECIMENS, deck_text, specimen

# keyword: {(card, field): what it names}
REFERENCES = {
    "PART": {(0, 1): "section", (0, 2): "material", (0, 4): "hourglass"},
    "MAT_PIECEWISE_LINEAR_PLASTICITY": {(1, 2): "curve"},
    "MAT_DAMAGE_3": {(0, 7): "curve"},
    "DATABASE_BINARY_D3PLOT": {(0, 1): "curve"},
    "CONSTRAINED_BEAM_IN_SOLID": {(0, 0): "part", (0, 1): "part"},
    "CONTACT_AUTOMATIC_SURFACE_TO_SURFACE_ID": {(1, 0): "SEGMENT", (1, 1): "SEGMENT"},
    "CONSTRAINED_NODAL_RIGID_BODY_INERTIA": {(0, 2): "NODE_LIST", (0, 3): "node", (1, 5): "node"},
    "BOUNDARY_PRESCRIBED_MOTION_RIGID": {(0, 0): "body", (0, 3): "curve"},
    "LOAD_RIGID_BODY": {(0, 0): "body", (0, 2): "curve"},
    "BOUNDARY_SPC_SET": {(0, 0): "NODE_LIST"},
    "DATABASE_CROSS_SECTION_SET_ID": {
        (1, 0): "NODE_LIST",
        (1, 1): "SOLID",
        (1, 2): "BEAM",
        (1, 3): "SHELL_LIST",
    },
}
DEFINERS = {
    "section": "SECTION_",
    "material": "MAT_",
    "hourglass": "HOURGLASS",
    "curve": "DEFINE_CURVE",
    "part": "PART",
    "body": "CONSTRAINED_NODAL",
} | {kind: f"SET_{kind}" for kind in ("NODE_LIST", "SEGMENT", "SOLID", "BEAM", "SHELL_LIST")}


def check_references(deck):
    defined = {
        kind: [int(lines[0][:10]) for name, lines in deck.keywords if name.startswith(start)]
        for kind, start in DEFINERS.items()
    } | {"node": list(deck.node_ids)}
    for ids in (*defined.values(), defined["part"] + defined["body"]):
        assert len(set(ids)) == len(ids)
    for name, places in REFERENCES.items():
        for lines in deck.all(name):
            named = [(fields(lines[line])[field], kind) for (line, field), kind in places.items()]
            assert any(value for value, _ in named)
            assert all(value in defined[kind] for value, kind in named if value), (name, named)
    listed = {"NODE_LIST": deck.node_ids, "SEGMENT": deck.node_ids}
    for kind in ("SOLID", "SHELL", "BEAM"):
        rows = deck.elements(kind)
        assert np.isin(rows[:, 1], defined["part"]).all() and np.isin(rows[:, 2:], deck.node_ids).all()
        listed[kind.replace("SHELL", "SHELL_LIST")] = rows[:, 0]
    for kind, ids in listed.items():
        assert all(len(members) and np.isin(members, ids).all() for members in deck.sets(kind).values())
    watched = [node for line in deck.lines("DATABASE_HISTORY_NODE") for node in fields(line)]
    assert np.isin(watched, deck.node_ids).all()
    for curve in deck.curves.values():
        assert (np.diff(curve[:, 0]) > 0).all()


def check_layout(text):
    assert text.isascii() and text.startswith("*KEYWORD\n") and text.endswith("\n*END\n")
    assert all(0 < len(line) <= 80 for line in text.splitlines())
    cards = [line for name, lines in keywords(text) if name != "DEFINE_FUNCTION" for line in lines]
    assert not any("," in line for line in cards)  # it would mean free format


@pytest.fixture(scope="module", params=SPECIMENS)
def deck(request, tmp_path_factory):
    text = deck_text(specimen(request.param)[1], tmp_path_factory.mktemp("deck"))
    check_layout(text)
    return KeywordFile(text)


def test_every_reference_exists_once(deck):
    check_references(deck)


def test_no_node_is_constrained_twice(deck):
    sets = deck.sets("NODE_LIST")
    rigid = np.concatenate([sets[each[2]] for each in deck.cards("CONSTRAINED_NODAL_RIGID_BODY_INERTIA")])
    assert len(np.unique(rigid)) == len(rigid)
    for support in deck.cards("BOUNDARY_SPC_SET"):
        assert not np.isin(sets[support[0]], rigid).any()
        if np.isin(sets[support[0]], deck.elements("BEAM")[:, 2:]).any():  # only along a bar that slips
            assert support[2:] == [0, 0, 1, 0, 0, 0] and deck.cards("CONSTRAINED_BEAM_IN_SOLID")[0][7] == 1


def test_contact_normals_face_each_other(deck):
    def faces(sid):
        corners = deck.points[deck.index(deck.sets("SEGMENT")[sid].reshape(-1, 4))]
        normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
        return corners.mean(axis=1), normals / np.linalg.norm(normals, axis=1, keepdims=True)

    for follower, leader, *_ in deck.cards("CONTACT_AUTOMATIC_SURFACE_TO_SURFACE_ID", 1):
        (centres, normals), (other_centres, other_normals) = faces(follower), faces(leader)
        nearest = KDTree(other_centres).query(centres)[1]
        assert ((normals * other_normals[nearest]).sum(axis=1) < -0.9).all()
        # Each surface lies in front of the other, not behind it.
        assert (((other_centres[nearest] - centres) * normals).sum(axis=1) > -1e-3).all()


def test_a_cross_section_has_its_nodes_on_the_far_face_of_one_layer(deck):
    sections = deck.cards("DATABASE_CROSS_SECTION_SET_ID", 1)
    assert sections
    for nsid, *element_sets in sections:
        kind = ("SOLID", "BEAM", "SHELL")[int(np.flatnonzero(element_sets)[0])]
        rows = deck.elements(kind)
        layer = rows[np.isin(rows[:, 0], deck.sets(kind.replace("SHELL", "SHELL_LIST"))[nsid])]
        nodes = np.unique(layer[:, 2:])
        z = deck.points[deck.index(nodes), 2]
        assert len(np.unique(layer[:, 1])) == 1 and len(np.unique(z.round(4))) == 2
        assert list(deck.sets("NODE_LIST")[nsid]) == list(nodes[z > z.mean()])


def magnitudes(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@settings(max_examples=15)
@given(
    length=magnitudes(-6, 6),
    stress=magnitudes(-9, 12),
    density=magnitudes(-20, 10),
    first_id=st.sampled_from([1, 9_999_900, 99_990_000]),
    title=st.text() | st.sampled_from(["*END\n*KEYWORD", "$ &x, 1", "x" * 500, "{{ 1/0 }}", "\r*INCLUDE"]),
)
def test_extreme_values_ids_and_titles_keep_to_their_fields(
    tmp_path_factory, length, stress, density, first_id, title
):
    def scaled(material):
        changes = {"E": material.E * stress, "density": density}
        if isinstance(material, Steel):
            changes["hardening"] = tuple((strain, value * stress) for strain, value in material.hardening)
        if isinstance(material, Cdpm2):
            changes |= {"fc": material.fc * stress, "ft": material.ft * stress}
        return replace(material, **changes)

    usual = specimen("shear_beam")[1]
    model = replace(
        usual,
        title=title,
        points=-usual.points * length,
        parts=tuple(replace(p, material=scaled(p.material), section=p.section * length) for p in usual.parts),
        bodies=tuple(replace(b, reference=tuple(-length * np.array(b.reference))) for b in usual.bodies),
        cuts=tuple(
            replace(cut, name=title, point=tuple(-length * np.array(cut.point))) for cut in usual.cuts
        ),
        contacts=tuple(replace(contact, name=title) for contact in usual.contacts),
        stages=tuple(replace(stage, name=title) for stage in usual.stages),
    )
    folder, pace = tmp_path_factory.getbasetemp(), estimate_pace(model)
    expected = [name for name, _ in keywords(deck_text(usual, folder))]
    context = {"model": model, "deck": LsDynaDeck(model, pace, first_id), "card": card, "cautious": False}
    render(
        "lsdyna/model.k.j2",
        folder / "extreme.k",
        DeckSettings(),
        context | {"options": LSDYNA.chosen_options(DeckSettings())},
    )
    text = (folder / "extreme.k").read_text()
    check_layout(text)
    deck = KeywordFile(text)
    assert [name for name, _ in deck.keywords] == expected
    check_references(deck)
    assert deck.node_ids[0] == first_id
    assert np.allclose(deck.points[: len(model.points)], model.points, rtol=1e-9, atol=1e-90)
    concrete = model.part("concrete").material
    written = deck.cards("MAT_CDPM")[0]
    assert [written[i] for i in (1, 2, 7)] == pytest.approx(
        [density, concrete.E, concrete.fc], rel=1e-4, abs=0
    )
    assert deck.cards("CONTROL_TERMINATION")[0][0] == pytest.approx(sum(pace.durations), rel=1e-4, abs=0)


def test_ids_beyond_eight_digits_are_refused():
    model = specimen("pier")[1]
    with pytest.raises(ValueError, match="do not fit in 8"):
        LsDynaDeck(model, estimate_pace(model), 99_999_990).node_lines()


@given(
    st.lists(
        st.floats(-1e300, 1e300, allow_subnormal=False) | st.integers(-(10**9) + 1, 10**10 - 1), max_size=8
    )
)
def test_a_card_has_ten_characters_for_each_value(values):
    line = card(*values)
    assert len(line) == 10 * len(values)
    assert fields(line) == pytest.approx(values, rel=5e-3, abs=0)
    for written, value in zip(fields(line), values, strict=True):
        if isinstance(value, int) or 1e-2 < abs(value) < 1e8:
            assert written == (value if isinstance(value, int) else pytest.approx(value, rel=5e-6))


@pytest.mark.parametrize("values", [[10**10], [float("nan")], [None], ["two words"], ["*END"], [1] * 9])
def test_a_card_refuses_what_it_cannot_hold(values):
    with pytest.raises(ValueError):
        card(*values)


@settings(max_examples=150)
@given(
    st.lists(st.floats(-1e99, 1e99) | st.sampled_from([9.9999999996, 0.1, 1e23, -999.99999999]), min_size=1),
    st.sampled_from([10, 16, 19, 20]),
)
def test_blocks_of_reals_are_what_python_would_print(values, width):
    text = bulk.lines((np.array(values), width))
    assert {len(line) for line in text.splitlines()} == {width}
    # Within one unit of the last digit.
    assert [float(line) for line in text.splitlines()] == pytest.approx(
        values, rel=10.0 ** (7 - width), abs=1e-98
    )


@given(
    st.lists(st.integers(0, 10**8 - 1) | st.integers(0, 3)), st.integers(1, 9), st.sampled_from(["", ", "])
)
def test_blocks_of_ids_are_what_python_would_print(ids, per_line, separator):
    rows = (ids[i : i + per_line] for i in range(0, len(ids), per_line))
    expected = "".join(separator.join(f"{each:8d}" for each in row) + "\n" for row in rows)
    assert bulk.wrapped(np.array(ids, int), 8, per_line, separator) == expected


@pytest.mark.parametrize("value", [-1, 10**8, np.nan, np.inf, 1e100])
def test_blocks_refuse_what_they_cannot_hold(value):
    with pytest.raises(ValueError):
        bulk.lines((np.array([value]), 8))


def test_a_cautious_deck_is_slower_with_a_smaller_step_and_softer_contact(tmp_path):
    def settings_of(**changes):
        deck = KeywordFile(deck_text(specimen("pier")[1], tmp_path, **changes))
        contact = deck.cards("CONTACT_AUTOMATIC_SURFACE_TO_SURFACE_ID", 3)[0][0]
        return np.array([read_pace(tmp_path).starts[-1], deck.cards("CONTROL_TIMESTEP")[0][1], contact])

    assert settings_of(cautious=True) / settings_of() == pytest.approx([2, 0.75, 0.5], rel=0.01)
    assert settings_of(options={"rate": 1 / 3}) / settings_of() == pytest.approx([3, 1, 1], rel=0.01)


@pytest.mark.parametrize("option", [{"rate": 0}, {"shell_points": 2.5}, {"hourglass_coefficient": "0.1"}])
def test_bad_options_are_named(tmp_path, option):
    with pytest.raises(InputError, match=f"{next(iter(option))} is .* Give a"):
        deck_text(specimen("pier")[1], tmp_path, options=option)
