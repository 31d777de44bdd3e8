"""One case's contours as a figure for print, in any frame, and its whole test as an animation."""

import io
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fe_driver.campaign.reader import buckle_heights
from fe_driver.report.cases import Cases
from fe_driver.report.fields import write_frame
from fe_driver.report.picture_labels import MARK, View
from fe_driver.report.pictures import scene_of
from fe_driver.report.scene import Scene, buckle_marks
from fe_driver.report.studio_processes import BATCH, render
from postproc.errors import InputError
from postproc.plotting import journal_figure
from postproc.storage import load_tree
from postproc.tables.writer import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE_WIDTH = 7.2  # inches
MOST_FRAMES, FRAME_MILLISECONDS = 24, 150


class _Frames:
    """A case's frames, numbered as the rows of its shares."""

    def __init__(self, cases: Cases, name: str) -> None:
        self.cases, self.name, self.result = cases, name, cases.campaign.result(name)
        self.row = next(row for row in cases.rows if row["case"] == name)
        self.model = None if cases.about.deck else cases.campaign.model(name)
        self.shares = cases.campaign.shares(name)
        if self.shares.empty:
            raise InputError(
                f"Nothing was measured in '{name}', so it has no frames. Name its tube under [deck]."
            )
        times = self.result.time
        if "time" in self.shares:
            self.indices = [int(np.abs(times - time).argmin()) for time in self.shares["time"]]
        else:  # the shares start where the test does, after any axial load
            self.indices = list(range(len(times) - len(self.shares), len(times)))

    def number(self, frame: int | str) -> int:
        count = len(self.indices)
        if frame in ("peak", "last"):
            return self._peak() if frame == "peak" else count - 1
        if isinstance(frame, str) or not -count <= frame < count:
            raise InputError(
                f"There is no frame {frame!r}. Give 'peak', 'last', or a number from 0 to {count - 1}."
            )
        return frame % count

    def _peak(self) -> int:
        """The frame nearest to the table's peak. Loops pass that displacement often, so the load decides."""
        column = (
            "time_at_peak"
            if self.model is None
            else next((c for c in self.cases.member.columns if "_at_peak" in c), "")
        )
        if not np.isfinite(at := self.row.get(column, np.nan)):
            raise InputError(f"The case '{self.name}' has no peak. Give 'last', or a frame's number.")
        x = self.shares["time" if self.model is None else self.shares.columns[0]].to_numpy()
        if self.row.get("loading") == "cyclic":
            return int(self.shares[list(self.cases.layout.shares)].sum(axis=1).abs().argmax())
        return int(np.abs(x - at).argmin())

    def scene(self, number: int, folder: Path, title: str, marked: bool = False) -> Scene:
        fields = folder / f"{number}.vtu"
        write_frame(self.model, self.result, self.indices[number], fields)
        marks = buckle_marks(buckle_heights(self.cases.campaign, self.name)) if marked else []
        return scene_of(
            self.cases, self.row, self.model, marks, fields, fields.with_suffix(".png"), number, title
        )


def contour_figure(cases: Cases, name: str, frame: int | str) -> "Figure":
    frames = _Frames(cases, name)
    number = frames.number(frame)
    title = f"Frame {number}" + (", nearest the peak" if frame == "peak" else "")
    with tempfile.TemporaryDirectory() as folder:
        # The buckles that the table gives are those at the end.
        scene = frames.scene(number, Path(folder), title, marked=number == len(frames.indices) - 1)
        _draw([replace(scene, for_print=True)])
        return _figure(load_tree(Path(scene.picture), [View]), scene)


def write_animation(cases: Cases, name: str, path: Path) -> None:
    from PIL import Image

    if path.suffix.lower() != ".gif":
        raise InputError(f"{path}: an animation is a GIF. End its name in .gif.")
    frames = _Frames(cases, name)
    count = len(frames.indices)
    most = 5 * MOST_FRAMES if frames.row.get("loading") == "cyclic" else MOST_FRAMES
    numbers = np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
    with tempfile.TemporaryDirectory() as folder:
        scenes = [frames.scene(number, Path(folder), f"Frame {number}") for number in numbers]
        first = replace(scenes[-1], picture=str(Path(folder, "scale.png")))  # the end sets the colour scale
        for start in range(0, len(scenes), BATCH - 1):
            _draw([first, *(replace(scene, steady=True) for scene in scenes[start : start + BATCH - 1])])
        images = [Image.open(io.BytesIO(Path(scene.picture).read_bytes())) for scene in scenes]
    buffer = io.BytesIO()
    images[0].save(
        buffer, "gif", save_all=True, append_images=images[1:], duration=FRAME_MILLISECONDS, loop=0
    )
    write_bytes(path, buffer.getvalue())


def _draw(scenes: Sequence[Scene]) -> None:
    if problems := render(scenes):
        raise InputError(f"No picture: {next(iter(problems.values()))}.")


def _figure(views: Sequence[View], scene: Scene) -> "Figure":
    from matplotlib import cm, colors

    height, width = views[0].image.shape[:2]
    across = min(len(views), 1 if width > 3 * height else 2 if width > 1.9 * height else 4)
    inches = min(PAGE_WIDTH / across, width / 300)
    down = -(-len(views) // across)
    with journal_figure(down, across, (inches, inches * height / width + 0.65 + 0.2 / down)) as (
        figure,
        axes,
    ):
        for panel in axes:
            panel.set_axis_off()
        for view, panel in zip(views, axes, strict=False):
            panel.imshow(view.image)
            panel.set_title(view.title)
            scale = cm.ScalarMappable(
                colors.Normalize(0, view.top), colors.ListedColormap(view.colours / 255)
            )
            bar = figure.colorbar(
                scale, ax=panel, location="bottom", shrink=min(0.8, 2 / inches), aspect=18, pad=0.02
            )
            bar.set_label(view.quantity)
            bar.ax.locator_params(nbins=4)
            for x, y, text in view.labels:
                box = {"facecolor": "white", "edgecolor": MARK, "linewidth": 0.6, "pad": 2}
                line = {"arrowstyle": "-", "color": MARK, "linewidth": 0.6}
                panel.annotate(
                    text,
                    (x, y),
                    (0, 16),
                    textcoords="offset points",
                    ha="right",
                    color=MARK,
                    bbox=box,
                    arrowprops=line,
                ).set_in_layout(False)
        figure.supxlabel(f"{scene.caption} {scene.alert}".strip(), fontsize="small", wrap=True)
    return figure
