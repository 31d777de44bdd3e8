"""`new`, `examples`, `plan` and `schema`: writing a study and checking it."""

import json
import sys
import textwrap
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

    from fe_driver.study import Study

MOST_ROWS_SHOWN = 200


def _member_names(incomplete: str) -> list[str]:
    from fe_driver.members import DECK, MEMBER_NAMES

    return [name for name in (*MEMBER_NAMES, DECK) if name.startswith(incomplete)]


def new(
    member: Annotated[
        str,
        typer.Argument(
            help="column, stub_column, bending_beam, shear_beam, push_out, pier or deck.",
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
        print(_defaults(loaded, table), end="", file=sys.stderr)
    count = len(table)
    summary = f"{count:,} {'case' if count == 1 else 'cases'} of {loaded.member_name} on {loaded.solver_name}"
    if loaded.search:
        summary += f", each searched for the least {loaded.search.parameter}"
    if loaded.calibration:
        summary += f", shown in the middle of the ranges of {', '.join(loaded.calibration.ranges)}"
    if count > MOST_ROWS_SHOWN and not csv:
        summary += f"; the first {MOST_ROWS_SHOWN} are shown, and --csv gives them all"
    print(*map(printable, loaded.notes), f"{summary}.", sep="\n", file=sys.stderr)


def _defaults(study: "Study", table: "pd.DataFrame") -> str:
    """Every parameter that some case leaves to its default, with the values that it took."""
    member, taken = study.cases[0].member_class, []
    given = Counter(chain.from_iterable(case.given for case in study.cases))
    for key, unit in member.units().items():
        if key in table and key not in study.cases[0].variables and given[key] < len(table):
            rows = table[key][[key not in case.given for case in study.cases]] if given[key] else table[key]
            if (rows := rows.dropna()).empty or isinstance(rows.iloc[0], tuple):
                continue
            if rows.dtype.kind == "f":
                values = " to ".join(dict.fromkeys(f"{value:.6g}" for value in (rows.min(), rows.max())))
            else:
                values = " or ".join(str(value).lower() for value in rows.unique())
            scope = f" (in {len(rows):,} of the cases)" if given[key] else ""
            taken.append(f"{key} = {values} {unit}".strip().replace(" ", "\u00a0") + scope)
    text = textwrap.fill(f"Defaults taken: {', '.join(taken)}.", 110, subsequent_indent="  ")
    return text.replace("\u00a0", " ") + "\n" if taken else ""


def schema() -> None:
    """Print the JSON Schema of study files, for an editor to complete and check them."""
    from fe_driver.study.starter import json_schema

    print(json.dumps(json_schema(), indent=1))


def register(app: typer.Typer) -> None:
    for command in (new, examples, plan, schema):
        app.command()(command)
