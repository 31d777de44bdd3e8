"""The columns of a results table besides the parameters and the user's variables."""

from fe_driver.design.predictions import NOTES
from fe_driver.members import Member, get_member
from postproc.measures import energy

# Every table ends with these, each with its type.
BOOKKEEPING = {
    "flagged": "bool",
    "flags": "text",
    "warnings": "text",
    "message": "text",
    "log": "text",
    "retries": "Int64",
    "cautious": "bool",
    "solver": "text",
    "solver_version": "text",
    "fe_driver_version": "text",
    "key": "text",
    "deck_hash": "text",
    "host": "text",
    "cores": "Int64",
    "started": "text",
    "wall_seconds": "float",
    "cpu_seconds": "float",
    "peak_memory_MB": "float",
}


# Before the name of an added key or column of ours, where the study uses that name as its own.
OURS_PREFIX = "model_"


def _class(member: str | type[Member]) -> type[Member]:
    return get_member(member) if isinstance(member, str) else member


def solve_columns(member: str | type[Member]) -> list[str]:
    """What the row of one solve holds."""
    return [
        "case",
        "searched_case",
        "status",
        *_class(member).columns,
        *energy.COLUMNS,
        *BOOKKEEPING,
    ]


def added_columns(member: str | type[Member]) -> list[str]:
    own = [name for name, column in _class(member).columns.items() if column.added]
    return [*own, *_class(member).equations.added]


def prediction_columns(member: str | type[Member]) -> list[str]:
    return [*_class(member).equations.columns, NOTES]
