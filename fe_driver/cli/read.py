"""`fe-driver read`: any supported solver's output as a table, or how the run ended."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from postproc.errors import InputError, suggestion

if TYPE_CHECKING:
    from postproc.readers.registry import Output


def register(app: typer.Typer) -> None:
    app.command()(read)


def read(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="An output file, or the folder of one run.")],
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Which of the file's tables.")] = None,
    list_tables: Annotated[bool, typer.Option("--list", help="Name the file's tables.")] = False,
) -> None:
    """Print a solver's output as CSV, or tell how its run ended.

    \b
    LS-DYNA    secforc, nodout, glstat, bndout, spcforc, rcforc, matsum,
               binout, d3plot; messag, mes0000, d3hsp
    Abaqus     .dat, text .fil; .sta, .log
    CalculiX   .dat, .frd, .sta
    fe-driver  result files (.npz)

    Values keep the units of the model that was run. What is skipped is named.
    """
    from postproc.readers.registry import open_output

    try:
        if path.is_dir() and table is None:
            _describe_folder(path)
        else:
            _print_file(path, open_output(path), table, list_tables)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        raise InputError(f"{error.filename or path} cannot be read: {error.strerror}.") from None


def _ending(output: "Output") -> str:
    assert output.outcome is not None
    solver = f"{output.solver} {output.version.removeprefix(f'{output.solver}/')}".strip()
    ending = f"{output.outcome.ending if output.outcome.evident else 'unknown'} ({solver})"
    return f"{ending}: {output.outcome.message}" if output.outcome.message else ending


def _describe_folder(folder: Path) -> None:
    from postproc.readers.registry import recognised

    run = recognised(folder)
    files = [path.name for path in sorted(folder.iterdir()) if path.is_file() and _has_tables(path)]
    if run is None and not files:
        raise InputError(
            f"{folder} holds no solver output. Give one run's folder; for a study, use `fe-driver status`."
        )
    print(_ending(run) if run and run.outcome else "unknown: no log here says how the run ended")
    if files:
        print(f"Files with tables: {', '.join(files)}", file=sys.stderr)


def _has_tables(path: Path) -> bool:
    from postproc.readers.registry import recognised

    continues_a_family = (
        path.name != (first := path.name.rstrip("0123456789")) and path.with_name(first).is_file()
    )
    output = None if continues_a_family else recognised(path)
    return bool(output and output.tables)


def _print_file(path: Path, output: "Output", name: str | None, list_tables: bool) -> None:
    if list_tables:
        sys.stdout.writelines(f"{each}\n" for each in output.tables)
        return
    if name is not None and name not in output.tables:
        cure = suggestion(name, output.tables) if output.tables else "Name a file that holds tables."
        raise InputError(f"{path} has no table '{name}'. {cure}")
    chosen, records, skipped = name, None, dict[str, None]()
    for chosen in [name] if name else output.tables:  # the first that has records
        records = output.tables[chosen]()
        skipped |= dict.fromkeys(records.attrs.get("skipped", ()))
        if not records.empty:
            break
    if skipped:
        print(f"Skipped in {path}: {'; '.join(skipped)}.", file=sys.stderr)
    if records is not None and not records.empty:
        # Ten digits hide the noise that single-precision values gain as doubles.
        records.to_csv(sys.stdout, index=False, lineterminator="\n", float_format="%.10g")
        if output.outcome:
            print(_ending(output), file=sys.stderr)
        if name is None and len(output.tables) > 1:
            others = ", ".join(each for each in output.tables if each != chosen)
            print(f"This is the table '{chosen}'. With --table: {others}.", file=sys.stderr)
    elif output.outcome and name is None:
        print(_ending(output))
    elif skipped and name is None:
        raise InputError(f"{path} holds nothing but what was skipped.")
    else:
        what = f"no records of '{name}'" if name and len(output.tables) > 1 else "no records"
        raise InputError(
            f"{path} holds {what}: the run did not ask for them or stopped before writing any, "
            "or the file was cut short."
        )
