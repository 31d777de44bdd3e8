"""What `fe-driver measure --out` writes: tables, pictures, and fields for ParaView."""

import json
from pathlib import Path

from fe_driver.report.fields import write_series
from fe_driver.report.scene import Scene, buckle_marks, seen_from
from fe_driver.report.studio_processes import render
from postproc.labels import figure_label
from postproc.measurement import Measurement, View
from postproc.plotting import figure_bytes, journal_figure
from postproc.readers.runs import Solved
from postproc.request import Request
from postproc.run_fields import frame_fields
from postproc.tables.writer import write_bytes, write_csv


def write_files(folder: Path, solved: Solved, request: Request, found: Measurement, view: View) -> list[str]:
    """Returns why a picture is missing, if it is."""
    folder.mkdir(parents=True, exist_ok=True)
    write_bytes(folder / "peak.json", json.dumps(found.peak, indent=1).encode() + b"\n")
    for name in ("frames", "curve", "along", "components"):
        if len(table := getattr(found, name)):
            write_csv(table, folder / f"{name}.csv")
    if not request.roles:
        return []
    write_bytes(folder / "along.png", _along_figure(request, found))
    run, times = solved.run(), set(found.frames["time"])
    measured = (frame_fields(run, request, frame) for frame in run.frames() if frame.time in times)
    last = write_series(None, measured, folder / "fields.pvd")
    picture = folder / "picture.png"
    picture.unlink(missing_ok=True)
    marks = buckle_marks(buckle["z_mm"] for buckle in found.peak["buckles"] or ())
    caption = f"Last frame, time = {max(times):.4g}. Deformation to true scale."
    scene = Scene(str(last), str(picture), [], False, False, marks, caption, "FLAGGED" if found.flags else "")
    return [f"No picture: {reason}." for reason in render([seen_from(scene, vars(view))]).values()]


def _along_figure(request: Request, found: Measurement) -> bytes:
    """The forces along the member in the frame of the peak."""
    gaps = (found.along["time"] - found.peak["time_at_peak"]).abs()
    rows = found.along[gaps == gaps.min()]
    names = {"st": "tube", "c": "concrete", "": "total"}
    with journal_figure(1, 3, (2.4, 2.6)) as (figure, panels):
        for panel, (letter, unit) in zip(panels, (("N", "kN"), ("V", "kN"), ("M", "kNm")), strict=True):
            for role in (*request.roles, ""):
                style = {} if role else {"color": "0.2", "linestyle": "--"}
                panel.plot(
                    rows["z_mm"], rows[f"{letter}{role}_{unit}"], label=names.get(role, role[1:]), **style
                )
            panel.axvline(found.peak["at_mm"], color="0.6", linewidth=0.6)
            panel.set(xlabel="along the axis (mm)", ylabel=figure_label(f"{letter}_{unit}"))
        # Round-off must not fill a panel: a trifle should look like one.
        largest = rows[["N_kN", "V_kN"]].abs().max().max()
        for panel, least in zip(panels, (largest, largest, largest * rows["z_mm"].std() / 1e3), strict=True):
            low, high = panel.get_ylim()
            panel.set_ylim(min(low, -0.02 * least), max(high, 0.02 * least))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure_bytes(figure, "png")
