"""Thin commands over the Python API. Modules here import nothing heavy until a command runs."""

import gc
import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from fe_driver import __version__
from postproc.errors import InputError

# Each defines `register(app)`; this is the order of `--help`.
COMMAND_MODULES = ("study", "campaign", "checks", "report", "read", "measure", "design", "fit", "doctor")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fe-driver {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Finite-element parametric studies of concrete-filled steel tubes.",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in COMMAND_MODULES:
        import_module(f"{__name__}.{name}").register(app)
    return app


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # redirected on Windows, it would be a legacy code page
    gc.set_threshold(100_000)  # or it walks through the libraries again and again as they load
    try:
        build_app()(prog_name="fe-driver")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # and once more at the exit
