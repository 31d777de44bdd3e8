"""CalculiX's mesh and nodal fields (.frd), as text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postproc.errors import InputError
from postproc.readers.fortran import Block, headed

_HEADING = re.compile(rb"\n((?! -[12])[^\n]+)")
_VALUE = re.compile(r"-?\d\.\d+E[-+]\d{2,3}(?!\.)|NAN|-?INF")
_WIDTH = 12  # of a value
_FREQUENCY, _BUCKLING = "2", "4"  # kinds of analysis


class BinaryFile(InputError):
    pass


@dataclass(frozen=True)
class Mesh:
    """Shells and beams are expanded into solids, with new nodes, unless the deck asks for OUTPUT=2D."""

    node_ids: np.ndarray
    points: np.ndarray
    elements: dict[int, tuple[np.ndarray, np.ndarray]]  # by number of nodes: their ids, and their nodes' ids


def _id_width(path: Path, header: str) -> int:
    layout = header[73:75].strip()
    if layout in ("2", "3"):
        raise BinaryFile(f"{path} is binary. Ask for *NODE FILE and *EL FILE, not *NODE OUTPUT.")
    return 5 if layout == "0" else 10


def read_mesh(path: Path) -> Mesh:
    nodes, words = [np.empty((0, 4))], [np.empty(0, int)]
    section, id_width = "", 10
    for line, body in headed(path, _HEADING):
        section = line[:6].strip() or section
        if section == "100C":
            break
        if line and section == "2C":
            id_width = _id_width(path, line)
        if section == "2C":
            nodes.append(_rows(path, body, id_width, 3))
        elif section == "3C" and body.strip():
            words.append(np.fromstring(body, int, sep=" "))
    numbers = np.concatenate(words)
    numbers = numbers[numbers != -2]
    starts = np.flatnonzero(numbers == -1)  # then its number, type, group and material
    counts = np.diff(starts, append=len(numbers)) - 5
    elements = {
        int(count): (numbers[own + 1], numbers[own[:, None] + 5 + np.arange(count)])
        for count in np.unique(counts[counts > 0])
        for own in [starts[counts == count]]
    }
    table = np.concatenate(nodes)
    return Mesh(table[:, 0].astype(int), table[:, 1:], elements)


def field_blocks(path: Path, skipped: list[str] | None = None) -> Iterator[Block]:
    """The nodal fields. Each mode is a frame of its own, even where two have one value."""
    name, columns, pieces = "", ["node"], list[np.ndarray]()
    header, frame, step, time, id_width = "", 0, None, 0.0, 10
    mode: dict[str, float] = {}
    names: list[str] = []

    def block(whole: bool) -> Block:
        rows, number = np.concatenate(pieces), None if mode else step  # a buckling step's number is wrong
        shown = np.nan if mode.get("mode") else time
        return Block(name, "", shown, tuple(columns), rows, "nodes", frame, number, mode, whole=whole)

    for line, body in headed(path, _HEADING):
        if line.startswith("    2C"):
            _id_width(path, line)
        elif line.startswith("    1PSTEP"):
            step = int(line.split()[-1])
        elif line.startswith("  100C"):
            id_width, time = _id_width(path, line), float(line[12:24])
            if (latest := line[6:24] + line[56:63]) != header:
                header, frame, names = latest, frame + 1, []
                mode = _mode(line[56:58].strip(), time, mode)
        elif line.startswith(" -4"):
            name, columns, pieces = line[5:13].strip(), ["node"], []
            frame, names = (frame + 1, [name]) if name in names else (frame, [*names, name])
        elif line.startswith(" -5") and line[33:38].strip() != "1" and line[5:13].strip() != "ALL":
            columns.append(line[5:13].strip())
        elif line.startswith(" -3"):
            if name and pieces:
                yield block(whole=True)
            name = ""
        if name and body.strip():
            pieces.append(_rows(path, body, id_width, len(columns) - 1))
    if name and pieces:
        yield block(whole=False)
    if name and skipped is not None:
        skipped.append(f"the end of its last block, {name}, which was cut short")


def _mode(analysis: str, value: float, before: dict[str, float]) -> dict[str, float]:
    """A buckling step begins with its base state, as mode 0."""
    if analysis not in (_FREQUENCY, _BUCKLING):
        return {}
    name = "frequency" if analysis == _FREQUENCY else "buckling_factor"
    if analysis == _BUCKLING and value == 0:
        return {"mode": 0}
    follows = name in before and (analysis == _BUCKLING or value >= before[name])
    return {"mode": before["mode"] + 1 if follows else 1, name: value}


def _rows(path: Path, body: str, id_width: int, count: int) -> np.ndarray:
    """(rows, 1 + count). A last row that lacks its continuation is left out."""
    text, start = body.strip("\n") + "\n", 3 + id_width
    length = start + count * _WIDTH + 1
    try:
        if len(text) == length * text.count("\n") and count <= 6:
            characters = np.frombuffer(text.encode("latin-1"), "S1").reshape(-1, length)
            ids = characters[:, 3:start].copy().view(f"S{id_width}")
            return np.hstack(
                [ids.astype(float), characters[:, start:-1].copy().view(f"S{_WIDTH}").astype(float)]
            )
    except ValueError:
        pass
    # A value has one digit before its point, which tells a two-digit exponent from a three-digit one.
    rows: list[list[str]] = []
    for line in filter(None, text.upper().split("\n")):
        if line.startswith(" -1"):
            rows.append([line[3:start]])
        if rows:
            rows[-1] += _VALUE.findall(line[start:])
    if rows and len(rows[-1]) <= count:
        rows.pop()
    try:
        return np.array(rows, float).reshape(len(rows), 1 + count)
    except ValueError:
        raise InputError(f"{path} has a damaged block of values. Copy it again from the run.") from None
