"""`measure` on Abaqus decks. No Abaqus ran: but for one real .fil, fields are known ones in its layout."""

import shutil

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fe_driver import InputError, measure
from tests.inp import fil_writer as fil
from tests.own.tubes import Tube, areas

TUBE = Tube("S4R", "C3D6", facets=12, layers=3, bonded=False)
STEEL, CORE, SHIFT = -250.0, -30.0, np.array([10.0, 20, 30])
# Moved, and then turned about y through the point x = 100, so that it lies along x.
PLACING = "10., 20., 30.\n100., 0., 0., 100., 1., 0., 90.\n"
PIVOT = np.array([100, 0, 0])
POINTS = PIVOT + Rotation.from_euler("y", 90, degrees=True).apply(TUBE.points + SHIFT - PIVOT)
EXPECTED = [-STEEL * 12 * 100 * np.sin(np.pi / 12) * TUBE.t / 1e3, -CORE * areas(TUBE)[1] / 1e3]
OWN_NODES = {name: np.unique(cells) for name, cells in TUBE.cells.items()}
# Abaqus's own numbers: the reference point first, and then the core, though the deck has the tube first.
NODES = np.zeros(len(POINTS), int)
NODES[np.concatenate([OWN_NODES["FILL"], OWN_NODES["STEEL"]])] = 2 + np.arange(len(POINTS))
ELEMENTS = {"FILL": 1 + np.arange(108), "STEEL": 109 + np.arange(36)}


def deck(folder, section="", options=""):
    text = "*Heading\n*Parameter\nwall = 2 * 2.\n"
    for name, cells in TUBE.cells.items():
        nodes = "".join(
            f"{i + 1}, {x:.9g}, {y:.9g}, {z:.9g}\n"
            for i, (x, y, z) in enumerate(TUBE.points[OWN_NODES[name]])
        )
        rows = np.column_stack([np.arange(len(cells)), np.searchsorted(OWN_NODES[name], cells)]) + 1
        text += f"*Part, name={name}\n*Node\n{nodes}"
        text += f"*Element, type={TUBE.steel if name == 'STEEL' else TUBE.core}\n"
        text += "".join(", ".join(map(str, row)) + "\n" for row in rows)
        text += f"*Elset, elset=Set-1, generate\n1, {len(cells)}, 1\n"
        kind = f"Shell Section{section}" if name == "STEEL" else "Solid Section"
        text += f"*{kind}, elset=Set-1, material=M\n{'<wall>, 5' if name == 'STEEL' else ','}\n*End Part\n"
    text += "*Assembly, name=Assembly\n"
    text += "".join(f"*Instance, name={name}-1, part={name}\n{PLACING}*End Instance\n" for name in TUBE.cells)
    text += "*Node\n1, 900., 0., 0.\n*Nset, nset=RP\n1,\n"
    text += '*Elset, elset="My core", instance=FILL-1, generate\n1, 108\n'
    text += f"*End Assembly\n*Material, name=M\n*Elastic\n1., 0.3\n*Step{options}\n*Static\n*End Step\n"
    (folder / "job.inp").write_text(text)
    return folder / "job.inp"


def write_fil(folder, turn=None, directions=False):
    """With `turn`, the member has been turned as a whole."""
    turn = turn or Rotation.identity()
    head = fil.record(1901, 1, 900.0, 0.0, 0.0)
    head += "".join(fil.record(1901, n, *map(float, point)) for n, point in zip(NODES, POINTS, strict=True))
    for name, cells in TUBE.cells.items():
        head += "".join(
            fil.record(1900, e, "TYPE", *NODES[c]) for e, c in zip(ELEMENTS[name], cells, strict=True)
        )
    axis = turn.apply([1.0, 0, 0])
    core = np.tile(CORE * np.outer(axis, axis)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]], (108, 1))
    # By default the first local direction is the projection of x. Those written here start with the hoop.
    shell = {13: np.tile(np.eye(9)[int(directions)] * STEEL * TUBE.t, (36, 1))}
    if directions:
        corners = POINTS[TUBE.cells["STEEL"]]
        hoop = corners[:, 1] - corners[:, 0]
        shell[85] = np.hstack([hoop / np.linalg.norm(hoop, axis=1)[:, None], np.tile(axis, (36, 1))])
    records = fil.nodal(101, NODES, turn.apply(POINTS) - POINTS) + fil.nodal(104, [1], [[-7e3, 0, 0]])
    records += fil.at_points(ELEMENTS["FILL"], {11: core}) + fil.at_points(ELEMENTS["STEEL"], shell, 2, 1)
    (folder / "job.fil").write_text(fil.lines(head + fil.record(2001)) + fil.increment(1, records))


@pytest.mark.parametrize("directions", [False, True])
def test_instances_are_found_in_a_fil_by_their_places(tmp_path, directions):
    write_fil(tmp_path, directions=directions)
    found = measure(deck(tmp_path), tube="steel-1", concrete="my core", at=200, load="RF1 of RP")
    assert [found.peak["Nst_kN"], found.peak["Nc_kN"]] == pytest.approx(EXPECTED)
    assert found.peak["peak_load_kN"] == 7 and found.peak["centre_mm"] == pytest.approx(
        [200, 20, 90], abs=1e-5
    )
    assert any("defaults" in warning for warning in found.warnings) != directions
    with pytest.raises(InputError, match=r"several parts 'Set-1': STEEL-1\.SET-1"):
        measure(tmp_path / "job.inp", tube="Set-1")


def test_a_shells_default_directions_turn_with_it(tmp_path):
    write_fil(tmp_path, turn := Rotation.from_rotvec([0.2, 0.5, -0.3]))
    found = measure(deck(tmp_path, options=", nlgeom=YES"), tube="STEEL", concrete="FILL-1.Set-1", axis="x")
    forces = found.components[["Fx_kN", "Fy_kN", "Fz_kN"]].to_numpy()
    assert forces == pytest.approx(-np.outer(EXPECTED, turn.apply([1, 0, 0])))
    assert abs(found.peak["M_kNm"]) < 1e-6 and found.peak["buckles"] == []


def test_directions_that_are_not_known_are_asked_for(tmp_path):
    write_fil(tmp_path)
    with pytest.raises(InputError, match=r"local axes.*DIRECTIONS=YES"):
        measure(deck(tmp_path, ", orientation=Ori-1"), tube="STEEL")


def printed(title, header, rows):
    lines = "".join(
        " " + "  ".join(f"{v:.4E}" if isinstance(v, float) else str(v) for v in row) + "\n" for row in rows
    )
    head = f"   THE FOLLOWING TABLE IS PRINTED {title}\n\n    {header}\n                NOTE\n\n"
    return f"{head}{lines}\n MAXIMUM 1.\n"


def write_dat(folder, with_map=True, ending=" THE ANALYSIS HAS BEEN COMPLETED\n"):
    text = "   Abaqus 2021\n"
    if with_map:
        head = "  Global     Local\n  {0}    {0}\n  number     number\n         Instance name\n"
        text += "GLOBAL TO LOCAL NODE AND ELEMENT MAPS\n" + head.format("node") + "   1     1     \n"
        for name, nodes in OWN_NODES.items():
            text += "".join(f"   {NODES[node]}   {i + 1}   {name}-1  \n" for i, node in enumerate(nodes))
        text += "\n" + head.format("element")
        text += "".join(
            f"   {n}   {i + 1}   {name}-1\n" for name in ELEMENTS for i, n in enumerate(ELEMENTS[name])
        )
    text += "\n INCREMENT     1 SUMMARY\n STEP TIME COMPLETED  1.00 ,  TOTAL TIME COMPLETED  1.00\n"
    points = "AT THE INTEGRATION POINTS FOR ELEMENT TYPE {} AND ELEMENT SET\n   ASSEMBLY_{}-1_SET-1"
    # The elements of the first layer are all zero, and so have no rows.
    rows = [(e, p, CORE, 0.0, 0.0, 0.0, 0.0, 0.0) for e in ELEMENTS["FILL"][36:] for p in (1, 2)]
    text += printed(points.format("C3D6", "FILL"), "ELEMENT  PT FOOT-  S11 S22 S33 S12 S13 S23", rows)
    rows = [(e, 1, s, STEEL + 9 * (s - 3), 0.0, 0.0) for e in ELEMENTS["STEEL"] for s in (1, 5)]
    text += printed(points.format("S4R", "STEEL"), "ELEMENT  PT SEC FOOT-  S11 S22 S12", rows)
    text += printed("FOR ALL NODES", "NODE FOOT-  U1 U2 U3", [(1, 2.5, 0.0, 0.0)])
    (folder / "job.dat").write_text(text + ending)


def test_a_dat_by_its_map_and_without_its_zeros(tmp_path):
    write_dat(tmp_path)
    found = measure(deck(tmp_path), tube="STEEL", concrete="FILL", displacement="U1 of RP")
    assert [found.peak["Nst_kN"], found.peak["Nc_kN"]] == pytest.approx(EXPECTED)
    assert found.along.Nc_kN.iloc[0] == 0 and found.peak["displacement_at_peak_mm"] == 2.5
    assert found.peak["buckles"] == []

    plastic = (tmp_path / "job.inp").read_text().replace("*Step", "*Plastic\n200.\n*Step")
    (tmp_path / "job.inp").write_text(plastic)
    with pytest.raises(InputError, match="with the line SF"):  # two faces do not give a yielded wall's mean
        measure(tmp_path / "job.inp", tube="STEEL")
    write_dat(tmp_path, with_map=False)
    with pytest.raises(InputError, match="lacks the map"):
        measure(deck(tmp_path), tube="STEEL")


def test_rows_that_a_cut_file_lost_are_not_zeros(tmp_path):
    write_dat(tmp_path)
    text = (tmp_path / "job.dat").read_text()
    (tmp_path / "job.dat").write_text(text[: text.index("\n 50  1  -3")])
    with pytest.raises(InputError, match="lacks their stresses"):
        measure(deck(tmp_path), concrete="FILL")


def test_a_real_fil_gives_forces_that_balance(solver_output, tmp_path):
    """One hexahedron, 10 by 20 by 30, with 4 kN along y spread over its top."""
    shutil.copyfile(solver_output / "abaqus/fil-ascii/hex_C3D8.fil", tmp_path / "job.fil")
    nodes = "".join(f"{11 + i}, {10 * (i % 2)}, {20 * (i // 2 % 2)}, {30 * (i // 4)}\n" for i in range(8))
    text = f"*Part, name=P\n*Node\n{nodes}*Element, type=C3D8\n5, 11, 12, 14, 13, 15, 16, 18, 17\n*End Part\n"
    (tmp_path / "job.inp").write_text(text + "*Instance, name=I, part=P\n*End Instance\n*Step\n*Static\n")
    top = measure(tmp_path / "job.inp", parts="I", axis="z", at=30).components.iloc[0]
    force = top[["Fx_kN", "Fy_kN", "Fz_kN"]].to_numpy(float)
    assert (
        force == pytest.approx([0, 4, 0], abs=1e-9)
        and np.abs(top[["Mx_kNm", "My_kNm", "Mz_kNm"]]).max() < 1e-9
    )
