"""`fe-driver design`: the closed-form equations, for one section or a table."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fe_driver.cli import tables as cli
from postproc.errors import InputError, suggestion

if TYPE_CHECKING:
    from postproc.tables import Table

_KINDS = {
    "pier": "Zenzai's load and buckling position; Jiao's fill and diaphragm.\n\n"
    "Takes D t L fy fc fill_ratio, and optionally n Es td wd fyd.",
    "shear_beam": "Shear strength by Zhao and five code expressions.\n\n"
    "Takes D (or H B) t a fy fu fc, and optionally P_over_P0 rho fyb corner_radius.",
    "stub_column": "Axial strength by Lu, Eurocode 4, AISC and GB 50936; ductility.\n\n"
    "Takes D (or H B) t fy fc, and optionally L Vf Es corner_radius.",
    "column": "A pinned column's strength by Eurocode 4, AISC and GB 50936.\n\n"
    "Takes D (or H B) t L fy fc, and optionally e e_bottom corner_radius.",
    "stub_stresses": "Hoop and axial stresses behind a stub's measured peak load.\n\nTakes D t fy fc Nu.",
    "push_out": "Jiao's diaphragm capacity.\n\nTakes D t td fyd, and optionally wd.",
    "bending_beam": "Bending strength by ACI, AISC, Eurocode 4 and GB 50936.\n\n"
    "Takes D (or H B) t fy fc, and optionally Es corner_radius.",
}
_EXAMPLE = "D=508 or 'D=20 in'"
Settings = Annotated[
    list[str] | None,
    typer.Argument(metavar="NAME=VALUE...", help=f"As in {_EXAMPLE}; bare numbers are mm, MPa, N."),
]
Methods = Annotated[
    list[str] | None,
    typer.Option("--method", help="aci, aisc_plastic, ec4_strain or ec4_plastic; all by default."),
]


def register(app: typer.Typer) -> None:
    design = typer.Typer(
        help="Closed-form equations, for one section or a table.", no_args_is_help=True, rich_markup_mode=None
    )
    for kind, description in _KINDS.items():
        design.command(kind, help=description)(_predicting(kind))
    for command in (procedure, chart, interaction):
        design.command()(command)
    app.add_typer(design, name="design")


def _predicting(kind: str) -> Callable[..., None]:
    def command(
        arguments: Annotated[
            list[str] | None,
            typer.Argument(
                metavar="[TABLE] [NAME=VALUE...]",
                help=f"A CSV or xlsx table, values such as {_EXAMPLE}, or both. Bare numbers are mm, MPa, N.",
            ),
        ] = None,
        column: cli.Columns = None,
        sheet: cli.Sheet = None,
        encoding: cli.Encoding = None,
        decimal: cli.Decimal = None,
        json: cli.Json = False,
    ) -> None:
        from fe_driver.design import equations_for

        paths = [text for text in arguments or () if "=" not in text or Path(text).is_file()]
        if len(paths) > 1:
            raise InputError(
                f"Give one table, not '{paths[0]}' and '{paths[1]}'. Write values as {_EXAMPLE}."
            )
        values = _values([text for text in arguments or () if text not in paths], equations_for(kind).inputs)
        if paths:
            _print_table(kind, cli.open_table(Path(paths[0]), column, sheet, encoding, decimal), values, json)
        else:
            _print_section(kind, values, json)

    return command


def _values(texts: list[str] | None, known: Iterable[str]) -> dict[str, float]:
    from fe_driver.design.inputs import INPUTS

    return {name: _quantity(name, text, INPUTS[name][0]) for name, text in _settings(texts, known).items()}


def _settings(texts: list[str] | None, known: Iterable[str]) -> dict[str, str]:
    settings = cli.pairs(texts, _EXAMPLE)
    for name in settings:
        if name not in known:
            raise InputError(f"These equations do not use '{name}'. {suggestion(name, known)}")
    return settings


def _quantity(name: str, text: str, unit: str) -> float:
    from postproc.units import parse_quantity

    try:
        return parse_quantity(text, unit)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    return {name: value if value == value else None for name, value in row.items()}


def _print_section(kind: str, values: dict[str, float], json: bool) -> None:
    from fe_driver.design import equations_for, predict

    found, meanings = _plain(predict(kind, values)), equations_for(kind).columns
    rows = [
        {"name": n, "value": found[n], "of": text}
        for n, text in meanings.items()
        if found[n] not in (None, "")
    ]
    if not rows:
        raise InputError(f"No equation can be evaluated ({found['design_notes']}).")
    if json:
        cli.print_json(found)
    else:
        cli.print_rows(rows, header=False)
    cli.tell(found["design_notes"].split("; "))


def _print_table(kind: str, table: "Table", values: dict[str, float], json: bool) -> None:
    from fe_driver.design import predict
    from postproc.tables import csv_text

    if twice := table.match(values):
        name, header = next(iter(twice.items()))
        raise InputError(f"{table.source}: {name} is already the column '{header}'. Give it in one place.")
    table = replace(table, cells=table.cells | {name: [value] * len(table) for name, value in values.items()})
    predictions = predict(kind, table)
    frame = table.frame().assign(**predictions)
    if json:
        cli.print_json([_plain(row) for row in frame.to_dict("records")])
    else:
        sys.stdout.write(csv_text(frame))
    cli.tell(table.notes)
    notes = [set(text.split("; ")) - {""} for text in predictions["design_notes"]]
    common = set.intersection(*notes)
    cli.tell(f"every row: {note}" for note in sorted(common))
    if count := sum(row != common for row in notes):
        cli.tell([f"{count} of {len(notes)} rows have remarks of their own in design_notes."])


def procedure(settings: Settings = None, json: cli.Json = False) -> None:
    """Jiao's design of a partly filled pier, step by step.

    Takes D t L fy fc n, and optionally fyd. A given fill_ratio, td or wd is checked.
    """
    from fe_driver.design.procedure import PROCEDURE_INPUTS, design_pier

    found = design_pier(_values(settings, PROCEDURE_INPUTS))
    if json:
        cli.print_json(asdict(found))
    else:
        for number, (step, lines) in enumerate(groupby(found.lines, lambda line: line.step), 1):
            print(f"{number}. {step}")
            for line in lines:
                print(f"   {line.symbol:<7}{cli.shown(line.value):>9} {line.unit:<5} {line.origin}")
        for check, met in found.checks.items():
            print(f"{check}: {'met' if met else 'NOT MET'}")
    cli.tell(found.notes.split("; "))


def chart(settings: Settings = None, method: Methods = None, plot: cli.Plot = None) -> None:
    """Lee and Kang's charts of bending strength against D, as CSV.

    The defaults are D=200:1000 D_over_t=20,35,50 fy=230,250,290,315 fc=27,60 Es=206000.
    """
    from fe_driver.design import charts, flexure

    units = {"D": "mm", "D_over_t": "", "fy": "MPa", "fc": "MPa", "Es": "MPa"}
    ranges: dict[str, Any] = {}
    for name, text in _settings(settings, units).items():
        parts = [text] if name == "Es" else text.split(":" if name == "D" else ",")
        if name == "D" and len(parts) != 2:
            raise InputError("Give D as a range, as in D=200:1000.")
        numbers = [_quantity(name, part, units[name]) for part in parts]
        ranges[name] = numbers[0] if name == "Es" else tuple(numbers)
    _print_curves(charts.chart_rows(method or list(flexure.METHODS), **ranges), charts.chart_figure, plot)
    cli.tell(["local buckling and strain hardening are not covered"])


def interaction(settings: Settings = None, method: Methods = None, plot: cli.Plot = None) -> None:
    """A section's N-M interaction curves, as CSV.

    Takes D t fy fc, and optionally Es.
    """
    from fe_driver.design import charts, flexure

    values = _values(settings, charts.SECTION_INPUTS)
    rows, notes = charts.interaction_rows(method or list(flexure.METHODS), values)
    if not rows:
        raise InputError(f"There is no curve ({notes}).")
    _print_curves(rows, charts.interaction_figure, plot)
    cli.tell(notes.split("; "))


def _print_curves(rows: list[dict[str, Any]], draw: Callable[..., Any], plot: Path | None) -> None:
    from postproc.plotting import save_figure
    from postproc.tables import csv_text

    if plot:
        save_figure(draw(rows), plot)
    sys.stdout.write(csv_text(rows))
