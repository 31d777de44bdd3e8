"""The resolved parameters of many cases, kept small: most of them are the same in every case."""

from array import array
from collections.abc import Sequence
from itertools import chain
from typing import Any

_BLOCK = 1024  # rows that are packed together


class Rows:
    def __init__(self, keys: Sequence[str]) -> None:
        self.keys = keys
        self._blocks: list[list[Sequence[Any]]] = []  # by column; one value stands for a column of equals
        self._loose: list[tuple[Any, ...]] = []

    def append(self, row: tuple[Any, ...]) -> None:
        self._loose.append(row)
        if len(self._loose) == _BLOCK:
            self._blocks.append([_packed(column) for column in zip(*self._loose, strict=True)])
            self._loose = []

    def __getitem__(self, index: int) -> tuple[Any, ...]:
        block, place = divmod(index, _BLOCK)
        if block == len(self._blocks):
            return self._loose[place]
        return tuple(column[place % len(column)] for column in self._blocks[block])

    def column(self, key: str) -> list[Any]:
        at = self.keys.index(key)
        packed = (list(block[at]) * (_BLOCK // len(block[at])) for block in self._blocks)
        return [*chain.from_iterable(packed), *(row[at] for row in self._loose)]


def _packed(column: tuple[Any, ...]) -> Sequence[Any]:
    if column.count(column[0]) == len(column):
        return column[:1]
    return array("d", column) if set(map(type, column)) == {float} else column
