"""The commands that take a solved campaign further: its report, figures, pictures and predictions."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import fe_driver
from fe_driver.cli.campaign import CampaignFolder


class FigureFormat(StrEnum):
    svg = "svg"
    pdf = "pdf"
    png = "png"


def report(
    folder: CampaignFolder,
    figures: Annotated[
        list[FigureFormat] | None,
        typer.Option(case_sensitive=False, help="Also save each figure in DIR/figures. May be repeated."),
    ] = None,
    fields: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CASE",
            help="Also save every frame in DIR/fields, for ParaView. Takes * and may be repeated.",
        ),
    ] = None,
    pictures: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CASE", help="Also draw these cases of a large campaign. Takes * and may be repeated."
        ),
    ] = None,
    style: Annotated[str | None, typer.Option(help="A matplotlib style's name or file.")] = None,
) -> None:
    """Write report.html again; export figures for a journal, or fields for ParaView."""
    from fe_driver.report.report_files import export_series, update_report

    kinds = [kind.value for kind in figures or ()]
    written = update_report(folder, force=True, figures=kinds, pictures=pictures or (), style=style)
    for path in (*written, *(export_series(folder, fields) if fields else ())):
        print(path)


def picture(
    folder: CampaignFolder,
    case: Annotated[str, typer.Argument(help="The case's name.")],
    file: Annotated[Path, typer.Argument(help="A .png, .pdf or .svg file, or a .gif for an animation.")],
    frame: Annotated[str, typer.Option(help="'peak', 'last', or a frame's number from 0.")] = "peak",
) -> None:
    """Export one case's contours at 300 dpi, or its whole test as an animation."""
    campaign = fe_driver.Campaign(folder)
    if file.suffix.lower() == ".gif":
        campaign.animate(case, file)
    else:
        campaign.picture(case, int(frame) if frame.lstrip("-").isdecimal() else frame, file)
    print(file)


def predict(
    folder: CampaignFolder,
    points: Annotated[Path, typer.Argument(help="A CSV or xlsx file with a column for each swept name.")],
    response: Annotated[
        str | None, typer.Option(help="A column or formula; by default the strength.")
    ] = None,
) -> None:
    """Predict new points from a surrogate of the campaign, with their uncertainty, as CSV."""
    from postproc.tables import csv_text

    model = fe_driver.Campaign(folder).surrogate(response)
    sys.stdout.write(csv_text(model.predict(points)))
    print(*model.notes, f"{model}: cross-validated error {model.cv_error:.1%}.", sep="\n", file=sys.stderr)


def register(app: typer.Typer) -> None:
    for command in (report, picture, predict):
        app.command()(command)
