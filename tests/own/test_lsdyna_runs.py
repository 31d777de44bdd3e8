"""`measure` on d3plots: real ones against what LS-DYNA wrote in them, and known fields written by lasso."""

import numpy as np
import pytest
from lasso.dyna import D3plot

from fe_driver import InputError, measure
from postproc.readers.lsdyna_family import Family
from postproc.readers.registry import open_output
from tests.own.tubes import Tube, areas

STEEL, CORE = -300.0, -40.0  # the axial stresses at time 1


@pytest.fixture
def cantilevers(solver_output):
    """Two of solids and two of shells, 50 long in x and 10 wide, whose tips are pushed 15 in z."""
    return solver_output / "lsdyna" / "d3plot-solids-shells" / "d3plot"


@pytest.mark.parametrize("part", range(4))
def test_the_work_of_a_real_cuts_force_is_the_internal_energy(cantilevers, part):
    arrays = D3plot(str(cantilevers)).arrays
    kind = "solid" if part < 2 else "shell"
    nodes = np.unique(arrays[f"element_{kind}_node_indexes"][arrays[f"element_{kind}_part_indexes"] == part])
    tip = nodes[arrays["node_coordinates"][nodes, 0] == 50]
    lift = (arrays["node_displacement"] - arrays["node_coordinates"])[:21, tip, 2].mean(axis=1)
    found = measure(cantilevers, parts=arrays["part_ids"][part].item(), axis="x", at=20)
    work = np.trapezoid(found.components.Fz_kN[:21] * 1e3, lift)
    assert work == pytest.approx(arrays["part_internal_energy"][20, part], rel=0.015)
    early = found.along[found.along.time == found.frames.time[2]]
    assert np.ptp(early.V_kN) < 2e-4 * early.V_kN.mean()
    if kind == "shell":
        assert (early.M_kNm * 1e3 / early.V_kN).to_numpy() == pytest.approx(50 - early.z_mm, abs=0.01)
    else:
        assert any("by 12% with two" in warning for warning in found.warnings)


def test_a_real_shells_resultants_stand_in_for_layers_that_are_missing(cantilevers, monkeypatch):
    whole, decoded = measure(cantilevers, parts="shell_mat_1", axis="x", at=20).frames, Family._decoded

    def three_layers(self, words):
        state = decoded(self, words)
        return state | {"element_shell_stress": state["element_shell_stress"][:, [0, 1, 4]]}

    monkeypatch.setattr(Family, "_decoded", three_layers)
    found = measure(cantilevers, parts="shell_mat_1", axis="x", at=20)
    assert any("resultants are used" in warning for warning in found.warnings)
    for column in ("V_kN", "M_kNm"):
        assert found.frames[column].to_numpy() == pytest.approx(whole[column], abs=0.01 * whole[column].max())


def write_plot(folder, tube, frames=3, single_file=False, **more):
    """Shells round a core, along y. Tetrahedra and wedges repeat nodes as LS-DYNA's do."""
    time, points = np.linspace(0, 1, frames), tube.points[:, [1, 2, 0]] + [500, 0, -80]
    repeated = {4: [0, 1, 2, 3, 3, 3, 3, 3], 6: [1, 0, 3, 4, 2, 2, 5, 5]}[tube.cells["FILL"].shape[1]]
    solids, shells = tube.cells["FILL"][:, repeated], tube.cells["STEEL"]
    swelling = np.multiply.outer(time, tube.points[:, [1, 2, 0]] * [1e-4, 0, 1e-4])

    def stress(value, *shape):
        return np.multiply.outer(time, np.broadcast_to([0, value, 0, 0, 0, 0], (*shape, 6)))

    plot = D3plot()
    plot.arrays.update(
        node_coordinates=points,
        node_displacement=points + swelling,
        timesteps=time,
        element_solid_node_indexes=solids,
        element_solid_part_indexes=np.zeros(len(solids), int),
        element_solid_stress=stress(CORE, len(solids), 1),
        element_solid_is_alive=np.ones((frames, len(solids))),
        element_shell_node_indexes=shells,
        element_shell_part_indexes=np.ones(len(shells), int),
        element_shell_stress=stress(STEEL, len(shells), 3),
        element_shell_thickness=np.full((frames, len(shells)), tube.t),
        element_shell_is_alive=np.ones((frames, len(shells))),
        part_ids=np.array([70, 3]),
        part_titles_ids=np.array([70, 3]),
        part_titles=np.array([b"Core C40".ljust(72), b"tube".ljust(72)]),
    )
    for name, change in more.items():
        change(plot.arrays[name])
    plot.write_d3plot(str(folder / "d3plot"), single_file=single_file)
    return folder / "d3plot"


def expected(tube):
    return -STEEL * tube.facets * 2 * tube.R * np.sin(np.pi / tube.facets) * tube.t / 1e3, -CORE * areas(
        tube
    )[1] / 1e3


@pytest.mark.parametrize(("core", "turn", "single_file"), [("C3D4", 1, False), ("C3D6", 0.25, True)])
def test_parts_by_title_or_id_of_any_shape(tmp_path, core, turn, single_file):
    tube = Tube("S4", core, turn=turn)
    write_plot(tmp_path, tube, single_file=single_file)
    (tmp_path / "main.k").write_text("*KEYWORD\n")
    peak = measure(tmp_path / "main.k", tube=3, concrete="core c40").peak
    assert [peak["Nst_kN"], peak["Nc_kN"]] == pytest.approx(expected(tube), rel=1e-3)
    assert (peak["copies"], peak["axis"], peak["buckles"], peak["flags"]) == (1 / turn, [0, 1, 0], [], [])


def test_eroded_elements_carry_nothing_and_their_flying_nodes_make_no_buckle(tmp_path):
    tube = Tube("S4", "C3D6", bonded=False)
    flying = np.flatnonzero(np.abs(tube.points - [50, 0, 120]).sum(axis=1) < 1e-6)
    eroded = np.isin(tube.cells["STEEL"], flying).any(axis=1)

    def fly(coordinates):
        coordinates[-1, np.intersect1d(flying, tube.cells["STEEL"])] += 1e6

    def erode(alive):
        alive[-1, eroded] = 0

    path = write_plot(tmp_path, tube, node_displacement=fly, element_shell_is_alive=erode)
    found = measure(path, tube="tube", concrete=70, at=130)
    assert found.frames.Nst_kN.tolist() == pytest.approx(
        np.multiply([0, 1 / 2, 14 / 16], expected(tube)[0]), rel=1e-3
    )
    assert found.peak["buckles"] == [] and any("eroded" in warning for warning in found.warnings)


def test_a_family_with_a_gap_or_a_cut_state_says_so(tmp_path):
    path = write_plot(tmp_path, Tube("S4", "C3D6", layers=2), frames=4)
    (tmp_path / "d3plot02").unlink()
    (tmp_path / "d3plot04").write_bytes((tmp_path / "d3plot04").read_bytes()[:3000])
    found = measure(path, tube="tube", concrete=70)
    assert found.frames.time.tolist() == pytest.approx([0, 2 / 3])
    for text in (" ".join(found.flags), " ".join(open_output(path).tables["states"]().attrs["skipped"])):
        assert "d3plot02, which is missing" in text and "d3plot04, which was cut short" in text
    with pytest.raises(InputError, match=r"as in 'secforc\.z_force of 4'"):
        measure(path, tube="tube", load="RF3 of 4")


def test_histories_of_a_real_run(solver_output):
    wanted = {"tip_mm": "nodout.z_displacement of 5", "work": "-2 * glstat.internal_energy"}
    peak = measure(solver_output / "lsdyna" / "shell-binout-and-ascii", histories=wanted, units="N cm").peak
    assert [peak["last_tip_mm"], peak["last_work"]] == pytest.approx([-386.306, -2 * 0.190636], rel=1e-5)
