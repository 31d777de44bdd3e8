"""Searches, side by side. Their logic is deterministic, so their state is replayed from the case folders."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from fe_driver.campaign.dispatch import Dispatcher
from fe_driver.campaign.store.folder import Entry, Folder, Manifest
from fe_driver.campaign.store.rows import Row, make_row
from fe_driver.campaign.worker.measurement import failure
from fe_driver.study import Search, Study, Verdict
from fe_driver.study.case import Case
from postproc.errors import InputError

_ADDED_UP = ("retries", "wall_seconds", "cpu_seconds")


def replay(search: Search, row_at: Callable[[float], Row | None]) -> tuple[Verdict | None, dict[float, Row]]:
    """The verdict and the rows it rests on. No verdict if `row_at` lacks a row that the search asks for."""
    rows: dict[float, Row] = {}
    while isinstance(step := search.step({at: _usable(row) for at, row in rows.items()}), int | float):
        row = row_at(step)
        if row is None:
            return None, rows
        rows[step] = row
    return step, rows


def _usable(row: Row) -> Row | None:
    return row if row["status"] == "done" or (row["status"] == "partial" and row.get("peak_passed")) else None


class Searches:
    """Asks the dispatcher for each search's next solve as soon as its last one is in."""

    def __init__(self, study: Study, folder: Folder, manifest: Manifest, dispatcher: Dispatcher) -> None:
        self._study, self._folder, self._manifest, self._dispatcher = study, folder, manifest, dispatcher
        self._solves: dict[str, dict[float, Entry]] = {case.name: {} for case in study.cases}
        self._waiting: dict[str, list[Case]] = defaultdict(list)
        self._refused: dict[str, list[tuple[float, str]]] = {}
        self._saved = 0.0
        dispatcher.on_closed = self._resume

    def start(self, chosen: Iterable[str]) -> None:
        names = set(chosen)
        for case in self._study.cases:
            self._advance(case, solve=case.name in names)
        self.save()

    def catch_up(self) -> None:
        """Advance each search through the solves that are on disk, which other searches may have made."""
        for case in self._study.cases:
            self._advance(case, solve=False)

    def tried(self, earlier: Manifest) -> dict[str, list[Entry]]:
        """Each case's solves. `earlier` gives only values, as it may be of another study or solver."""
        self.catch_up()
        values = {each["entry"]["name"]: [at for at, _ in each["solves"]] for each in earlier.searches}
        found = {name: list(solves.values()) for name, solves in self._solves.items()}
        for case in self._study.cases:
            for value in values.get(case.name, ()):
                with suppress(InputError):
                    found[case.name].append(Entry.of(self._study.case_at(case, value)))
        return found

    def save(self) -> None:
        self._manifest.entries = [entry for solves in self._solves.values() for entry in solves.values()]
        for searched, solves in zip(self._manifest.searches, self._solves.values(), strict=True):
            searched["solves"] = [(value, entry.name) for value, entry in solves.items()]
            searched["refused"] = self._refused.get(searched["entry"]["name"], [])
        self._folder.save(self._manifest)

    def _resume(self, entry: Entry) -> None:
        for case in self._waiting.pop(entry.key, []):
            self._advance(case, solve=True)
        if len(self._manifest.entries) < 1000 or time.monotonic() - self._saved > 10:
            self._saved = time.monotonic()
            self.save()

    def _advance(self, case: Case, solve: bool) -> None:
        known = self._solves[case.name]
        solves = self._solves[case.name] = {}

        def row_at(value: float) -> Row | None:
            try:
                entry = solves[value] = known.get(value) or Entry.of(self._study.case_at(case, value))
            except InputError as error:  # one search fails, and the others go on
                self._refused[case.name] = [(value, str(error))]
                return None
            if solve and self._dispatcher.add(entry):
                if entry.deck:
                    self._folder.keep_deck(self._study.case_at(case, value))
                self._waiting[entry.key].append(case)
                return None
            record = self._folder.record(entry)
            return make_row(entry, record) if record else None

        assert self._study.search
        replay(self._study.search, row_at)


def searched_row(search: Search, searched: dict[str, Any], solved: dict[str, Row]) -> tuple[Row, str | None]:
    """A searched case's row, and the name of the solve that it shows: the one at the value found."""
    own = Entry(**searched["entry"])
    known = {value: solved[name] for value, name in searched["solves"] if solved[name]["status"] != "pending"}
    for value, reason in searched.get("refused", []):
        known[value] = make_row(own, failure("refused", reason))
    verdict, rows = replay(search, known.get)
    if verdict is None:
        return make_row(own, None) | Verdict(None, "pending", "", len(rows)).columns(search.parameter), None
    shown = rows[verdict.value if verdict.value in rows else max(rows)]
    row = shown | {"case": own.name} | verdict.columns(search.parameter)
    row |= {name: sum(each.get(name) or 0 for each in rows.values()) for name in _ADDED_UP}
    flags = [f"at {search.parameter} = {at:g}, {each['flags']}" for at, each in rows.items() if each["flags"]]
    if verdict.status == "failed":
        broken = next((each for each in rows.values() if _usable(each) is None), shown)
        message = "; ".join(filter(None, (verdict.message, broken["message"])))
        row |= {"status": "failed", "message": message, "log": broken["log"]}
    elif verdict.status in ("no_answer", "not_monotonic"):
        flags.insert(0, verdict.message)
    return row | {"flags": "; ".join(flags), "flagged": bool(flags)}, shown["case"]
