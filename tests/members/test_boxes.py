"""Every member builds a sound model of a rectangular tube."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fe_driver.members import MEMBER_NAMES, get_member
from fe_driver.model import Capabilities
from postproc.elements import HEX_FACES, is_free, quad_areas, scaled_jacobians, sizes

SHELLS = Capabilities(("shell", "solid"), ("cdpm2",))
SOLIDS = Capabilities(("solid",), ("han", "popovics"), False, 1)
BOX = {"H": 200, "B": 120, "t": 5, "fy": 350, "fu": 450, "fc": 40}


@st.composite
def boxes(draw, name):
    H = draw(st.floats(65, 1000))
    B = H * draw(st.floats(0.4, 3))
    values = {"H": H, "B": B, "t": min(H, B) / draw(st.floats(10, 200)), "fy": 350, "fc": 40}
    values |= {"fabrication": draw(st.sampled_from(["cold_formed", "hot_finished", "welded"]))}
    values |= {"symmetry": draw(st.integers(0, 3)) > 0, "refinement": draw(st.sampled_from([0.5, 1]))}
    values |= {} if name == "push_out" else {"imperfection": 0}
    values |= {
        "pier": {"L": 5 * H, "fill_ratio": 0.4, "wd": min(H, B) * draw(st.sampled_from([0, 0.2]))},
        "shear_beam": {"a": 0.4 * H, "rho": 0.02, "rib": True},
        "column": {"L": H * draw(st.floats(2, 60)), "e": H, "e_bottom": draw(st.sampled_from([H, -H, 0]))},
    }.get(name, {})
    return get_member(name).create(values, draw(st.sampled_from([SHELLS, SOLIDS])))


@pytest.mark.parametrize("name", MEMBER_NAMES)
@settings(max_examples=8)
@given(data=st.data())
def test_the_model_has_the_sections_area_and_contact_all_round(name, data):
    member = data.draw(boxes(name))
    model = member.build()
    meshed = [part for part in model.parts if part.kind != "bar"]
    assert sum(len(part.cells) for part in meshed) == member.element_count()
    assert min(scaled_jacobians(model.points[part.cells]).min() for part in meshed) > 0.3

    H, B, t, r = member.H, member.B, member.t, member.corner_radius
    area = 2 * t * (H + B - 2 * t) - (4 - math.pi) * (r**2 - max(r - t, 0) ** 2)
    steel = [part for part in model.parts if part.role == "tube"]
    volume = sum(sizes(model.points[part.cells]).sum() * (part.section or 1) for part in steel)
    assert member.copies * volume == pytest.approx(area * np.ptp(model.points[steel[0].cells, 2]), rel=1e-3)

    walls = [contact for contact in model.contacts if contact.name.startswith("wall")]
    faces = np.concatenate([model.points[model.segments(contact.follower)] for contact in walls])
    lowest = faces[np.isclose(faces[..., 2].min(axis=1), faces[..., 2].min())]
    girth = (np.linalg.norm(quad_areas(lowest), axis=1) / np.ptp(lowest[..., 2], axis=1)).sum()
    perimeter = 2 * (H + B - 4 * t) - (8 - 2 * math.pi) * max(r - t, 0)
    assert member.copies * girth == pytest.approx(perimeter, rel=0.005)


def stub(**changes):
    return get_member("stub_column").create(BOX | changes, SHELLS)


def test_cold_formed_corners_are_stronger_and_others_are_not():
    # Bc = 3.69 u - 0.819 u**2 - 1.79 = 1.600 for u = 450 / 350, and 1 + 0.6 (Bc - 1) = 1.36 exceeds u.
    assert stub().build().part("corners").material.proof_stress == pytest.approx(450)
    assert stub(corner_radius=25).corner_strength == pytest.approx(
        350 * (1 + 0.6 * (1.6004 / 4**0.17886 - 1)), rel=1e-4
    )
    for made in ("hot_finished", "welded"):
        assert [part.name for part in stub(fabrication=made).build().parts] == ["tube", "concrete"]


@pytest.mark.parametrize("fill_ratio", [0, 1])
def test_walls_have_an_imperfection_unless_it_is_set_to_zero(fill_ratio):
    member = stub(fill_ratio=fill_ratio)
    flat = stub(fill_ratio=fill_ratio, imperfection=0).build().points
    shift = member.build().points - flat
    assert member.imperfection > 0
    assert np.abs(shift[:, 1]).max() == pytest.approx(member.imperfection, rel=0.05)
    assert (shift.min() < -0.3 * member.imperfection) == (fill_ratio == 0)  # a core lets no wall go in
    assert np.abs(shift[(flat[:, 2] == 0) | (flat[:, 2] == member.L)]).max() < 1e-9


@pytest.mark.parametrize(("radius", "refinement"), [(36, 1), (20, 2), (10, 3), (39, 2)])
def test_large_or_fine_corners_are_meshed_soundly(radius, refinement):
    values = BOX | {"H": 100, "B": 110, "L": 60, "corner_radius": radius, "refinement": refinement}
    member = get_member("stub_column").create(values | {"symmetry": False}, SHELLS)
    model = member.build()
    core = model.points[model.part("concrete").cells]
    assert scaled_jacobians(core).min() > 0.35
    assert sizes(core).sum() == pytest.approx(60 * (90 * 100 - (4 - math.pi) * (radius - 5) ** 2), rel=1e-6)
    assert member.element_count() == sum(len(part.cells) for part in model.parts)
    faces = model.part("concrete").cells[:, HEX_FACES]
    areas = quad_areas(model.points[faces[is_free(faces)]])
    assert (np.abs(areas[:, 2]) < 1e-6).sum() == sum(len(p.cells) for p in model.parts if p.role == "tube")


@pytest.mark.parametrize("keys", [{}, {"backstresses": [[20_000, 150]]}])
def test_cycled_corners_yield_at_their_strength_and_join_the_tube(keys):
    values = BOX | {"steel_law": "combined", "corner_strength": 420} | keys
    model = get_member("stub_column").create(values, SHELLS).build()
    strain = np.linspace(0, 0.3, 200)
    flat, corner = (model.part(name).material.first_loading(strain) for name in ("tube", "corners"))
    assert corner == pytest.approx(np.maximum(flat, 420), rel=0.005)
