"""Pictures and fields of real solves."""

import sys
from dataclasses import replace

import numpy as np
import pytest
import pyvista as pv
from PIL import Image, ImageColor

from fe_driver.report import pictures, studio_processes, write_report
from fe_driver.report.fields import write_frame
from fe_driver.report.picture_labels import MARK
from fe_driver.report.scene import Scene
from fe_driver.report.studio import Shape
from fe_driver.study import load_study

TITLES = {
    "Shares of tube and concrete": {"pier", "shear_beam", "stub_column", "bending_beam"},
    "Moment against curvature": {"bending_beam"},
    "Load against displacement": {"pier", "shear_beam", "stub_column", "push_out"},
}


def scenes_of(campaign, monkeypatch):
    """Writes the report without drawing, and returns what would have been drawn."""
    scenes = []
    with monkeypatch.context() as patch:
        patch.setattr(pictures, "render", lambda given: scenes.extend(given) or {})
        write_report(campaign.path)
    return scenes


def test_every_member_gets_a_picture_of_the_whole_specimen(solved, monkeypatch):
    lengths = {"pier": 2545, "shear_beam": 1568.4, "stub_column": 200, "push_out": 200, "bending_beam": 500}
    scenes = {}
    for member, length in lengths.items():
        campaign = solved(member)
        (scenes[member],) = scenes_of(campaign, monkeypatch)
        page = (campaign.path / "report.html").read_text(encoding="utf-8")
        assert {title for title in TITLES if title in page} == {t for t in TITLES if member in TITLES[t]}
        specimen = Shape(scenes[member])
        specimen.moved = specimen.start
        across, deep, along = np.ptp(specimen.surface(cut=False)[0], axis=0)
        assert (deep, along) == pytest.approx((across, length))
        assert np.ptp(specimen.surface(cut=True)[0], axis=0) == pytest.approx([across, across / 2, length])
    assert studio_processes.render(list(scenes.values())) == {}
    for member, scene in scenes.items():
        pixels = np.array(Image.open(scene.picture))
        assert (pixels != 255).any(axis=2).mean() > 0.15
        marked = (pixels[:-40] == ImageColor.getrgb(MARK)).all(axis=2).sum() > 200
        assert marked == bool(scene.buckles) == (member in ("pier", "stub_column"))


def test_the_mark_is_where_the_table_says(one_figure, solved, monkeypatch):
    campaign = solved("pier")
    (scene,), row = scenes_of(campaign, monkeypatch), campaign.table.iloc[0]
    assert row["buckling_position"] == "above_fill"
    ((height, label),) = scene.buckles
    assert label == f"buckle, z = {row['buckling_z_mm']:.0f} mm"
    specimen = Shape(scene)
    specimen.moved = specimen.start
    ring = specimen.ring(height)
    assert ring[:, 2] == pytest.approx(row["buckling_z_mm"])
    assert ring[:, 1].min() == pytest.approx(-ring[:, 1].max())


def test_both_buckles_are_marked(solved):
    campaign = solved("pier")
    result = campaign.result(campaign.table["case"][0])
    x, y, z = result.points.T
    heights = np.unique(z[result.parts["tube"].cells].round(6))
    low, high = heights[2], heights[heights > 500][3]
    bulge = 20 * np.isclose(z, high) + 15 * np.isclose(z, low)
    outward = np.column_stack([x, y, 0 * z]) / 450
    bulged = replace(
        result, displacement=result.time[:, None, None] / result.time[-1] * bulge[:, None] * outward
    )
    member = load_study(next((campaign.path / "input").glob("*.toml"))).cases[0].member
    found = member.measure(campaign.model(campaign.table["case"][0]), bulged)
    assert found.values["buckling_position"] == "both"
    assert [buckle.z for buckle in found.buckles] == pytest.approx([high, low])


def test_vtk_reads_the_fields_back(solved, tmp_path):
    campaign = solved("shear_beam")
    result = campaign.result(campaign.table["case"][0])
    write_frame(campaign.model(campaign.table["case"][0]), result, -1, tmp_path / "last.vtu")
    grid = pv.read(tmp_path / "last.vtu")
    assert grid["displacement"] == pytest.approx(result.displacement[-1], rel=1e-6)
    part = grid["part"]
    assert set(grid.celltypes[part == 4]) == {pv.CellType.LINE}
    core = grid.extract_cells(part == 2)
    assert core.volume == pytest.approx(np.pi * (254 - 6.35) ** 2 / 2 * 784.2, rel=0.03)
    assert core["tension_damage"] == pytest.approx(result.parts["concrete"].scalars["tension_damage"][-1])
    assert np.isnan(grid["tension_damage"][part == 1]).all()
    tensors = np.array(grid["stress"], float)[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    principal = np.linalg.eigvalsh(tensors)
    expected = np.sqrt(((principal - np.roll(principal, 1, axis=1)) ** 2).sum(axis=1) / 2)
    assert grid["von_mises"] == pytest.approx(expected, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("program", "reason"),
    [
        (
            "import os, sys; print('bad X server', file=sys.stderr); os._exit(134)",
            "crashed (exit status 134)",
        ),
        ("import no_such_vtk", "stopped with ModuleNotFoundError"),
    ],
)
def test_a_node_that_cannot_render_still_gets_its_report(
    one_figure, solved, monkeypatch, capfd, program, reason
):
    campaign = solved("pier")
    monkeypatch.setattr(studio_processes, "COMMAND", (sys.executable, "-c", program))
    capfd.readouterr()
    page = write_report(campaign.path).read_text(encoding="utf-8")
    assert f"No picture: the renderer {reason}" in page
    assert "Load against displacement" in page
    assert len(list(campaign.path.glob("fields/*.vtu"))) == 1
    assert capfd.readouterr() == ("", "")


CRASH_ON_BAD = """
import json, os, pathlib, sys
with open(sys.argv[1], "a") as log:
    log.write("started ")
for scene in json.load(sys.stdin):
    if scene["caption"] == "bad":
        os._exit(139)
    pathlib.Path(scene["picture"]).touch()
"""


@pytest.mark.parametrize(("bad", "starts"), [({0}, 4), ({3, 49, 110}, 5), (set(range(120)), 2)])
def test_a_crash_costs_one_picture_and_a_dead_renderer_is_given_up(tmp_path, monkeypatch, bad, starts):
    log = tmp_path / "log"
    monkeypatch.setattr(studio_processes, "COMMAND", (sys.executable, "-S", "-c", CRASH_ON_BAD, str(log)))
    scenes = [
        Scene("", str(tmp_path / str(i)), [], False, False, [], "bad" * (i in bad), "") for i in range(120)
    ]
    assert set(studio_processes.render(scenes)) == {scenes[index].picture for index in bad}
    assert log.read_text().count("started") == starts


def test_a_renderer_that_hangs_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(studio_processes, "COMMAND", (sys.executable, "-c", "import time; time.sleep(600)"))
    monkeypatch.setattr(studio_processes, "START_SECONDS", 0.1)
    monkeypatch.setattr(studio_processes, "SECONDS_EACH", 0)
    scene = Scene("", str(tmp_path / "never.png"), [], False, False, [], "", "")
    assert studio_processes.render([scene]) == {scene.picture: "the renderer did not answer in time"}


def test_a_renderer_that_waits_is_used_once_or_dismissed(monkeypatch, tmp_path):
    program = "import json, os; open(json.loads(input())[0]['picture'], 'w').write(str(os.getpid()))"
    monkeypatch.setattr(studio_processes, "COMMAND", (sys.executable, "-c", program))
    monkeypatch.delenv(studio_processes.SWITCH, raising=False)
    scene = Scene("", str(tmp_path / "picture"), [], False, False, [], "", "")
    with studio_processes.renderer_at_hand():
        (waiting,) = studio_processes._waiting
        assert studio_processes.render([scene]) == {}
    assert (tmp_path / "picture").read_text() == str(waiting.pid)
    with studio_processes.renderer_at_hand():
        (unused,) = studio_processes._waiting
    assert unused.poll() is not None and not studio_processes._waiting
