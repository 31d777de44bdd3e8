"""Abaqus's printed tables (.dat). They leave out the rows that are all zero."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from postproc.readers.fortran import Block, headed, rows_of, stacked, unspaced

_HEADING = re.compile(rb"\n( *[A-Za-z*][^\n]*|1 *(?=\n))")  # a 1 starts a page
_HEADER = re.compile(r" *(?P<ids>(?:(?:ELEMENT|NODE|ND|PT|SEC) +)+)FOOT- *(?P<columns>.*)")
_ID_NAMES = {"ELEMENT": "element", "NODE": "node", "ND": "node", "PT": "point", "SEC": "section_point"}
_OPENING = "THE FOLLOWING TABLE IS PRINTED"
_READ = ("ELEMENT OUTPUT", "NODE OUTPUT")
_LOCAL = ("OR", "TR")  # the footnotes of an orientation and of a nodal transformation


@dataclass
class _Table:
    title: str
    columns: tuple[str, ...] = ()
    ids: int = 0
    pieces: list[tuple[np.ndarray, np.ndarray | None]] = field(default_factory=list)

    def block(self, moment: Block, whole: bool) -> Block:
        """Raises ValueError if its rows are not as its header says."""
        rows, notes = stacked(self.pieces)
        if len(rows) and rows.shape[1] != len(self.columns):
            raise ValueError
        named, typed = (re.search(rf"\b{word}\s+(\S+)", self.title) for word in ("SET", "TYPE"))
        local = None if notes is None else np.where(np.isin(notes, _LOCAL), notes, "")
        return replace(
            moment,
            quantity=" ".join(self.columns[self.ids :]),
            set_name=named[1] if named else "",
            columns=self.columns,
            rows=rows.reshape(-1, len(self.columns)),
            table=f"{self.columns[0]}s",
            axes=local if local is not None and (local != "").any() else None,
            whole=whole,
            element_type=typed[1].rstrip(".") if typed else "",
        )


def printed_blocks(path: Path, skipped: list[str] | None = None) -> Iterator[Block]:
    """The node and element tables, and their totals. One that is all zero has no rows."""
    skipped = [] if skipped is None else skipped
    moment = Block("", "", np.nan, (), np.empty((0, 0)))
    table, section = None, ""
    for line, body in headed(path, _HEADING):
        if table and table.columns and line.strip() not in ("", "NOTE"):
            try:
                yield (latest := table.block(moment, whole=True))
                moment = replace(moment, set_name=latest.set_name, columns=table.columns[table.ids :])
            except ValueError:
                skipped.append(f"the table of {' '.join(table.columns[table.ids :])}")
            table = None
        if _OPENING in line:
            table = _Table(line) if section in ("", *_READ) else None
        elif table and (header := _HEADER.match(line)):
            ids = [_ID_NAMES[word] for word in header["ids"].split()]
            table.columns, table.ids = (*ids, *header["columns"].split()), len(ids)
        elif banner := unspaced(line):
            table, section = None, banner if banner.endswith("OUTPUT") else ""
            moment = _after_banner(moment, banner)
            if section not in ("", *_READ) or (moment.step and re.search("FACTORS|MODAL MASS", banner)):
                skipped.append(f"the table '{banner}'")
        elif re.search(r"INCREMENT +\d+ +SUMMARY|TOTAL TIME COMPLETED", line):
            table, section, moment = None, "", _after_summary(moment, line)
        elif table and not table.columns and "FOOT-" in line:
            skipped.append(f"the table '{' '.join(line.split())}'")
            table = None
        elif table and not table.columns:
            table.title += line
        elif total := re.fullmatch(r" *TOTAL((?: +[-+]?[\d.][-+.\dE]*)+) *", line):
            rows = rows_of(total[1])[0]
            if rows.shape[1] == len(moment.columns):
                yield replace(moment, rows=rows, table="totals")
        if table and table.columns:
            try:
                table.pieces.append(rows_of(body))
            except ValueError:
                table.pieces.append((np.empty((1, 0)), None))  # fits no header
    if table and table.columns:
        skipped.append("any rows that follow, since the file ends within a table")
        try:
            yield table.block(moment, whole=False)
        except ValueError:
            skipped.append("its last table")


def _after_banner(moment: Block, banner: str) -> Block:
    if step := re.match(r"STEP (\d+)", banner):
        return replace(moment, step=int(step[1]), time=np.nan, mode={}, frame=moment.frame + 1)
    if mode := re.match(r"EIGENVALUE NUMBER (\d+)", banner):
        return replace(moment, time=np.nan, mode={"mode": int(mode[1])}, frame=moment.frame + 1)
    return moment


def _after_summary(moment: Block, line: str) -> Block:
    time = re.search(r"TOTAL TIME COMPLETED +([-+.\dE]+)", line)
    return replace(moment, time=float(time[1]) if time else np.nan, mode={}, frame=moment.frame + 1)
