"""Text as Fortran solvers write it, and may leave it when they are killed."""

import mmap
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

Text = bytes | mmap.mmap

_CHUNK = 1 << 23  # bytes
_NUMBER = r"[-+]?(?:\d+\.\d*|\.\d+|\d+)(?:[Ee][-+]?\d+|[-+]\d{3}(?![\d.]))?|NaN|[-+]?Inf(?:inity)?"
_WORD = re.compile(rf"({_NUMBER})|(\S+)")


@dataclass(frozen=True)
class Block:
    """One quantity of one set at one time."""

    quantity: str
    set_name: str
    time: float  # NaN for a mode
    columns: tuple[str, ...]
    rows: np.ndarray
    table: str = "nodes"  # of `fe-driver read`
    frame: int = 0  # the same for all blocks of one increment or mode, since times may repeat
    step: int | None = None  # from 1, where the file says
    mode: Mapping[str, float] = field(default_factory=dict)  # its number, and its factor or frequency
    axes: np.ndarray | None = None  # (rows,): the mark of a local system, where some row is not global
    whole: bool = True  # False if the file may have been cut short within it
    element_type: str = ""


@contextmanager
def mapped(path: Path) -> Iterator[Text]:
    """The file's bytes without holding them in memory. A missing file is empty."""
    if not path.is_file() or path.stat().st_size == 0:
        yield b""
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        yield text


def whole_lines(path: Path) -> str:
    """The file without a last line that was cut short. A missing file is empty."""
    with mapped(path) as text:
        return text[: text.rfind(b"\n") + 1].decode("latin-1").replace("\r", "")


def ends(path: Path, size: int = 1 << 24) -> str:
    """The file's text, without the middle of a long one. A missing file is empty."""
    with mapped(path) as text:
        kept = text[:] if len(text) <= 2 * size else text[:size] + b"\n" + text[-size:]
    return kept.decode("latin-1").replace("\r", "")


def with_exponent_letters(text: str) -> str:
    """Fortran drops the E of a three-digit exponent: 1.5-100."""
    return re.sub(r"(?<=\d)([-+]\d{3})(?![\d.])", r"E\1", text)


def headed(path: Path, heading: re.Pattern[bytes]) -> Iterator[tuple[str, str]]:
    """Each heading with the whole lines below it. A long body goes on under empty headings, so that no file
    is held in memory. The pattern starts at the newline before a heading, and captures its line."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK) + file.readline():
            lines = b"\n" + chunk[: chunk.rfind(b"\n") + 1].replace(b"\r", b"")
            pieces = [b"", *heading.split(lines)]
            for line, body in zip(pieces[::2], pieces[1::2], strict=True):
                yield line.decode("latin-1"), body.decode("latin-1")


def rows_of(body: str) -> tuple[np.ndarray, np.ndarray | None]:
    """A table's numbers, and each row's words if any has some. Raises ValueError if the rows are ragged."""
    lines = [line for line in body.split("\n") if line and not line.isspace()]
    if not lines:
        return np.empty((0, 0)), None
    try:
        return np.loadtxt(lines, ndmin=2, comments=None), None
    except ValueError:
        found = [_WORD.findall(with_exponent_letters(line)) for line in lines]
    numbers = np.array([[number for number, _ in row if number] for row in found], float)
    words = np.array([" ".join(word for _, word in row if word) for row in found])
    return numbers, words if (words != "").any() else None


def stacked(pieces: list[tuple[np.ndarray, np.ndarray | None]]) -> tuple[np.ndarray, np.ndarray | None]:
    """What `rows_of` gave for the pieces of one table. Raises ValueError if their widths differ."""
    pieces = [piece for piece in pieces if len(piece[0])] or [(np.empty((0, 0)), None)]
    rows = np.concatenate([rows for rows, _ in pieces])
    if all(words is None for _, words in pieces):
        return rows, None
    return rows, np.concatenate([np.full(len(own), "") if words is None else words for own, words in pieces])


def unspaced(line: str) -> str:
    """ "N O D E   O U T P U T" as "NODE OUTPUT"; empty for a line that is no such banner."""
    if not re.match(r" *(?:[A-Z] ){3}[A-Z]", line):
        return ""
    return " ".join(word.replace(" ", "") for word in re.split(r" {2,}", line.strip()))
