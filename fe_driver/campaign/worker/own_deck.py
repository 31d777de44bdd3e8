"""A case of the user's own deck: its files from the campaign's copies, and its record from the raw output."""

from pathlib import Path
from typing import Any

import pandas as pd

from fe_driver.campaign.store.attempts import LAST_FRAME
from fe_driver.campaign.store.folder import Entry, Folder
from fe_driver.campaign.worker.measurement import measured_record, with_problem
from fe_driver.members.outputs import Measures
from fe_driver.members.own_deck import deck_member
from fe_driver.solvers import get_solver
from fe_driver.solvers.decks.includes import digest, write_files
from postproc.errors import InputError
from postproc.measurement import View, measure_run
from postproc.measures import energy
from postproc.readers.runs import Solved, open_solved
from postproc.request import Request
from postproc.run_fields import frame_fields


def write_own_deck(folder: Folder, entry: Entry, attempt: Path) -> None:
    for name, expected in entry.deck["files"].items():
        kept = folder.deck_file(expected)
        content = kept.read_bytes() if kept.is_file() else None
        if content is None or digest(content) != expected:
            kept.unlink(missing_ok=True)
            raise InputError(f"The campaign's copy of {name} is missing or damaged. Run the study again.")
        write_files({name: content}, attempt)


def has_frames(entry: Entry, attempt: Path) -> bool:
    try:
        solved = open_solved(attempt / get_solver(entry.solver).deck_name)
        return next(solved.run().frames(), None) is not None
    except InputError:
        return False


def measure_own_deck(
    folder: Folder, entry: Entry, record: dict[str, Any], keep_fields: bool
) -> dict[str, Any]:
    """A case that cannot be measured stays unsettled, so that the next run tries again without solving."""
    request, attempt = deck_member(entry.deck).request, folder.path / record["attempt"]
    try:
        solved = open_solved(attempt / get_solver(entry.solver).deck_name)
        if request.is_empty:
            nothing = Measures({"last_time": solved.run().end_time}, pd.DataFrame(), pd.DataFrame())
            return measured_record(folder, entry, record, nothing) | {"view": vars(View())}
        found, view = measure_run(solved, request)
    except InputError as error:
        return with_problem(record, str(error).replace(str(attempt), attempt.name)) | {"settled": False}
    abscissa = found.curve.columns[0]
    curve, shares = found.curve, found.frames[list(dict.fromkeys([abscissa, *found.frames]))]
    if request.load_column and found.frames["time"].iloc[0] > 0 and curve.iloc[0].all():
        curve, shares = (pd.concat([own.iloc[:1] * 0, own], ignore_index=True) for own in (curve, shares))
    values = {name: found.peak.get(name) for name in (*request.columns, *energy.COLUMNS)}
    measured = measured_record(
        folder, entry, record, Measures(values, curve, shares, found.warnings, found.flags)
    )
    (folder.measured(entry) / LAST_FRAME).unlink(missing_ok=True)
    if keep_fields and len(found.parts):
        _keep_last_frame(solved, request, folder.measured(entry) / LAST_FRAME)
    buckles = [{"z": buckle["z_mm"]} for buckle in found.peak.get("buckles") or ()]
    return measured | {"buckles": buckles, "view": vars(view)}


def _keep_last_frame(solved: Solved, request: Request, path: Path) -> None:
    """The last with displacements for most of the mesh: a few nodes' histories make no picture."""
    last = None
    for frame in solved.run().frames():
        last = frame if pd.notna(frame.displacement[:, 0]).mean() > 0.5 else last
    fields = last and frame_fields(solved.run(), request, last)
    if fields and any(part.kind != "bar" for part in fields.parts.values()):
        fields.save(path)
