"""`read` on other people's files. The CalculiX output in faults/ is that of 2.20; the rest is made up."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from postproc.readers import fortran
from postproc.readers.registry import open_output
from tests.inp import fil_writer as fil
from tests.own.tubes import Tube, label, materials, mesh_text, needs_ccx, node_set, solve, step

FAULTS = Path(__file__).with_name("faults")


@pytest.fixture
def read(command):
    def run(path, table=None):
        status, out, err = command("read", FAULTS / path, *(["--table", table] if table else []))
        assert status == 0
        return pd.read_csv(io.StringIO(out)), err

    return run


@pytest.mark.parametrize(
    ("path", "table", "where", "expected"),
    [
        ("abaqus-riks-sta/tube.sta", None, "increment == 3", {"step_time": 0.69, "total_time": np.nan}),
        ("ccx-buckling-modes/strut.dat", None, "mode == 2", {"vx": 0.05455077, "buckling_factor": 10.39144}),
        ("ccx-buckling-modes/strut.dat", None, "mode == 0", {"vz": -9.907212e-3, "time": 0}),
        ("ccx-buckling-modes/strut.frd", None, "mode == 2", {"d1": 0.05455077, "buckling_factor": 10.39144}),
        ("ccx-buckling-modes/strut.frd", None, "mode == 4", {"buckling_factor": 94.98766, "time": np.nan}),
        ("ccx-eigenvalues-only/strut.dat", None, "mode == 2", {"frequency": 206.427}),
        (
            "ccx-same-column-names/strut.dat",
            None,
            "node == 33",
            {"vz": -0.01484136, "velocities_vz": -307.7676},
        ),
        (
            "ccx-same-column-names/strut.dat",
            "elements",
            "element == 1",
            {"kinetic_energy": 0.003600124, "internal_energy": 1.187527},
        ),
        ("ccx-temperatures/wall.dat", None, "node == 9", {"temperatures": 298, "time": 1}),
        ("ccx-totals-become-nodes/strut.dat", None, "time == 1", {"node": 33}),
        (
            "ccx-totals-become-nodes/strut.dat",
            "totals",
            "time == 1",
            {"total_volume": 2e4, "total_internal_energy": 4.953606},
        ),
        ("ccx-totals-dropped/strut.dat", None, "set == 'FOOT'", {"fz": 1000}),
        ("ccx-totals-dropped/strut.dat", "sections", "set == 'CUT'", {"normal_force": -999.96, "area": 100}),
        ("d3plot-shells-plastic-strain/d3plot", "shells", "time == 1 and layer == 3", {"sig_xx": 250}),
        ("glstat-stonewall/glstat", None, "time == 0.5", {"stonewall_energy_1": 7, "stonewall_energy_2": 2}),
    ],
)
def test_values(read, path, table, where, expected):
    (row,) = read(path, table)[0].query(where).to_dict("records")
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("abaqus-signal-9", 0, 'killed (Abaqus): aborted with system error "Termination signal" (signal 9)'),
        ("ccx-buckling-modes", 0, "finished (CalculiX 2.20)"),
        ("ccx-eigenvalues-only/strut.dat", 0, "the table 'PARTICIPATION FACTORS'"),
        ("ccx-temperatures/wall.dat", 0, "unknown (CalculiX): there is no log"),
        ("ccx-double-binary-frd/strut.frd", 2, "is binary. Ask for *NODE FILE"),
        ("d3plot-femzip/d3plot", 2, "compressed by FEMZIP"),
    ],
)
def test_endings_notes_and_refusals(command, path, status, words):
    found, out, err = command("read", FAULTS / path)
    assert found == status and words in out + err


BEGUN = "Abaqus JOB a\nBegin Abaqus/Standard Analysis\nRun standard\n"


@pytest.mark.parametrize(
    ("log", "ending"),
    [
        (BEGUN + "Abaqus JOB a COMPLETED\n", "finished"),
        (
            BEGUN + 'Abaqus Error: The executable standard\naborted with system error "x" (signal 15).\n',
            "killed",
        ),
        (
            BEGUN + 'Abaqus Error: The executable standard\naborted with system error "x" (signal 11).\n',
            "crashed",
        ),
        (BEGUN + "Abaqus Error: Abaqus/Standard Analysis exited with an error\n", "unfinished"),
        ("Abaqus JOB a\nAbaqus Error: Analysis Input File Processor exited with an error.\n", "bad_input"),
        ("CalculiX Version 2.20, \nslurmstepd: error: *** JOB 5 CANCELLED AT noon\n", "killed"),
        ("CalculiX Version 2.20, \n *ERROR in u_calloc: error allocating memory\n", "killed"),
        ("CalculiX Version 2.20, \n STEP 1\n", "unfinished"),
    ],
)
def test_a_log_alone(tmp_path, log, ending):
    (tmp_path / "a.log").write_text(log)
    assert open_output(tmp_path).outcome.ending == ending


def test_of_several_jobs_the_unfinished_one_speaks(tmp_path):
    for path in (FAULTS / "ccx-totals-dropped").iterdir():
        for name in "ab":
            shutil.copyfile(path, tmp_path / f"{name}{path.suffix}")
    (tmp_path / "b.log").write_bytes((tmp_path / "b.log").read_bytes()[:900])
    outcome = open_output(tmp_path).outcome
    assert outcome.ending == "unfinished" and outcome.message.startswith("the job b, of a, b")


@needs_ccx
def test_every_number_that_calculix_prints_is_in_a_table(tmp_path):
    tube = Tube("C3D8", "C3D6", facets=6, layers=1, bonded=False)
    text = mesh_text(tube, tube.points) + materials(tube, nu=0.3).replace("*SOLID", "*DENSITY\n1e-9\n*SOLID")
    text += node_set("TURNED", tube.at(2, tube.L)[:2]) + "*TRANSFORM, NSET=TURNED\n0, 1, 0, -1, 0, 0\n"
    text += "*SURFACE, NAME=WALL\nSTEEL, S6\n*SURFACE, NAME=CORE\n524, S4\n*SURFACE INTERACTION, NAME=I\n"
    text += "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=TIED\n1e3\n*FRICTION\n0.3, 100\n"
    text += "*CONTACT PAIR, INTERACTION=I, TYPE=SURFACE TO SURFACE\nCORE, WALL\n*BOUNDARY\nFOOT, 1, 3\n"
    output = "*NODE PRINT, NSET=HEAD, TOTALS=YES\nU, RF\n*EL PRINT, ELSET=STEEL, TOTALS=YES\n"
    output += "S, E, ME, ENER, ELSE, EVOL, EMAS, COORD\n*CONTACT PRINT, TOTALS=YES\nCDIS, CSTR, CELS, CNUM\n"
    output += "*CONTACT PRINT, SLAVE=CORE, MASTER=WALL\nCF\n"
    dat = solve(tmp_path, text + step("*CLOAD\nHEAD, 3, -100\n", output)).with_suffix(".dat")
    tables = {name: make() for name, make in open_output(dat).tables.items()}
    assert not any(table.attrs for table in tables.values())
    values = np.concatenate(
        [table.select_dtypes("number").to_numpy(float).ravel() for table in tables.values()]
    )
    printed = [float(word) for word in dat.read_text().split() if word[-4:-2] in ("E+", "E-")]
    assert len(printed) > 1000 and set(printed) <= set(values)
    nodes = tables["nodes"].set_index("node")
    assert sorted(nodes.index[nodes["axes"] == "L"]) == sorted(label(tube.at(2, tube.L)[:2]))
    assert len(nodes) == len(tube.at(2, tube.L))


@pytest.mark.parametrize("size", [1, 70, 333])
def test_a_table_may_lie_across_the_chunks_that_a_file_is_read_in(size):
    for name in ("ccx-same-column-names/strut.dat", "ccx-buckling-modes/strut.frd"):
        whole = open_output(FAULTS / name).tables["nodes"]()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(fortran, "_CHUNK", size)
            assert open_output(FAULTS / name).tables["nodes"]().equals(whole)


def test_abaqus_modes_and_unknown_records(tmp_path):
    modes = "".join(fil.record(1980, n, 5.0, 1.0) + fil.nodal(101, [7], [[n, 0, 0]]) for n in (1, 2))
    (tmp_path / "a.fil").write_text(fil.increment(0, modes, fil.record(1585, 1.0)))
    table = open_output(tmp_path / "a.fil").tables["nodes"]()
    assert table[["mode", "u1"]].to_numpy().tolist() == [[1, 1], [2, 2]]
    assert table.attrs["skipped"] == ["its records of key 1585"]


def test_abaqus_tables_that_are_not_read_are_named(tmp_path):
    table = " THE FOLLOWING TABLE IS PRINTED FOR ALL NODES\n\n NODE FOOT- {}\n NOTE\n\n 3 {}\n\n"
    text = " Abaqus 2021\n INCREMENT 1 SUMMARY\n TOTAL TIME COMPLETED 1.0\n N O D E   O U T P U T\n"
    text += (
        table.format("RF1", "2.5")
        + " TOTAL 2.5\n C O N T A C T   O U T P U T\n"
        + table.format("CPRESS", "9.")
    )
    (tmp_path / "a.dat").write_text(text)
    tables = open_output(tmp_path / "a.dat").tables
    assert tables["nodes"]().to_dict("records") == [{"time": 1, "node": 3, "rf1": 2.5}]
    assert tables["totals"]()["rf1"].tolist() == [2.5]
    assert tables["nodes"]().attrs["skipped"] == ["the table 'CONTACT OUTPUT'"]


def test_lines_of_a_text_database_that_are_not_read_are_named(tmp_path):
    (tmp_path / "glstat").write_text(
        (FAULTS / "glstat-stonewall/glstat").read_text() + " added mass = 1.0E+00\n"
    )
    assert "('added mass')" in open_output(tmp_path / "glstat").tables["glstat"]().attrs["skipped"][0]
