"""Finite-element parametric studies of concrete-filled steel tubes.

The names here are the public Python API; docs/python-api.md describes them.
"""

from importlib import import_module
from typing import Any

from postproc.errors import InputError

__version__ = "0.1.0"
__all__ = ["Campaign", "InputError", "Measurement", "collect", "decks", "measure", "plan", "run"]
_HOMES = {"Campaign": "report.viewer", "Measurement": "own_results", "measure": "own_results"}


def __getattr__(name: str) -> Any:
    """Load the libraries behind a name only when it is used, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"fe_driver.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
