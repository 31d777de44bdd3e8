"""From LS-DYNA's file formats to the neutral result, on the known field of the fake solver."""

import math
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fe_driver.model import RY, X, Z
from fe_driver.solvers import LOG_NAME, DeckSettings, Launch
from postproc.errors import InputError
from postproc.measures.energy import energy_ratios
from postproc.measures.section_forces import section_forces
from postproc.result import Outcome
from tests.lsdyna import fake_lsdyna as fake
from tests.lsdyna.specimens import LSDYNA, deck_text, specimen


def faked(name, folder, **files):
    model = specimen(name)[1]
    deck_text(model, folder)
    fake.FakeRun(folder).write(**files)
    return model


@pytest.fixture(scope="module")
def launched(tmp_path_factory):
    """The pier, run by the adapter's own command line."""
    folder = tmp_path_factory.mktemp("run [1]")
    deck_text(specimen("pier")[1], folder)
    (command,) = LSDYNA.commands(Launch((sys.executable, fake.__file__), cores=2), DeckSettings())
    with (folder / LOG_NAME).open("w") as log:
        subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, check=True, timeout=300)
    return folder


@pytest.fixture(scope="module")
def result(launched):
    return LSDYNA.read(launched, specimen("pier")[1])


@pytest.fixture
def copy(launched, tmp_path):
    return shutil.copytree(launched, tmp_path / "copy")


def test_the_fake_executable_is_launched_and_seen_to_finish(launched):
    assert (launched / LOG_NAME).read_text().endswith("Arguments: i=model.k ncpu=-2\n")
    assert LSDYNA.outcome(launched) == Outcome("finished")
    assert LSDYNA.version(launched) == "FAKE"


@pytest.mark.parametrize(
    ("mpi", "start"),
    [
        (("mpirun",), ["mpirun", "-n", "8"]),
        (("mpirun", "-np", "4"), ["mpirun", "-np", "4"]),
        (("srun", "--ntasks=4"), ["srun", "--ntasks=4"]),
    ],
)
def test_mpp_is_started_by_the_launcher_with_one_thread_a_rank(mpi, start):
    launch = Launch(("mpp dyna", "memory=200m"), 8, mpi)
    assert LSDYNA.commands(launch, DeckSettings()) == [[*start, "mpp dyna", "memory=200m", "i=model.k"]]
    assert LSDYNA.environment(launch)["OMP_NUM_THREADS"] == "1"
    assert LSDYNA.licence_tokens(8) == 8


def test_shares_and_buckle_are_those_of_the_known_field(result):
    pier, model = specimen("pier")
    values = pier.measure(model, replace(result, bodies=pushing(result))).values
    # The share is a mean over the fill, where the bulge widens the wall by 0.1% under the same stress.
    wall_shear = fake.WALL_SHEAR * pier.shape.steel_area / 2e3
    assert values["Vst_kN"] == pytest.approx(wall_shear, rel=2e-3)
    above_bulge = section_forces(result, (0, 0, 0.8 * pier.fill_height), (0, 0, 1))["tube"][-1, X]
    assert pier.copies * above_bulge / 1e3 == pytest.approx(wall_shear, rel=1e-4)
    assert values["Vc_kN"] == pytest.approx(fake.CORE_SHEAR * math.pi * 438**2 / 1e3, rel=1e-4)
    assert values["Nc_kN"] == pytest.approx(fake.CORE_PRESSURE * math.pi * 438**2 / 1e3, rel=1e-4)
    assert values["Nst_kN"] == pytest.approx(0, abs=0.01)
    assert values["buckling_position"] == "base"
    assert values["buckling_z_mm"] == pytest.approx(fake.BULGE_HEIGHT, abs=30)
    assert values["buckling_amplitude_mm"] == pytest.approx(fake.BULGE, rel=0.15)


def pushing(result):
    """The fake's reactions are negative, so that a lost sign shows; a peak needs a positive load."""
    return {name: replace(body, force=-body.force) for name, body in result.bodies.items()}


def test_frames_are_even_in_load_and_stages_end_on_whole_numbers(result):
    assert result.time == pytest.approx([0, 0.5, *np.linspace(1, 2, 81)], abs=2e-4)
    assert (result.time[2], result.time[-1]) == (1, 2)
    for body in result.bodies.values():
        assert (np.diff(body.time) > 0).all()
        assert 1 in body.time and body.time[-1] == 2


@pytest.mark.parametrize("kept", ["text", "binout"])
def test_bodies_sections_and_energies_from_either_kind_of_file(copy, kept):
    pier, model = specimen("pier")
    text = [copy / name for name in ("nodout", "bndout", "secforc", "glstat")]
    for path in list(copy.glob("binout*")) if kept == "text" else text:
        path.unlink()
    result = LSDYNA.read(copy, model)
    head = result.bodies["head"]
    share = np.clip(head.time - 1, 0, 1)
    assert head.displacement[:, X] == pytest.approx(pier.stroke * share, abs=0.02)
    assert head.displacement[:, RY] == pytest.approx(fake.TURN * share, abs=1e-5)
    assert head.force[:, X] == pytest.approx(-6 * fake.REACTION[X] * share, abs=200)
    assert head.force[:, Z] == pytest.approx(-pier.axial_load / 2 * np.minimum(head.time, 1), abs=1)
    assert result.bodies["base"].force[-1] == pytest.approx(-5 * fake.REACTION, rel=1e-4)
    assert result.sections["mid_fill"]["concrete"].values[-1] == pytest.approx([202, 404, 606], rel=1e-4)
    ratios = energy_ratios(result)
    assert ratios["kinetic_energy_ratio"] == pytest.approx(1e-3, rel=1e-3)
    # Only binout tells friction's work (30) from the rest of the sliding energy (35).
    assert ratios["contact_energy_ratio"] == (None if kept == "text" else pytest.approx(5e-3))


def test_scalars_and_rigid_parts(result):
    assert result.parts["concrete"].scalars["tension_damage"][-1] == pytest.approx(0.9)
    assert result.parts["concrete"].scalars["compression_damage"][-1] == pytest.approx(0.4)
    assert result.parts["diaphragm"].scalars["plastic_strain"][-1] == pytest.approx(0.01)
    assert not result.parts["base_plate"].stress.any()


def test_bars_carry_their_axial_force(tmp_path):
    model = faked("shear_beam", tmp_path, text=False)
    (cut,) = model.cuts
    forces = section_forces(LSDYNA.read(tmp_path, model), cut.point, cut.normal)
    assert forces["bars"][-1, :3] == pytest.approx([0, 0, 6 * fake.BAR_FORCE], abs=1)


def test_a_driven_rotation_is_recovered_from_two_nodes(tmp_path):
    model = faked("bending_beam", tmp_path, text=False)
    head = LSDYNA.read(tmp_path, model).bodies["head"]
    assert head.displacement[:, RY] == pytest.approx(model.stages[0].motions[0].value * head.time, abs=1e-5)


def test_a_killed_run_gives_the_frames_that_its_histories_reach(copy):
    for path in copy.glob("binout*"):
        path.unlink()
    whole = (copy / "bndout").read_bytes()
    (copy / "bndout").write_bytes(whole[: len(whole) * 6 // 10])
    max(copy.glob("d3plot??")).write_bytes(b"")
    result = LSDYNA.read(copy, specimen("pier")[1])
    head = result.bodies["head"]
    assert 1.2 < head.time[-1] - 0.02 < result.time[-1] <= head.time[-1] + 1e-4 < 1.6
    assert head.force[-1, X] == pytest.approx(-6 * fake.REACTION[X] * (head.time[-1] - 1), rel=1e-3)


@pytest.mark.parametrize(
    ("removed", "words"),
    [
        (["d3plot*"], "d3plot does not exist"),
        (["d3plot?*"], "no loaded state"),
        (["binout*", "bndout"], "bndout nor binout holds records of the body 'base'"),
        (["pace.json"], "pace.json is missing"),
    ],
)
def test_missing_files_are_named(copy, removed, words):
    for path in [path for pattern in removed for path in copy.glob(pattern)]:
        path.unlink()
    with pytest.raises(InputError, match=words):
        LSDYNA.read(copy, specimen("pier")[1])


def test_the_output_of_another_model_is_refused(launched):
    model = specimen("pier")[1]
    for other in (replace(model, points=model.points * 1.001), specimen("shear_beam")[1]):
        with pytest.raises(InputError, match="another mesh"):
            LSDYNA.read(launched, other)
