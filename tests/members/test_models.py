"""Members build sound models over their whole range, and refuse what cannot be built."""

import math
from collections import Counter
from dataclasses import replace

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from fe_driver.members import MEMBER_NAMES, get_member
from fe_driver.members.base import ParameterError
from fe_driver.mesh import Bulge, builder
from fe_driver.mesh.export import export_mesh
from fe_driver.model import HEX_FACES, Capabilities
from postproc.elements import quad_areas, scaled_jacobians, sizes, unit
from postproc.errors import InputError

SHELLS = Capabilities(("shell", "solid"), ("cdpm2",))
SOLIDS = Capabilities(("solid",), ("han", "popovics"), False, 1)


def example(name, solver=SHELLS, **changes):
    member = get_member(name)
    return member.create(
        {key: value for key, value in (member.example | changes).items() if value is not None}, solver
    )


@st.composite
def specimens(draw, name):
    D = draw(st.floats(75, 1500))
    values = {"D": D, "t": D / draw(st.floats(10, 220)), "fc": draw(st.floats(15, 190))}
    values |= {"fy": draw(st.floats(180, 850)), "symmetry": draw(st.integers(0, 5)) > 0}
    if name == "pier":
        values |= {"L": D * draw(st.floats(2, 16)), "n": draw(st.sampled_from([0, 0.1]))}
        values |= {"fill_ratio": draw(st.sampled_from([0, 1]) | st.floats(0.02, 1))}
        values |= {
            "wd": D * draw(st.sampled_from([0, 0.03, 0.3])),
            "imperfection": draw(st.sampled_from([0, D / 1000])),
        }
    if name == "column":
        values |= {"L": D * draw(st.floats(1.5, 60)), "e": D * draw(st.floats(-3, 3)), "bow": 0}
        values |= {"imperfection": 0}  # the volume is that of a straight wall
        values |= draw(st.sampled_from([{}, {"e_bottom": 0}]))
    if name == "shear_beam":
        values |= {
            "a": D * draw(st.floats(0.075, 1)),
            "tail": D * draw(st.floats(0.5, 2)),
            "rib": draw(st.booleans()),
        }
        values |= {"rho": draw(st.sampled_from([0, 0.02])), "P_over_P0": draw(st.sampled_from([0, 0.4]))}
    return get_member(name).create(values, draw(st.sampled_from([SHELLS, SOLIDS])))


@pytest.mark.parametrize("name", MEMBER_NAMES)
@settings(max_examples=15)
@given(data=st.data())
def test_the_defaults_give_a_sound_model_across_the_range(name, data):
    member = data.draw(specimens(name))
    model = member.build()
    meshed = [part for part in model.parts if part.kind != "bar"]
    assert sum(len(part.cells) for part in meshed) == member.element_count() < 30_000
    assert min(scaled_jacobians(model.points[part.cells]).min() for part in meshed) > 0.5

    tube = model.part("tube")
    volume = member.copies * sizes(model.points[tube.cells]).sum() * (tube.section or 1)
    length = np.ptp(model.points[tube.cells, 2])
    assert volume == pytest.approx(math.pi * member.t * (member.D - member.t) * length, rel=1e-3)

    in_bodies = np.concatenate([body.nodes for body in model.bodies])
    assert len(np.unique(in_bodies)) == len(in_bodies)
    assert not any(np.isin(support.nodes, in_bodies).any() for support in model.supports)
    for contact in model.contacts:
        follower, leader = (model.points[model.segments(side)] for side in (contact.follower, contact.leader))
        nearest = KDTree(leader.mean(axis=1)).query(follower.mean(axis=1))[1]
        assert np.all((unit(quad_areas(follower)) * unit(quad_areas(leader))[nearest]).sum(axis=1) < -0.9)


def test_the_core_has_its_exact_area_and_touches_the_wall():
    member = example("stub_column", refinement=0.5)
    model = member.build()
    core, tube = model.points[model.part("concrete").cells], model.points[model.part("tube").cells]
    assert 4 * sizes(core).sum() == pytest.approx(math.pi * 61.5**2 * 387, rel=1e-9)
    faces = model.points[model.segments(model.contacts[0].follower)]
    core_face, wall_face = (
        np.linalg.norm(quads.mean(axis=1)[:, :2], axis=1).mean() for quads in (faces, tube)
    )
    assert wall_face - core_face == pytest.approx(model.part("tube").section / 2)


def test_a_pier_can_be_given_by_the_papers_parameters():
    direct = example("pier")
    assert (direct.R, direct.lam) == pytest.approx((0.0926, 0.3018), abs=1e-4)
    derived = example("pier", t=None, L=None, R=direct.R, **{"lambda": direct.lam})
    assert (derived.t, derived.L) == pytest.approx((12, 3850))


def test_an_imperfection_has_the_amplitude_asked_for():
    perfect, bulged = (example("stub_column", imperfection=size).build().points for size in (0, 0.5))
    assert np.linalg.norm(bulged - perfect, axis=1).max() == pytest.approx(0.5, rel=0.1)


def test_mesh_size_sets_the_width_of_the_walls_elements():
    model = example("pier", mesh_size=60).build()
    assert np.ptp(model.points[model.part("tube").cells][..., :2], axis=1).max() == pytest.approx(
        60, rel=0.06
    )


def test_cases_of_one_geometry_share_a_mesh_and_a_damaged_one_is_rebuilt(tmp_path, monkeypatch):
    first = example("pier", refinement=0.5).build(mesh_cache=tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(builder, "sweep", None)
        example("pier", refinement=0.5, n=0.3, fc=40).build(mesh_cache=tmp_path)
    (cached,) = tmp_path.iterdir()
    cached.write_bytes(cached.read_bytes()[:100])
    assert np.array_equal(example("pier", refinement=0.5).build(mesh_cache=tmp_path).points, first.points)


def test_a_distorted_mesh_is_refused():
    spec = example("stub_column", SOLIDS).mesh_spec()
    with pytest.raises(InputError, match="distorted"):
        builder.build_mesh(replace(spec, bulges=(Bulge("tube", 100, 50, 200),)))


@pytest.mark.parametrize("suffix", [".vtu", ".msh", ".vtk"])
def test_meshio_reads_the_exported_mesh(tmp_path, suffix):
    model = example("shear_beam", refinement=0.5, rho=0.01).build()
    export_mesh(model, tmp_path / f"mesh{suffix}")
    found = meshio.read(tmp_path / f"mesh{suffix}", "gmsh" if suffix == ".msh" else None)
    assert found.points == pytest.approx(model.points)
    assert np.array_equal(found.cells_dict["quad"], model.part("tube").cells)


@pytest.mark.parametrize(
    ("name", "changes", "key", "cure"),
    [
        ("pier", {"t": 450}, "t", "Reduce t"),
        ("pier", {"fc": 3200}, "fc", '"3200 psi"'),
        ("pier", {"fc": 22e6}, "fc", "Pa"),
        ("pier", {"fy": 50}, "fy", "ksi"),
        ("pier", {"Es": 206}, "Es", "GPa"),
        ("pier", {"D": 0.9}, "D", "0.9 m"),
        ("pier", {"L": 3.85}, "L", "2.5 m"),
        ("pier", {"fy": float("nan")}, "fy", "finite"),
        ("pier", {"fill_ratio": 40}, "fill_ratio", "1"),
        ("pier", {"fill_ration": 0.4}, "fill_ration", "fill_ratio"),
        ("pier", {"R": 0.09}, "R", "Leave one"),
        ("pier", {"fu": 250}, "fu", "Raise fu"),
        ("pier", {"fc": None}, "fc", "fcu"),
        ("pier", {"concrete_law": "han"}, "concrete_law", "cdpm2"),
        ("pier", {"steel_table": [[2, 308], [10, 400]]}, "steel_table", "fraction"),
        ("pier", {"steel_table": [[0.02, 308], [0.1, 400]], "fu": 500}, "fu", "steel_table"),
        ("shear_beam", {"rho": 2}, "rho", "0.02"),
        ("shear_beam", {"a": 0.25}, "a", "mm"),
        ("shear_beam", {"report_deflection": 15}, "report_deflection", "0.15"),
        ("stub_column", {"Vf": 1.2}, "Vf", "0.012"),
        ("push_out", {"wd": 94}, "wd", "wide"),
    ],
)
def test_bad_values_name_the_key_and_the_cure(name, changes, key, cure):
    with pytest.raises(ParameterError) as refusal:
        example(name, **changes)
    assert refusal.value.key == key
    assert cure in refusal.value.problem


def test_a_users_table_becomes_true_stress():
    steel = example("pier", steel_table=[[0.02, 308], [0.1, 400]]).build().part("tube").material
    assert steel.hardening[-1] == pytest.approx((math.log(1.1) - 440 / 206000, 440), rel=1e-4)


def test_cube_strength_is_converted():
    assert example("stub_column").fc == pytest.approx(42.96)


@pytest.mark.parametrize("solver", [SHELLS, SOLIDS], ids=["shells", "solids"])
@pytest.mark.parametrize("name", MEMBER_NAMES)
def test_no_contact_face_lies_between_two_solids(name, solver):
    changes = {"pier": {"wd": 90}, "shear_beam": {"rib": True}}.get(name, {})
    model = example(name, solver, refinement=0.5, **changes).build()
    solids = [part.cells[:, HEX_FACES].reshape(-1, 4) for part in model.parts if part.kind == "solid"]
    uses = Counter(map(frozenset, np.concatenate(solids).tolist()))
    surfaces = [surface for contact in model.contacts for surface in (contact.follower, contact.leader)]
    assert (
        max(uses[frozenset(face)] for surface in surfaces for face in model.segments(surface).tolist()) == 1
    )
