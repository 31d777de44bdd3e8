"""A member's defaults and checks, worked out for many cases at once.

The member's own code runs once, with `Many` in place of each number that varies. Where the cases would go
different ways, they are split into groups and it runs again. Small groups, and all that fail, are left to
`Member.create`, which also words the errors.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from fe_driver.members import Member
from fe_driver.members.many import Differ, Many
from fe_driver.model import Capabilities

SMALLEST_GROUP = 24  # fewer are quicker one by one
Row = tuple[Any, ...]


def resolve_together(
    member: type[Member], capabilities: Capabilities, cases: Sequence[Mapping[str, Any]]
) -> list[Row | None]:
    """Each case's `ordered_values`, or None where it must be created alone."""
    rows: list[Row | None] = [None] * len(cases)
    groups = _split(range(len(cases)), map(tuple, cases))
    while groups:
        group = groups.pop()
        try:
            with np.errstate(all="raise"):
                found = _resolve(member, capabilities, [cases[index] for index in group])
            for index, row in zip(group, found, strict=True):
                rows[index] = row
        except Differ as difference:
            groups += [part for part in _split(group, difference.labels) if len(part) < len(group)]
        except Exception:  # a bad value, or code that cannot take Many: alone, each case shows which
            pass
    return rows


def _split(indices: Iterable[int], labels: Iterable[Hashable]) -> list[list[int]]:
    groups = defaultdict(list)
    for index, label in zip(indices, labels, strict=True):
        groups[label].append(index)
    return [group for group in groups.values() if len(group) >= SMALLEST_GROUP]


def _resolve(kind: type[Member], capabilities: Capabilities, cases: list[Mapping[str, Any]]) -> Iterable[Row]:
    """The cases have the same keys."""
    varied, first = {}, dict(cases[0])
    for key in first:
        column = [case[key] for case in cases]
        if column.count(column[0]) < len(column):
            if not set(map(type, column)) <= {int, float}:
                raise Differ([each if isinstance(each, str) else id(each) for each in column])
            varied[key] = np.array(column, float)
    # The limits of a number are an interval, so its ends stand for all.
    kind.model_validate(first | {key: values.min().item() for key, values in varied.items()})
    member = kind.model_validate(first | {key: values.max().item() for key, values in varied.items()})
    names = {info.alias or name: name for name, info in kind.model_fields.items()}
    for key, values in varied.items():
        if type(getattr(member, names[key])) is not float:
            raise Differ(values.tolist())
        setattr(member, names[key], Many(values))
    member.complete(capabilities)
    found = member.ordered_values()
    hash(tuple(each for each in found if not isinstance(each, Many)))  # splits on a Many within a tuple
    columns = (each.values.tolist() if isinstance(each, Many) else repeat(each, len(cases)) for each in found)
    return zip(*columns, strict=True)
