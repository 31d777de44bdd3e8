"""`fe-driver measure`: section forces and buckles from the output of anyone's deck."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

import fe_driver
from postproc.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(measure)


def measure(
    path: Annotated[
        Path, typer.Argument(metavar="DECK", help="A deck with its output beside it, or a d3plot.")
    ],
    tube: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A set, part title or id. May be repeated.")
    ] = None,
    concrete: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Likewise.")] = None,
    part: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further part, with columns of its own.")
    ] = None,
    axis: Annotated[
        str | None, typer.Option(metavar="x|y|z", help="Or as in 1,1,0. By default the tube's longest.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="X", help="The cut's coordinate along the axis; by default the middle."),
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="X", help="The mean of all cuts from --at to here.")
    ] = None,
    units: Annotated[
        str | None, typer.Option(metavar="'N mm'", help="The deck's units of force and length.")
    ] = None,
    mirror: Annotated[bool, typer.Option(help="Make a half or quarter model up to the whole.")] = True,
    load: Annotated[
        str | None, typer.Option(metavar="WHAT", help="N, V or M of the cut, or a history: 'RF3 of FOOT'.")
    ] = None,
    displacement: Annotated[str | None, typer.Option(metavar="WHAT", help="A history: 'U3 of TOP'.")] = None,
    history: Annotated[
        list[str] | None, typer.Option(metavar="NAME=WHAT", help="A further column. May be repeated.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="One object for the peak, with the buckles.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the forces along it, pictures and VTU fields.")
    ] = None,
) -> None:
    """Print the section forces of your own model's parts, a row a frame. With none named, list them."""
    from postproc.tables import csv_text

    if unnamed := [text for text in history or () if "=" not in text]:
        raise InputError(f"--history '{unnamed[0]}' has no name. Write it as in 'tip_mm=U3 of TOP'.")
    histories = {name.strip(): text for name, text in (each.split("=", 1) for each in history or ())}
    if len(histories) < len(history or ()):
        raise InputError("--history: two have the same name. Give each its own.")
    found = fe_driver.measure(
        path,
        tube=tube or (),
        concrete=concrete or (),
        parts=part or (),
        axis=axis,
        at=at,
        to=to,
        units=units,
        mirror=mirror,
        load=load,
        displacement=displacement,
        histories=histories,
        out=out,
    )
    if not found.peak:
        print(
            json.dumps({"parts": found.parts.to_dict("records")})
            if as_json
            else csv_text(found.parts).rstrip()
        )
        print("Name the parts to measure, as in --tube NAME --concrete NAME.", file=sys.stderr)
        return
    rounded = found.frames.map(lambda value: float(f"{value:.7g}"))  # solvers print no more
    sys.stdout.write(json.dumps(found.peak, indent=1) + "\n" if as_json else csv_text(rounded))
    remarks = [f"flag: {text}" for text in found.flags] + [f"warning: {text}" for text in found.warnings]
    if (copies := found.peak.get("copies", 1)) > 1:
        remarks.append(
            f"The mesh is a {'half' if copies == 2 else 'quarter'}: forces are for the whole member."
        )
    for buckle in found.peak.get("buckles") or ():
        remarks.append(f"A buckle at {buckle['z_mm']:.5g} mm stands {buckle['amplitude_mm']:.3g} mm out.")
    sys.stderr.writelines(f"{remark}\n" for remark in remarks)
