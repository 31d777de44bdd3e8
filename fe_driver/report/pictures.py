"""Each solved case's picture and last frame, kept beside its result so that they are made once."""

import hashlib
import io
import math
import os
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path

from fe_driver.campaign.reader import buckle_heights, case_folder, deck_view
from fe_driver.campaign.store.attempts import DAMAGED
from fe_driver.model import Model
from fe_driver.report.cases import Cases, Row, standing
from fe_driver.report.fields import write_frame
from fe_driver.report.scene import Scene, buckle_marks, seen_from
from fe_driver.report.studio_processes import SWITCH, pictures_wanted, render
from fe_driver.report.text import cell, label
from postproc.errors import InputError
from postproc.result import Result
from postproc.tables.writer import write_bytes

MOST_DRAWN_UNASKED, SAMPLE = 20, 8
_ENDINGS = {".png": b"IEND", ".vtu": b"</VTKFile>"}
_ALERTS = {"partial": "PARTIAL: the solve stopped early", "flagged": "FLAGGED: see the report"}
# Widths in pixels and WebP qualities, tried in turn until a picture fits its share of the page.
_REDUCTIONS = ((1400, 85), (1100, 70), (900, 50), (700, 35), (560, 25), (420, 20), (280, 15))


@dataclass
class Pictures:
    """By case."""

    files: dict[str, Path] = field(default_factory=dict)
    fields: dict[str, Path] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)  # with the reason
    undrawn: int = 0  # cases that nobody has asked to see


def make_pictures(cases: Cases, asked: Collection[str] = ()) -> Pictures:
    switch = pictures_wanted()
    draw, chosen = switch != "off", {*asked, *_sample(cases.solved_rows, switch == "all")}
    found, wanted = Pictures(), dict[str, Path]()
    first = [row for row in cases.solved_rows if row["case"] in chosen]
    each = (_prepare(cases, row, draw, found, wanted) for row in first)
    scenes = list({scene.picture: scene for scene in each if scene}.values())  # cases may share a solve
    if len(scenes) > MOST_DRAWN_UNASKED:
        found.undrawn = _prepare_others(cases, chosen, found, wanted)
        problems = render(scenes)
    else:  # so few that Ctrl-C can wait for them, while their own process draws
        with ThreadPoolExecutor(1) as pool:
            drawing = pool.submit(render, scenes)
            found.undrawn = _prepare_others(cases, chosen, found, wanted)
            if scenes:  # figures follow, and matplotlib loads as slowly as a picture is drawn
                import_module("postproc.journal")
        problems = drawing.result()
    for name in (row["case"] for row in cases.solved_rows if row["case"] in wanted):
        if _is_whole(picture := wanted[name]):
            found.files[name] = picture
            found.missing.pop(name, None)
        else:
            found.missing.setdefault(name, problems.get(str(picture), f"{SWITCH} turns drawing off"))
    return found


def _prepare_others(cases: Cases, chosen: Collection[str], found: Pictures, wanted: dict[str, Path]) -> int:
    """They keep a picture that they have. Returns how many have none."""
    own: dict[str, Path] = {}
    for row in (row for row in cases.solved_rows if row["case"] not in chosen):
        _prepare(cases, row, False, found, own)
    wanted |= (drawn := {name: picture for name, picture in own.items() if _is_whole(picture)})
    return len(own) - len(drawn)


def _prepare(cases: Cases, row: Row, draw: bool, found: Pictures, paths: dict[str, Path]) -> Scene | None:
    """Write a case's last frame, and note where its picture goes. Returns what is to be drawn."""
    name, folder = row["case"], case_folder(cases.campaign, row["case"])
    if folder is None:
        return None
    solve = [row["started"], row["deck_hash"], row["status"]]
    if row["status"] == "partial":  # a solve that runs elsewhere has more frames at each `collect`
        solve.append(len(cases.shares.get(name, ())))
    fields = folder / f"fields-{_stamp(*solve)}.vtu"
    buckles = buckle_marks(buckle_heights(cases.campaign, name))
    marks = (standing(row), buckles, _drawing_digest())
    picture = paths[name] = folder / f"picture-{_stamp(fields.name, marks)}.png"
    has_fields, to_draw, scene = _is_whole(fields), draw and not _is_whole(picture), None
    try:
        if to_draw or not has_fields:
            model = None if cases.about.deck else cases.campaign.model(name)
        if not has_fields:
            _discard(folder, "fields-*.vtu")
            write_frame(model, _last_frames(cases, name), -1, fields)
        if to_draw:
            _discard(folder, "picture-*")
            scene = scene_of(cases, row, model, buckles, fields, picture)
    except InputError:
        lack = "its displacements were not written or" if cases.about.deck else "its result was"
        found.missing[name] = f"{lack} not kept, or {'are' if cases.about.deck else 'is'} damaged"
    if _is_whole(fields):
        found.fields[name] = fields
    return scene


def _sample(rows: list[Row], everything: bool) -> list[str]:
    """All of a small campaign. Of a large one, a few doubtful cases and an even spread of the rest."""
    if everything or len(rows) <= MOST_DRAWN_UNASKED:
        return [row["case"] for row in rows]
    doubtful = [row["case"] for row in rows if standing(row) != "done"][: SAMPLE // 2]
    count = SAMPLE - len(doubtful)
    return [*doubtful, *(rows[index * (len(rows) - 1) // (count - 1)]["case"] for index in range(count))]


def _last_frames(cases: Cases, name: str) -> Result:
    if not cases.about.deck:
        return cases.campaign.result(name)
    try:
        return Result.load(deck_view(cases.campaign, name)[0])
    except DAMAGED as error:
        raise InputError(str(error)) from None


def reduced(picture: Path, most_bytes: float) -> bytes:
    """The picture as WebP, small enough for the page."""
    from PIL import Image

    most_bytes = min(int(1.25 ** math.floor(math.log(most_bytes, 1.25))), 100_000)  # few sizes, so few files
    kept = picture.with_name(f"{picture.stem}-{most_bytes}.webp")
    content = kept.read_bytes() if kept.exists() else b""
    if len(content) == 8 + int.from_bytes(content[4:8], "little"):  # the length that its header gives
        return content
    with Image.open(picture) as opened:
        image = opened.convert("RGB")
    likely = [(width, quality) for width, quality in _REDUCTIONS if width**2 / 60 < most_bytes]
    for width, quality in likely or _REDUCTIONS[-1:]:
        image.thumbnail((width, width), Image.Resampling.BICUBIC)
        buffer = io.BytesIO()
        image.save(buffer, "webp", quality=quality, method=2)
        if buffer.tell() <= most_bytes:
            break
    _discard(picture.parent, "picture-*.webp")
    write_bytes(kept, buffer.getvalue())
    return buffer.getvalue()


def _is_whole(path: Path) -> bool:
    """A power cut or a broken copy leaves files that end early."""
    try:
        with path.open("rb") as file:
            file.seek(-16, os.SEEK_END)
            return _ENDINGS[path.suffix] in file.read()
    except OSError:
        return False


def _stamp(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:10]


@cache
def _drawing_digest() -> str:
    return _stamp(
        *(Path(__file__).with_name(f"{name}.py").read_bytes() for name in ("studio", "picture_labels"))
    )


def _discard(folder: Path, pattern: str) -> None:
    for path in folder.glob(pattern):
        path.unlink(missing_ok=True)


def scene_of(
    cases: Cases,
    row: Row,
    model: Model | None,
    buckles: list[tuple[float, str]],
    fields: Path,
    picture: Path,
    frame: int = -1,
    title: str = "Last frame",
) -> Scene:
    supports = {support.name for support in model.supports} if model else set()
    shares, state = cases.shares.get(row["case"]), ""
    if shares is not None:
        state = f", {label(shares.columns[0])} = {cell(shares.iloc[frame, 0], 3)}"
    scene = Scene(
        str(fields),
        str(picture),
        [axis for axis, letter in enumerate("xyz") if f"mirror_{letter}" in supports],
        cases.layout.lying,
        cases.layout.cut_open,
        buckles,
        f"{title}{state}. Deformation to true scale.",
        _ALERTS.get(standing(row), ""),
    )
    return scene if model else seen_from(scene, deck_view(cases.campaign, row["case"])[1])
