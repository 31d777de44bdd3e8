"""`fe_driver.measure`: section forces and buckles from the output of anyone's deck."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from postproc.errors import InputError
from postproc.measurement import Measurement, list_parts, measure_run
from postproc.readers.runs import open_solved
from postproc.request import Request

__all__ = ["Measurement", "measure"]

Names = str | int | Sequence[str | int]


def measure(
    path: str | os.PathLike[str],
    *,
    tube: Names = (),
    concrete: Names = (),
    parts: Names = (),
    axis: str | None = None,
    at: float | str | None = None,
    to: float | str | None = None,
    units: str | None = None,
    mirror: bool = True,
    load: str | None = None,
    displacement: str | None = None,
    histories: Mapping[str, str] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Measurement:
    """The section forces of named parts through all frames, and the tube's buckles.

    With nothing named, only `parts` of the result is filled. Raises InputError for what the user can mend.

    Args:
        path: a CalculiX, Abaqus or LS-DYNA deck with its output beside it, a d3plot, or the run's folder.
        tube: the tube's sets, part titles or ids.
        concrete: the concrete's.
        parts: further ones, such as bars, each with columns of its own.
        axis: "x", "y", "z" or a direction such as "1,1,0"; by default the tube's longest.
        at: the cut's coordinate along the axis, in the deck's unit or with its own; by default the middle.
        to: gives the mean of all cuts from `at` up to here.
        units: the deck's force and length, such as "kip in"; by default N and mm.
        mirror: whether a half or quarter model is made up to the whole member.
        load: what the peak is sought in: "N", "V" or "M" of the cut, or a history such as "RF3 of FOOT";
            by default the cut's total force.
        displacement: the history that the load is plotted against, such as "U3 of TOP".
        histories: further columns, by name.
        out: a folder for the tables, the pictures and the VTU fields.
    """
    words = (axis, at, to, units, mirror, load, displacement, dict(histories or {}))
    request = Request(_names(tube), _names(concrete), _names(parts), *words)
    request.check()
    try:
        solved = open_solved(Path(path).expanduser())
        if request.is_empty:
            return Measurement(list_parts(solved.run()))
        found, view = measure_run(solved, request)
        ending = solved.run().outcome if len(found.parts) else None
        if ending and ending.evident and ending.ending != "finished":
            found.flags.append(f"The run did not finish ({ending.ending}: {ending.message}).")
        if solved.was_edited():
            found.warnings.append(
                f"{solved.path.name} is newer than its output. If it was edited, these numbers mix two "
                "models: run it again."
            )
        if out is None:
            return found
        from fe_driver.report.measured_files import write_files

        problems = write_files(Path(out).expanduser(), solved, request, found, view)
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: {error.strerror}. Mend that and measure again."
        ) from None
    return replace(found, warnings=found.warnings + problems)


def _names(given: Names) -> tuple[str, ...]:
    return tuple(map(str, [given] if isinstance(given, str | int) else given))
