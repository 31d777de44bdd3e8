"""What a worker does: claim one case, and take it one step on from whatever its folder holds."""

import errno
import shutil
import traceback
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal

from fe_driver.campaign.cluster.job_scripts import write_case_script
from fe_driver.campaign.cluster.site import Site
from fe_driver.campaign.store import claims
from fe_driver.campaign.store.attempts import DAMAGED, MODEL, RESULT, SETTLED, WORDS, Attempt, Ending
from fe_driver.campaign.store.folder import MANIFEST, Entry, Folder
from fe_driver.campaign.worker.launcher import Abandoned, run_solver
from fe_driver.campaign.worker.measurement import (
    attempt_record,
    code_digest,
    failure,
    is_current,
    kept_sizes,
    measure,
    save_record,
)
from fe_driver.campaign.worker.own_deck import has_frames, measure_own_deck, write_own_deck
from fe_driver.members.base import ParameterError
from fe_driver.model import Model
from fe_driver.solvers import DeckSettings, get_solver
from fe_driver.solvers.decks.includes import carry_includes
from postproc.errors import InputError

Action = Literal["solve", "deck", "collect"]
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
OUTDATED = "Solved with another version's model: `fe-driver run` solves it with this one's."


@dataclass(frozen=True)
class Job:
    folder: Folder
    entries: tuple[Entry, ...]  # cases that share one solve
    site: Site
    action: Action
    cores: int = 1


@dataclass(frozen=True)
class Reply:
    # How the case ended (attempts.WORDS), or: busy (another process has it, or every licence), again (it
    # needs the cautious solve), lost (the worker died), too_long (for the walltime), refused (no deck
    # can be written), error, idle.
    ending: str
    message: str = ""
    solved: bool = False  # whether a solver ran


def work(job: Job, unwanted: Callable[[], bool] = lambda: False) -> Reply:
    """Never raises for a fault of the case: its record says what happened."""
    if not (job.folder.path / MANIFEST).exists():
        return Reply("lost", f"the worker cannot see {job.folder.path}, which must be on a shared disk")
    try:
        claim = claims.take(job.folder.case(job.entries[0]))
    except OSError as error:
        return Reply(*_explain(error))
    if claim is None:
        return Reply("busy", "another run is solving it, or was until a moment ago")
    with claim:
        case = _ClaimedCase(job, lambda: unwanted() or claim.is_lost())
        try:
            reply = {"solve": case.solve, "deck": case.hand_over, "collect": case.collect}[job.action]()
        except Abandoned:
            return Reply("lost", "the worker was stopped")
        except Exception as error:
            reply = case.record_error(error)
        return replace(reply, solved=case.solved)


def _explain(error: Exception) -> tuple[str, str]:
    if isinstance(error, InputError):
        return "refused", str(error)
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return "disk_full", f"{WORDS['disk_full']}: {error.strerror}"
    return "error", f"{type(error).__name__}: {error}"


class _ClaimedCase:
    def __init__(self, job: Job, unwanted: Callable[[], bool]) -> None:
        self.job, self.unwanted = job, unwanted
        self.folder, self.entry = job.folder, job.entries[0]
        self.path = job.folder.case(self.entry)
        self.solver = get_solver(self.entry.solver)
        self.solved = False

    def solve(self) -> Reply:
        records = [self.folder.record(entry) or {} for entry in self.job.entries]
        if all(is_current(self.folder, e, r or None) for e, r in zip(self.job.entries, records, strict=True)):
            return Reply(records[0]["ending"], records[0]["message"])  # another driver got here first
        self._set_aside_outdated()
        endings = self._endings()
        if (cautious := self._next_settings(endings)) is not None:
            with ExitStack() as stack:
                if not self._take_seat(stack):
                    return Reply("busy", "every licence token is in use")
                attempt = self._new_attempt(cautious)
                self.solved = True
                settings = self._settings(cautious)
                run_solver(
                    self.entry.solver, attempt.path, settings, self.job.site, self.job.cores, self.unwanted
                )
            endings[attempt] = attempt.judge(self.solver, self.model)
            if not attempt.exit() and endings[attempt].kind != "finished":
                endings[attempt] = replace(endings[attempt], kind="killed")
        last = list(endings.values())[-1]
        reply = self._record(endings)
        if self._next_settings(endings) is None:
            return reply
        return Reply("again") if last.kind == "diverged" else Reply(last.kind, last.message)

    def hand_over(self) -> Reply:
        """Leave a deck and its job script, unless the case is solved or its last deck has not ended."""
        self._set_aside_outdated()
        endings, attempts = self._endings(), Attempt.all_in(self.path)
        if (cautious := self._next_settings(endings)) is not None:
            waiting = attempts and attempts[-1].handed_over and attempts[-1] not in endings
            attempt = attempts[-1] if waiting else self._new_attempt(cautious)
            write_case_script(attempt, self.entry.solver, self._settings(cautious), self.job.site)
        return Reply("idle")

    def collect(self) -> Reply:
        endings = self._endings()
        for attempt in Attempt.all_in(self.path)[-1:]:
            if attempt not in endings and attempt.deck():  # it may have been killed, or still be running
                ending = attempt.judge(self.solver, self._model_of(attempt))
                began = ending.reached and (not self.entry.deck or has_frames(self.entry, attempt.path))
                if began or ending.kind != "unfinished":
                    endings[attempt] = ending
        return self._record(endings) if endings else Reply("idle")

    def record_error(self, error: Exception) -> Reply:
        kind, message = _explain(error)
        log = self.path / "error.log"
        with suppress(OSError):
            log.write_text(traceback.format_exc() if kind == "error" else message + "\n", encoding="utf-8")
            for entry in self.job.entries:
                if not is_current(self.folder, entry, self.folder.record(entry)):
                    save_record(self.folder, entry, failure(kind, message, self.folder.relative(log)))
        return Reply(kind, message)

    @cached_property
    def model(self) -> Model | None:
        """None for the user's own deck."""
        if self.entry.deck:
            return None
        case = self.entry.case()
        if case.key != self.entry.key:
            raise InputError(
                "This fe-driver builds another model than the one that planned the campaign. "
                "Use one version everywhere, or run the study again."
            )
        return case.member.build(case.name, self.folder.meshes)

    def _is_outdated(self, attempt: Attempt) -> bool:
        """Whether it solved another model than this source builds, as after an edit to a material law."""
        if attempt.deck().get("code") == code_digest():
            return False
        try:
            solved = Model.load(attempt.path / MODEL)
        except DAMAGED:
            return False
        try:
            return self.model is not None and not solved.same_as(self.model)
        except (InputError, ParameterError):  # the case has another key now, or is refused
            return True

    def _set_aside_outdated(self) -> None:
        for attempt in Attempt.all_in(self.path):
            if self._is_outdated(attempt):
                self._discard_measures()
                attempt.set_aside()

    def _discard_measures(self) -> None:
        for stale in self.path.glob("measured-*"):
            shutil.rmtree(stale)

    def _model_of(self, attempt: Attempt) -> Model | None:
        with suppress(*DAMAGED):
            return Model.load(attempt.path / MODEL)
        if self.model:
            self.model.save(attempt.path / MODEL)
        return self.model

    def _settings(self, cautious: bool) -> DeckSettings:
        entry = self.entry
        return DeckSettings(
            entry.solver_options, self.folder.templates(entry), entry.parameters | entry.variables, cautious
        )

    def _endings(self) -> dict[Attempt, Ending]:
        """Every attempt that is over. One whose worker died just as it ended is judged now."""
        endings = {}
        for attempt in Attempt.all_in(self.path):
            ending = attempt.judged()
            if ending and ending.reached and ending.kind in SETTLED and not self._is_kept(attempt):
                attempt.forget_judgement()
                ending = None
            if ending is None and (attempt.exit() or self._finished_by_hand(attempt)):
                ending = attempt.judge(self.solver, self._model_of(attempt))
            if ending:
                endings[attempt] = ending
        return endings

    def _is_kept(self, attempt: Attempt) -> bool:
        return bool(attempt.raw_output(self.solver) if self.entry.deck else attempt.result())

    def _finished_by_hand(self, attempt: Attempt) -> bool:
        return attempt.handed_over and self.solver.outcome(attempt.path).ending == "finished"

    def _next_settings(self, endings: dict[Attempt, Ending]) -> bool | None:
        """Whether the next attempt is the cautious one; None when no other is called for."""
        settled = [(attempt, ending.kind) for attempt, ending in endings.items() if ending.kind in SETTLED]
        if not settled:
            return False
        attempt, kind = settled[-1]
        has_cautious = not (self.entry.deck or attempt.deck().get("cautious"))  # the user's deck has one form
        return True if kind == "diverged" and has_cautious else None

    def _take_seat(self, stack: ExitStack) -> bool:
        """Seats are claims on disk, so the licence limit holds across drivers and lost connections."""
        seats = self.job.site.seats(self.entry.solver)
        for seat in range(seats or 0):
            if claim := claims.take(self.folder.path / "jobs" / f"{self.entry.solver}-seat-{seat + 1}"):
                stack.enter_context(claim)
                return True
        return seats is None

    def _new_attempt(self, cautious: bool) -> Attempt:
        earlier = Attempt.all_in(self.path)
        for attempt in earlier:
            if attempt.judged() is None and self.job.site.case.keep != "all":
                attempt.prune(self.solver)
        attempt = Attempt(self.path / f"attempt-{earlier[-1].number + 1 if earlier else 1}")
        write = partial(self._write_deck, self._settings(cautious))
        attempt.write_deck(write, self.model, cautious, self.job.action == "deck", code_digest())
        self._discard_measures()
        return attempt

    def _write_deck(self, settings: DeckSettings, place: Path) -> None:
        if self.model is None:
            write_own_deck(self.folder, self.entry, place)
            return
        self.solver.write_deck(self.model, place, settings)
        if settings.templates:
            carry_includes(place / self.solver.deck_name, settings.templates, self.solver.name)

    def _measured(self, attempt: Attempt, record: dict[str, Any]) -> list[dict[str, Any]]:
        """A record for each of the cases that share the solve."""
        by_key = {entry.measure_key: entry for entry in self.job.entries}
        if self.entry.deck:
            keep = self.job.site.case.keep != "tables"
            found = {key: measure_own_deck(self.folder, entry, record, keep) for key, entry in by_key.items()}
        elif (result := attempt.result()) and (model := self._model_of(attempt)):
            found = {key: measure(self.folder, entry, record, model, result) for key, entry in by_key.items()}
        else:
            found = dict.fromkeys(by_key, record)
        return [found[entry.measure_key] for entry in self.job.entries]

    def _prune(self, endings: dict[Attempt, Ending], complete: bool) -> None:
        keep = self.job.site.case.keep
        for attempt, ending in endings.items():
            if keep == "all" or ending.kind == "unfinished":  # output that we could not read is evidence
                continue
            if not self.entry.deck:
                attempt.prune(self.solver, (RESULT, MODEL) if keep == "tables" and complete else ())
            elif keep == "tables" and complete:  # the raw output is all the result that it has
                attempt.prune(self.solver, tuple(path.name for path in attempt.raw_output(self.solver)))

    def _record(self, endings: dict[Attempt, Ending]) -> Reply:
        """Measure the attempt that finished, or else the one that got furthest."""
        best = max(endings, key=lambda a: (endings[a].kind == "finished", endings[a].reached, a.number))
        ending, complete = endings[best], self._next_settings(endings) is None
        settled = complete and (ending.kind == "finished" or not best.handed_over)
        record: dict[str, Any] = attempt_record(self.folder, best, ending) | {"settled": settled}
        if self._is_outdated(best):
            record |= {"settled": False, "warnings": [OUTDATED]}
        if spent := [each for e in endings.values() if (each := e.provenance["cpu_seconds"]) is not None]:
            record["provenance"] = ending.provenance | {"cpu_seconds": round(sum(spent), 2)}
        records = self._measured(best, record) if ending.reached else [record] * len(self.job.entries)
        kept = kept_sizes(self.entry, best.path)
        for entry, each in zip(self.job.entries, records, strict=True):
            save_record(self.folder, entry, each | {"kept": kept})
        if self.solved:
            self._prune(endings, complete and (not self.entry.deck or records[0]["settled"]))
        return Reply(ending.kind, records[0]["message"])
