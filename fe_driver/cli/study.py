"""`new`, `examples`, `plan` and `schema`: writing a study and checking it."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

MOST_ROWS_SHOWN = 200


def _member_names(incomplete: str) -> list[str]:
    from fe_driver.members import DECK, MEMBER_NAMES

    return [name for name in (*MEMBER_NAMES, DECK) if name.startswith(incomplete)]


def new(
    member: Annotated[
        str,
        typer.Argument(
            help="pier, shear_beam, stub_column, push_out, bending_beam or deck.",
            autocompletion=_member_names,
        ),
    ],
    file: Annotated[Path, typer.Argument(help="The study file to write.")],
) -> None:
    """Write a commented study to start from."""
    from fe_driver.study.starter import write_starter

    write_starter(member, file)
    print(f"Wrote {file}. Edit it, then check it with `plan` and solve it with `run`.", file=sys.stderr)


def examples(folder: Annotated[Path, typer.Argument(help="A new or empty folder.")]) -> None:
    """Copy the shipped studies and their data into a folder."""
    from fe_driver.study.starter import copy_examples

    for path in copy_examples(folder):
        print(path)


def plan(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    csv: Annotated[bool, typer.Option("--csv", help="Every case and every parameter, as CSV.")] = False,
    solver: Annotated[str | None, typer.Option(help="In place of the study's solver.")] = None,
) -> None:
    """Check a study and list its cases, without solving."""
    from fe_driver.campaign.progress import printable
    from fe_driver.study import load_study
    from postproc.tables import csv_text

    loaded = load_study(study, solver)
    table = loaded.plan()
    if csv:
        sys.stdout.write(csv_text(table))
    else:
        shown = [key for key in table if key in ("case", *loaded.swept, *loaded.cases[0].given)]
        head = table[shown].head(MOST_ROWS_SHOWN)
        text = head.to_string(index=False, float_format="{:.6g}".format, na_rep="")
        print(printable(text))
    count = len(table)
    summary = f"{count:,} {'case' if count == 1 else 'cases'} of {loaded.member_name} on {loaded.solver_name}"
    if loaded.search:
        summary += f", each searched for the least {loaded.search.parameter}"
    if count > MOST_ROWS_SHOWN and not csv:
        summary += f"; the first {MOST_ROWS_SHOWN} are shown, and --csv gives them all"
    print(*map(printable, loaded.notes), f"{summary}.", sep="\n", file=sys.stderr)


def schema() -> None:
    """Print the JSON Schema of study files, for an editor to complete and check them."""
    from fe_driver.study.starter import json_schema

    print(json.dumps(json_schema(), indent=1))


def register(app: typer.Typer) -> None:
    for command in (new, examples, plan, schema):
        app.command()(command)
