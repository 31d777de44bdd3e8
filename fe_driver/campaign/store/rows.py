"""A case's row, from its entry and its record."""

import json
from typing import Any

from fe_driver.campaign.store.folder import Entry
from fe_driver.study.columns import OURS_PREFIX

Row = dict[str, Any]


def make_row(entry: Entry, record: dict[str, Any] | None) -> Row:
    row: Row = {"case": entry.name, "status": "pending"}
    for name, value in (_beside_own(entry.parameters, entry) | entry.variables).items():
        row[name] = (json.dumps(value) if value else None) if isinstance(value, tuple | list) else value
    if record is None:
        return row | {"solver": entry.solver, "key": entry.key}
    flags = [*entry.flags, *record["flags"]]
    if record["status"] == "partial":
        flags.insert(0, "the solve stopped early")
    return {
        **row,
        **_beside_own(record["values"], entry),
        **{name: record[name] for name in ("status", "message", "log", "retries", "cautious")},
        **record["provenance"],
        "flagged": bool(flags),
        "flags": "; ".join(flags),
        "warnings": "; ".join([*entry.warnings, *record["warnings"]]),
        "solver": entry.solver,
        "key": entry.key,
    }


def _beside_own(ours: dict[str, Any], entry: Entry) -> dict[str, Any]:
    """The study's own names keep their meaning."""
    return {OURS_PREFIX + name if name in entry.variables else name: value for name, value in ours.items()}
