"""Abaqus's results file as text: .fil, or the .fin that `abaqus ascfil` makes.

It is a stream of records, broken into lines of 80 characters anywhere. A record starts with `*`, its length
and its key; each item starts with I (integer), D (real) or A (eight characters).
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from postproc.errors import InputError
from postproc.readers.fortran import Block, with_exponent_letters

VARIABLES = {
    8: "COORD",
    11: "S",
    13: "SF",
    21: "E",
    22: "PE",
    27: "STH",
    61: "STATUS",
    73: "PEEQ",
    85: "DIRECTIONS",
    89: "LE",
    101: "U",
    102: "V",
    103: "A",
    104: "RF",
    106: "CF",
    107: "COORD",
}
# Their places in record 1999, which Standard and Explicit share.
ENERGIES = {"kinetic": 0, "external": 2, "damping": 5, "hourglass": 7, "internal": 10, "friction": 12}

_TENSORS = ("S", "E", "LE")
_ROTATIONS = {"U": "UR", "V": "VR", "A": "AR", "RF": "RM", "CF": "CM"}
_POINT, _REQUEST, _MODE, _ENERGY, _START, _END = 1, 1911, 1980, 1999, 2000, 2001
_ELEMENT, _MORE_NODES, _NODE = 1900, 1990, 1901
_NODE_OUTPUT, _SET_ENERGY_OUTPUT = 1, 3  # kinds of request
_AT_NODES, _REBAR, _AVERAGED = 2, 3, 4  # locations of element output
_LABELS = (1922, 1931, 1932, 1933, 1934, 1940)  # headings and sets, which hold no results
_FIRST_STRUCTURAL_KEY = 1000
_LINE, _REAL, _CHUNK = 80, 22, 1 << 22  # characters
# Longer than a text item, so that no title can imitate it.
_RECORD = re.compile(r"\*I[ \d]\d\d+I[ \d]\d(\d+)")
_ITEM = re.compile(r"I[ \d]\d(-?\d+)|D(.{22})|A(.{8})")
# Element, integration point, section point, location, bar name, direct and shear components.
_POINT_HEADER = re.compile(r"I..(\d+)I..(\d+)I..(\d+)I..(\d+)(?:A.{8}|I..\d+)I..(\d+)I..(\d+)")


@dataclass(frozen=True)
class Records:
    """One variable, for the nodes or elements that have the same number of components."""

    key: int
    ids: np.ndarray  # (rows, 1): node; or (rows, 3): element, integration point, section point
    values: np.ndarray  # (rows, components)
    tensor: tuple[int, int] | None  # elements: how many direct and shear components a stress has
    at_nodes: bool = False  # element output that is extrapolated: the second id is a node, or the only one

    @property
    def name(self) -> str:
        return VARIABLES.get(self.key, f"record{self.key}_")

    @property
    def columns(self) -> list[str]:
        """As Abaqus names the components."""
        count = self.values.shape[1]
        ends = [str(place + 1) for place in range(count)]
        if self.tensor is not None and self.name in _TENSORS and sum(self.tensor) == count:
            ends = ["11", "22", "33"][: self.tensor[0]] + ["12", "13", "23"][: self.tensor[1]]
        elif count == 6 and self.name in _ROTATIONS:
            return [name + end for name in (self.name, _ROTATIONS[self.name]) for end in ends[:3]]
        return [self.name + end for end in ends] if count > 1 or self.name in _TENSORS else [self.name]


@dataclass(frozen=True)
class Increment:
    total_time: float
    records: list[Records]
    energies: dict[str, float]
    step: int = 1
    mode: int = 0
    skipped: frozenset[int] = frozenset()  # the keys of records that were not read

    def _named(self, name: str) -> list[Records]:
        return [block for block in self.records if block.name == name and not block.at_nodes]

    def has(self, name: str, ids: np.ndarray) -> bool:
        written = [block.ids[:, 0] for block in self._named(name)]
        return bool(written) and bool(np.isin(ids, np.concatenate(written)).all())

    def means(self, name: str, ids: np.ndarray, components: int) -> np.ndarray:
        """(ids, components), averaged over each element's points. Raises KeyError if an id lacks them."""
        order = np.argsort(ids)
        sums, counts = np.zeros((len(ids), components)), np.zeros(len(ids))
        for block in (block for block in self._named(name) if block.values.shape[1] >= components):
            wanted = np.isin(block.ids[:, 0], ids)
            rows = order[np.searchsorted(ids, block.ids[wanted, 0], sorter=order)]
            np.add.at(sums, rows, block.values[wanted, :components])
            np.add.at(counts, rows, 1)
        if not counts.all():
            raise KeyError(name)
        return sums / counts[:, None]


def is_text(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) in (b"*I", b"*", b"")


def increments(path: Path, skipped: list[str] | None = None) -> Iterator[Increment]:
    """Every increment that was written whole, and each mode as one."""
    body: list[tuple[int, str]] = []
    for key, items in _records(path):
        if key == _START:
            body = [(key, items)]
        elif body and key in (_END, _MODE):
            try:
                increment = _increment(body)
            except (ValueError, IndexError, TypeError):
                raise InputError(f"{path} has a damaged record. Copy it again from the run.") from None
            if key == _END or len(body) > 1:
                yield increment
            body = [body[0], (key, items)] if key == _MODE else []
        elif body:
            body.append((key, items))
    if body and skipped is not None:
        skipped.append("its last increment, which was cut short")


def blocks(path: Path, skipped: list[str]) -> Iterator[Block]:
    for frame, increment in enumerate(increments(path, skipped)):
        skipped += (f"its records of key {key}" for key in sorted(increment.skipped))
        block = partial(
            Block,
            set_name="",
            time=np.nan if increment.mode else increment.total_time,
            frame=frame,
            step=increment.step,
            mode={"mode": increment.mode} if increment.mode else {},
        )
        for records in increment.records:
            names = ("element", "node" if records.at_nodes else "point", "section_point")
            ids, table = (("node",), "nodes") if records.ids.shape[1] == 1 else (names, "elements")
            rows = np.hstack([records.ids, records.values])
            yield block(records.name, columns=(*ids, *records.columns), rows=rows, table=table)
        if energies := increment.energies:
            yield block("", columns=tuple(energies), rows=np.array([[*energies.values()]]), table="energies")


def mesh(path: Path) -> tuple[np.ndarray, np.ndarray, dict[int, list[int]]]:
    """The nodes' numbers and coordinates, and each element's nodes, as Abaqus numbers them inside."""
    nodes, elements, latest = [], {}, []
    for key, items in takewhile(lambda record: record[0] != _START, _records(path)):
        if key == _NODE:
            nodes.append([*_numbers(items), 0.0, 0.0][:4])
        elif key == _ELEMENT:
            number, *latest = map(int, _numbers(items))
            elements[number] = latest
        elif key == _MORE_NODES:
            latest += map(int, _numbers(items))
    table = np.reshape(nodes, (-1, 4))
    return table[:, 0].astype(int), table[:, 1:], elements


def _records(path: Path) -> Iterator[tuple[int, str]]:
    if not is_text(path):
        raise InputError(
            f"{path} is not a text results file. If it is binary, run `abaqus ascfil job={path.stem}` "
            f"and read {path.stem}.fin."
        )
    rest = ""
    with path.open(encoding="latin-1") as file:
        while lines := file.readlines(_CHUNK):
            text = rest + "".join(line.rstrip("\n").ljust(_LINE) for line in lines)
            pieces = _RECORD.split(text)
            yield from zip(map(int, pieces[1:-2:2]), pieces[2:-2:2], strict=True)
            # The last record may go on in the next lines.
            rest = text[text.rfind("*I", 0, len(text) - len(pieces[-1])) :] if len(pieces) > 1 else text
    if last := _RECORD.match(rest):
        yield int(last[1]), rest[last.end() :]


def _increment(body: list[tuple[int, str]]) -> Increment:
    start = _numbers(body[0][1])
    # By key, length and tensor shape: such records are laid out alike.
    ids: dict[tuple, list[tuple[str, ...]]] = defaultdict(list)
    texts: dict[tuple, list[str]] = defaultdict(list)
    energies: dict[str, float] = {}
    output, point, tensor, location, mode = -1, [""], None, 0, 0
    skipped = set()
    for key, items in body[1:]:
        if key == _REQUEST:
            output, tensor, location = int(_numbers(items)[0]), None, 0
        elif key == _POINT:
            *point, place, direct, shear = _POINT_HEADER.findall(items)[0]
            tensor, location = (int(direct), int(shear)), int(place)
        elif key == _MODE:
            mode = int(_numbers(items)[0])
        elif key == _ENERGY and output != _SET_ENERGY_OUTPUT:
            values = _numbers(items)
            energies = {name: values[place] for name, place in ENERGIES.items()}
        elif key < _FIRST_STRUCTURAL_KEY and (tensor or output == _NODE_OUTPUT) and location != _REBAR:
            end = 0 if tensor else 3 + int(items[1:3])
            group = (key, len(items) - end, tensor, location)
            ids[group].append(
                tuple(point[: 1 if location == _AVERAGED else 3]) if tensor else (items[3:end],)
            )
            texts[group].append(items[end:])
        elif key not in _LABELS:
            skipped.add(key)
    records = [
        Records(
            group[0],
            np.array(ids[group], int),
            _reals(texts[group]),
            group[2],
            group[3] in (_AT_NODES, _AVERAGED),
        )
        for group in ids
    ]
    return Increment(start[0], records, energies, int(start[5]), mode, frozenset(skipped))


def _numbers(items: str) -> list[float]:
    return [_real(item[1] or item[2]) for item in _ITEM.finditer(items) if item[3] is None]


def _real(text: str) -> float:
    return float(with_exponent_letters(text.replace("D", "E")))


def _reals(texts: list[str]) -> np.ndarray:
    """The reals of records that are laid out alike."""
    starts = np.array([item.start(2) for item in _ITEM.finditer(texts[0]) if item[2]], int)
    characters = np.frombuffer("".join(texts).replace("D", "E").encode("latin-1"), "S1").reshape(
        len(texts), -1
    )
    fields = np.ascontiguousarray(characters[:, starts[:, None] + np.arange(_REAL)]).view(f"S{_REAL}")[..., 0]
    try:
        return fields.astype(float)
    except ValueError:
        return np.array([_numbers(text) for text in texts])
