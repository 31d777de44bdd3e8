"""What a reader must know before trusting the rest: failures, flags and warnings, alike ones together."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from fe_driver.campaign.summary import sentences
from fe_driver.report.cases import Cases, Row

_ORDER = ("failed", "partial", "flagged", "pending", "warning")
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")


@dataclass
class Notice:
    kind: str
    text: str  # as its first case has it
    cases: list[str] = field(default_factory=list)
    varies: bool = False  # whether the others have other figures


def remarks(row: Row) -> list[tuple[str, str]]:
    """A case's own, each with its kind."""
    status = row["status"]
    if status == "pending":
        return [("pending", "Not solved yet.")]
    found = [(status, row["message"] or "The solver gave no reason.")] if status != "done" else []
    flags = row["flags"].removeprefix("the solve stopped early").removeprefix("; ")
    found += [("flagged", text) for text in sentences(flags)]
    return found + [("warning", text) for text in sentences(row["warnings"])]


def notices(cases: Cases, missing_pictures: Mapping[str, str]) -> list[Notice]:
    alike: dict[tuple[str, str], Notice] = {}
    for row in cases.rows:
        name = row["case"]
        own = remarks(row)
        if name in cases.unreadable:
            own.append(("warning", f"No curve: {cases.unreadable[name]}"))
        if name in missing_pictures:
            own.append(("warning", f"No picture: {missing_pictures[name]}."))
        for kind, text in own:
            notice = alike.setdefault((kind, _NUMBER.sub("#", text)), Notice(kind, text))
            notice.varies |= text != notice.text
            if notice.cases[-1:] != [name]:
                notice.cases.append(name)
    return sorted(alike.values(), key=lambda notice: (_ORDER.index(notice.kind), -len(notice.cases)))
