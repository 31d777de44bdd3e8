"""`measure` on real CalculiX output, against closed forms and the solver's own reactions."""

import io
import json
import os

import meshio
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

from fe_driver import InputError, measure
from tests.own.tubes import (
    EC,
    ES,
    PLOTTED,
    PRINTED,
    Tube,
    areas,
    label,
    materials,
    mesh_text,
    needs_ccx,
    node_set,
    solve,
    step,
)

pytestmark = needs_ccx
BOTH = {"tube": "steel", "concrete": "fill"}
SQUEEZE = "*BOUNDARY\nHEAD, 3, 3, -0.12\n"  # a strain of 1 / 2000


def held(tube, points=None, **options):
    return mesh_text(tube, tube.points if points is None else points) + materials(tube, **options)


def clamped(tube, folder, loads=SQUEEZE, output=PRINTED, **options):
    return solve(folder, held(tube, **options) + "*BOUNDARY\nFOOT, 1, 3\n" + step(loads, output))


def shares(tube):
    steel, core = areas(tube)
    return ES * steel / 2e6, EC * core / 2e6


def tip_load(tube, force):
    """Spread evenly over the head's nodes, and the point at which it acts."""
    head = tube.at(2, tube.L)
    lines = "".join(f"HEAD, {axis + 1}, {value / len(head):.10g}\n" for axis, value in enumerate(force))
    return "*CLOAD\n" + lines, tube.points[head].mean(axis=0)


@pytest.mark.parametrize(
    ("steel", "core"),
    [
        ("C3D8I", "C3D4"),
        ("C3D8R", "C3D6"),
        ("C3D20R", "C3D10"),
        ("C3D20", "C3D15"),
        ("S4", "C3D4"),
        ("S3", "C3D6"),
        ("S8R", "C3D10"),
        ("S6", "C3D15"),
    ],
)
def test_every_element_gives_its_share_and_statics(tmp_path, steel, core):
    tube = Tube(steel, core, facets=24 if steel == "S4" else 12, layers=3)
    load, point = tip_load(tube, force := np.array([3e3, -4e3, -2e4]))
    text = held(tube) + "*BOUNDARY\nFOOT, 1, 3\n" + step(SQUEEZE)
    deck = solve(tmp_path, text + step("*BOUNDARY, OP=NEW\nFOOT, 1, 3\n" + load))
    found = measure(deck, **BOTH, axis="z", at=100)
    squeezed, bent = found.frames.iloc[0], found.frames.iloc[1]
    # CalculiX gives a facet its full thickness only where the next one turns by over 20 degrees.
    widened = 1 / np.cos(np.pi / 12) if steel == "S3" else 1
    assert [squeezed.Nst_kN / widened, squeezed.Nc_kN] == pytest.approx(shares(tube), rel=0.003)
    total = found.components.query("time == 2").drop(columns=["time", "part"]).sum().to_numpy()
    moment = np.cross(point - [0, 0, 100], force) / 1e6
    assert total[:3] == pytest.approx(force / 1e3, rel=0.002)
    if steel != "C3D8R":  # whose hourglass control carries part of the moment, and is in no stress
        assert total[3:5] == pytest.approx(moment[:2], rel=0.005)
    assert bent.N_kN == pytest.approx(20, rel=0.002) and not found.warnings
    assert found.peak["time_at_peak"] == 1 and found.peak["Nc_kN"] == squeezed.Nc_kN


def test_shear_and_moment_follow_statics_along_the_member_and_are_shared_by_stiffness(tmp_path):
    tube = Tube("C3D20R", "C3D15", L=800, facets=8, layers=8)
    found = measure(clamped(tube, tmp_path, tip_load(tube, [0, -5e3, 0])[0]), **BOTH, at=300, to=500)
    assert found.along.V_kN.to_numpy() == pytest.approx(5, rel=1e-4)
    assert found.along.M_kNm.to_numpy() == pytest.approx(5e-3 * (800 - found.along.z_mm), rel=1e-3)
    assert found.peak["shear_direction"] == pytest.approx([0, -1, 0], abs=1e-4)
    steel, core = ES * (54**4 - 50**4), EC * 50**4
    assert [found.peak["Mst_kNm"], found.peak["Mc_kNm"]] == pytest.approx(
        [2 * steel / (steel + core), 2 * core / (steel + core)], rel=0.005
    )


@pytest.mark.parametrize(("turn", "roll"), [(1, 0), (0.5, 90), (0.25, 90), (0.25, 180)])
def test_any_origin_axis_units_and_symmetry(tmp_path, turn, roll):
    """Along x, far from the origin, in kips and inches."""
    tube = Tube(turn=turn, layers=3)
    rolled = Rotation.from_euler("z", roll, degrees=True).apply(tube.points)
    points = (rolled[:, [2, 0, 1]] + [1000, -700, 300]) / 25.4
    text = held(tube, points, stress=1 / 6.894757, nu=0.3) + "*BOUNDARY\nFOOT, 1, 1\n"
    for axis in (0, 1):  # a whole model is held on the same planes
        text += node_set(f"P{axis}", np.flatnonzero(np.abs(rolled[:, axis]) < 1e-6))
        text += f"*BOUNDARY\nP{axis}, {axis + 2}, {axis + 2}\n"
    deck = solve(tmp_path, text + step(f"*BOUNDARY\nHEAD, 1, 1, {-0.12 / 25.4:.10g}\n"))
    peak = measure(deck, **BOTH, at="1.1 m", units="kip in", load="RF1 of FOOT").peak
    assert [peak["Nst_kN"], peak["Nc_kN"]] == pytest.approx(shares(tube), rel=1e-4)
    assert [peak["As_mm2"], peak["Ac_mm2"]] == pytest.approx(areas(tube), rel=1e-4)
    assert peak["peak_load_kN"] == pytest.approx(peak["N_kN"], rel=1e-5) and peak["copies"] == 1 / turn
    assert peak["centre_mm"] == pytest.approx([1100, -700, 300], abs=1e-3) and abs(peak["M_kNm"]) < 1e-4
    meshed = measure(deck, **BOTH, units="kip in", mirror=False).peak
    assert meshed["N_kN"] == pytest.approx(turn * peak["N_kN"], rel=1e-5)
    assert any("give `units`" in warning for warning in measure(deck, **BOTH).warnings)


def test_an_open_section_that_is_not_held_is_not_mirrored(tmp_path):
    tube = Tube(turn=0.5, layers=3, core="")
    found = measure(clamped(tube, tmp_path, nu=0.3), tube="steel", load="RF3 of FOOT")
    assert found.peak["copies"] == 1 and "for the mesh as it is" in found.warnings[0]
    assert found.peak["N_kN"] == pytest.approx(found.peak["peak_load_kN"], rel=1e-5)


def test_a_slanted_member_needs_its_axis(tmp_path):
    tube, turn = Tube(layers=3), Rotation.from_rotvec([0.3, -0.9, 0.4])
    axis = turn.apply([0, 0, 1.0])
    moved = "".join(f"HEAD, {i + 1}, {i + 1}, {-0.12 * value:.10g}\n" for i, value in enumerate(axis))
    text = held(tube, turn.apply(tube.points)) + "*BOUNDARY\nFOOT, 1, 3\n" + step("*BOUNDARY\n" + moved)
    deck = solve(tmp_path, text)
    with pytest.raises(InputError, match="Give `axis`"):
        measure(deck, **BOTH)
    peak = measure(deck, **BOTH, axis=",".join(map(str, axis))).peak
    assert [peak["Nst_kN"], peak["Nc_kN"]] == pytest.approx(shares(tube), rel=1e-4)


@pytest.mark.parametrize("options", ["", ", NLGEOM"])
def test_moments_are_in_the_shape_that_the_solver_balanced(tmp_path, options):
    tube = Tube("C3D8I", "C3D6", L=2400, facets=8, layers=8)
    load, _ = tip_load(tube, [4e3, 0, -5e4])
    text = held(tube) + "*BOUNDARY\nFOOT, 1, 3\n" + step(load, options=options)
    found = measure(solve(tmp_path, text), **BOTH, at=0, displacement="U1 of HEAD")
    sway = found.peak["displacement_at_peak_mm"] if options else 0
    assert found.peak["M_kNm"] == pytest.approx(4 * 2.4 + 50 * sway / 1e3, rel=0.003)
    assert found.peak["V_kN"] == pytest.approx(4, rel=0.002) and found.peak["displacement_at_peak_mm"] > 10


@pytest.mark.parametrize("offset", ["", ", OFFSET=-0.5"])
def test_a_yielding_shell_in_large_strain_carries_its_reaction(tmp_path, offset):
    tube = Tube("S4", "", facets=24, layers=2, L=100)
    text = (
        held(tube, nu=0.3, plastic="*PLASTIC\n300, 0\n900, 0.2\n", shell=offset) + "*BOUNDARY\nFOOT, 3, 3\n"
    )
    text += f"{label(tube.at(2, 0)[0])}, 1, 2\n{label(tube.at(2, 0)[12])}, 2, 2\n"
    deck = solve(
        tmp_path, text + step("*BOUNDARY\nHEAD, 3, 3, 5\n", options=", NLGEOM", increments="0.5, 1\n")
    )
    peak = measure(deck, tube="steel", axis="z", load="RF3 of FOOT").peak
    assert -peak["Nst_kN"] == pytest.approx(peak["peak_load_kN"], rel=0.004)


@pytest.mark.parametrize(
    ("steel", "output"),
    [("C3D8I", PLOTTED), ("S8R", PLOTTED), ("S4", PLOTTED.replace("FILE", "FILE, OUTPUT=2D"))],
)
def test_nodal_stresses_serve_where_the_materials_share_no_nodes(tmp_path, steel, output):
    tube = Tube(steel, "C3D10" if steel == "S8R" else "C3D4", facets=24, layers=2, bonded=False)
    found = measure(clamped(tube, tmp_path, output=output), **BOTH)
    assert [found.peak["Nst_kN"], found.peak["Nc_kN"]] == pytest.approx(shares(tube), rel=0.003)
    assert found.peak["buckles"] == [] and "averaged at the nodes" in found.warnings[0]


@pytest.mark.parametrize(
    ("output", "options", "words"),
    [
        (PLOTTED, "", r"different materials.*Add \*EL PRINT"),
        (
            "*NODE PRINT, NSET=NALL\nU\n*EL PRINT, ELSET=STEEL\nS\n",
            "",
            r"'fill'.*lacks their stresses. Add \*EL PRINT",
        ),
        ("*EL PRINT, ELSET=EALL\nS\n", ", NLGEOM", r"lacks displacements.*Add \*NODE FILE"),
        ("*NODE OUTPUT\nU\n*ELEMENT OUTPUT\nS\n", "", "is binary"),
        ("", "", "no frame of results"),
    ],
)
def test_output_that_does_not_serve_names_the_request(tmp_path, output, options, words):
    tube = Tube(facets=8, layers=2)
    deck = solve(tmp_path, held(tube) + "*BOUNDARY\nFOOT, 1, 3\n" + step(SQUEEZE, output, options))
    with pytest.raises(InputError, match=words):
        measure(deck, **BOTH)


def test_stresses_in_local_axes_are_not_taken_for_global_ones(tmp_path):
    tube = Tube(facets=8, layers=2)
    text = (
        held(tube).replace("MATERIAL=C40", "MATERIAL=C40, ORIENTATION=O")
        + "*ORIENTATION, NAME=O\n0,0,1,1,0,0\n"
    )
    with pytest.raises(InputError, match=r"local axes\. Add GLOBAL=YES"):
        measure(solve(tmp_path, text + "*BOUNDARY\nFOOT, 1, 3\n" + step(SQUEEZE)), **BOTH)


def test_removed_elements_carry_nothing_and_perturbations_are_no_frames(tmp_path):
    tube = Tube(facets=8, layers=2, bonded=False)
    later = "*STEP, PERTURBATION\n*BUCKLE\n1\n*CLOAD\nHEAD, 1, 1\n*END STEP\n"
    later += step("*MODEL CHANGE, TYPE=ELEMENT, REMOVE\nFILL\n", "", ", NLGEOM")
    text = held(tube) + "*BOUNDARY\nFOOT, 1, 3\n" + step(SQUEEZE, PRINTED + PLOTTED, ", NLGEOM") + later
    frames = measure(solve(tmp_path, text), **BOTH).frames
    assert frames.time.tolist() == [1, 2]
    assert frames.Nc_kN.tolist() == pytest.approx([shares(tube)[1], 0], rel=0.002)
    assert frames.Nst_kN.tolist() == pytest.approx([shares(tube)[0]] * 2, rel=0.002)


@pytest.fixture(scope="module")
def reinforced(tmp_path_factory):
    """With a truss along its axis, a beam beside it, and two steps."""
    tube = Tube(facets=8, layers=3)
    ends = label([np.abs(tube.points - [x, 0, z]).sum(axis=1).argmin() for x in (0, 25) for z in (0, 240)])
    text = held(
        tube
    ) + "*ELEMENT, TYPE=T3D2, ELSET=BAR\n1, {}, {}\n*ELEMENT, TYPE=SPRINGA, ELSET=SPRING\n2, {}, {}\n".format(
        *ends
    )
    text += (
        "*SOLID SECTION, ELSET=BAR, MATERIAL=S355\n50.\n*SPRING, ELSET=SPRING\n\n1.\n*BOUNDARY\nFOOT, 1, 3\n"
    )
    output = PRINTED + "*EL PRINT, ELSET=BAR\nS\n"
    steps = step(SQUEEZE, output) + step(SQUEEZE.replace("0.12", "0.06"), output)
    return tube, solve(tmp_path_factory.mktemp("reinforced"), text + steps)


def test_the_command_prints_rows_or_the_peak_or_the_parts(reinforced, command):
    tube, deck = reinforced
    status, out, err = command("measure", deck, "--tube", "STEEL", "--concrete", "C40", "--part", "bar")
    rows = pd.read_csv(io.StringIO(out))
    assert status == 0 and rows.N_bar_kN.tolist() == pytest.approx([5, 2.5])
    assert "1 other elements (SPRINGA) cross the cut" in err
    out = command(
        "measure",
        deck.with_suffix(".dat"),
        "--tube",
        "STEEL",
        "--concrete",
        "FILL",
        "--axis",
        "z",
        "--at",
        240,
        "--json",
    )[1]
    peak = json.loads(out)
    assert [peak["Nst_kN"], peak["Nc_kN"]] == pytest.approx(shares(tube), rel=1e-4) and peak["peak_passed"]
    listed = pd.read_csv(io.StringIO(command("measure", deck.parent)[1]), index_col="name")
    assert listed.loc["FILL", ["elements", "types"]].tolist() == [216, "C3D4"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"tube": "steal"}, "Did you mean 'STEEL'"),
        ({"tube": "steel", "parts": "spring"}, "type SPRINGA, which cannot be integrated"),
        ({"tube": "eall", "concrete": "fill"}, "216 elements in common"),
        ({"tube": "steel", "at": 241}, "from 0 to 240, so there is no cut at 241"),
        ({"tube": "steel", "axis": "w"}, "axis: 'w' is no direction"),
        ({"tube": "steel", "units": "MPa mm"}, "units: .* force and one of length"),
        ({"tube": "steel", "load": "RF3 of HEAD"}, r"Add \*NODE PRINT"),
        ({"tube": "steel", "load": "U3 of HEAD"}, "neither a force nor a moment"),
        ({"histories": {"tip_kN": "U3 of HEAD"}}, "cannot be given in kN"),
    ],
)
def test_bad_words_are_explained(reinforced, words, message):
    with pytest.raises(InputError, match=message):
        measure(reinforced[1], **words)


def test_output_that_was_cut_short_is_flagged(reinforced, tmp_path):
    for path in reinforced[1].parent.iterdir():
        content = path.read_bytes()
        (tmp_path / path.name).write_bytes(
            content[: len(content) * 9 // 10] if path.suffix == ".dat" else content
        )
    found = measure(tmp_path / "job.inp", **BOTH)
    assert found.frames.time.tolist() == [1] and "the run reached 2" in found.flags[0]


@pytest.mark.parametrize(("steel", "turn", "crests"), [("S8R", 0.5, [80, 280]), ("C3D8I", 0.25, [120, 400])])
def test_every_buckle_is_found_and_drawn(tmp_path, steel, turn, crests):
    """The wall is pushed out into known bulges. One at the end of the mesh lies on a mirror."""
    tube = Tube(
        steel,
        "",
        t=2,
        L=400,
        facets=8 if steel == "S8R" else 16,
        layers=20 if steel == "S8R" else 40,
        turn=turn,
    )
    z = tube.points[:, 2:]
    bulge = sum(size * np.exp(-(((z - crest) / 14) ** 2)) for size, crest in zip((2, 3), crests, strict=True))
    moved = bulge * tube.points * [1, 1, 0] / np.hypot(*tube.points[:, :2].T)[:, None]
    points = tube.points[:, [2, 0, 1]]
    lines = (
        f"{label(i)}, {(j + 1) % 3 + 1}, {(j + 1) % 3 + 1}, {value:.6f}\n"
        for (i, j), value in np.ndenumerate(moved)
    )
    deck = solve(tmp_path, held(tube, points) + step("*BOUNDARY\n" + "".join(lines), PLOTTED))
    found = measure(deck, tube="steel", out=tmp_path / "out" if turn == 0.5 else None)
    assert [buckle["z_mm"] for buckle in found.peak["buckles"]] == pytest.approx(crests[::-1], abs=4)
    assert [buckle["amplitude_mm"] for buckle in found.peak["buckles"]] == pytest.approx([3, 2], rel=0.1)
    if turn == 0.5:
        assert (np.array(Image.open(tmp_path / "out" / "picture.png")) != 255).any(axis=2).mean() > 0.15
        fields = meshio.read(tmp_path / "out" / "fields-frames" / "frame-0000.vtu")
        assert fields.point_data["displacement"] == pytest.approx(moved[:, [2, 0, 1]], abs=1e-3)
        assert json.loads((tmp_path / "out" / "peak.json").read_text()) == found.peak


def two_steps(folder, second, output=PRINTED):
    steps = step(SQUEEZE, output) + second
    return solve(folder, held(Tube("C3D8I", "C3D6")) + "*BOUNDARY\nFOOT, 1, 3\n" + steps)


@pytest.mark.parametrize("option", ["", ", TIME RESET", ", TOTAL TIME AT START=0"])
def test_a_step_whose_time_stands_still_is_flagged(tmp_path, option):
    second = f"*STEP, NLGEOM\n*STATIC{option}\n*BOUNDARY\nHEAD, 3, 3, -0.24\n*END STEP\n"
    found = measure(two_steps(tmp_path, second), **BOTH)
    assert ["step 2" in flag for flag in found.flags] == [True] * bool(option)


def test_displacements_that_end_early_are_pointed_out(tmp_path):
    path = two_steps(tmp_path, step("*BOUNDARY\nHEAD, 3, 3, -0.24\n", "*NODE PRINT, NSET=FOOT\nRF\n"))
    found = measure(path, **BOTH, histories={"tip_mm": "U3 of HEAD"})
    assert "last frame" in found.flags[0] and any(
        "'tip_mm' ends at time 1" in text for text in found.warnings
    )


def test_a_deck_that_changed_after_its_run_and_a_load_by_name(tmp_path):
    path = two_steps(tmp_path, "", PRINTED + "*NODE PRINT, NSET=FOOT\nRF\n")
    found = measure(path, **BOTH, histories={"r_kN": "RF3 of FOOT"}, load="r_kN")
    assert found.peak["peak_load_kN"] == pytest.approx(found.peak["N_kN"], rel=1e-3) and not found.warnings
    os.utime(path, (later := path.stat().st_mtime + 600, later))
    assert "newer than its output" in measure(path, **BOTH).warnings[-1]
