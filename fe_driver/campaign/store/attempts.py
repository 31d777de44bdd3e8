"""One run of a solver, in a fresh folder: its deck, and the judgement of how it ended."""

import hashlib
import json
import shutil
import signal
import uuid
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from fe_driver import __version__
from fe_driver.campaign.store.records import read_record, write_record
from fe_driver.model import Model
from fe_driver.solvers import LOG_NAME, Solver
from postproc.errors import InputError
from postproc.result import Result

MODEL, RESULT = "neutral-model.npz", "neutral-result.npz"
LAST_FRAME = "last-frame.npz"  # of the user's own deck, beside the case's record
EXIT = "exit.json"  # written by the guardian or the job script
_DECK, _ENDING = "deck.json", "ending.json"
OWN_FILES = (MODEL, _DECK)  # beside the deck, before the solver starts
DAMAGED = (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile)

# The solver's own verdicts on the deck, which another run would only repeat.
SETTLED = ("finished", "diverged", "bad_input")
WORDS = {
    "finished": "",
    "diverged": "the solver diverged",
    "bad_input": "the solver refused the deck",
    "no_licence": "the solver got no licence",
    "killed": "the solver was killed",
    "unfinished": "the solver's output ends early",
    "crashed": "the solver crashed",
    "time_limit": "the solver was stopped at the site file's time_limit",
    "memory_limit": "the solver was stopped at the site file's memory limit",
    "disk_full": "the disk is full",
}


@dataclass(frozen=True)
class Ending:
    kind: str  # a key of WORDS
    detail: str
    reached: float  # the load time of the last frame; 0 when there is no result
    provenance: dict[str, Any]
    edited: bool = False  # the deck is not the one that we wrote

    @property
    def message(self) -> str:
        return ": ".join(filter(None, (WORDS[self.kind], self.detail))) if WORDS[self.kind] else ""


@dataclass(frozen=True)
class Attempt:
    path: Path

    @staticmethod
    def all_in(case_folder: Path) -> list["Attempt"]:
        found = [Attempt(path) for path in case_folder.glob("attempt-*") if path.name[8:].isdecimal()]
        return sorted(found, key=lambda attempt: attempt.number)

    @property
    def number(self) -> int:
        return int(self.path.name[8:])

    def deck(self) -> dict[str, Any]:
        """What was noted of the deck; empty until it is whole."""
        return read_record(self.path / _DECK) or {}

    @property
    def handed_over(self) -> bool:
        """Whether the user runs this deck. Its output is never deleted, and may change under us."""
        return self.deck().get("handed_over", False)

    def _digest(self, names: list[str]) -> str:
        digest = hashlib.sha256()
        for path in (self.path / name for name in names):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n") if path.is_file() else b"")
        return digest.hexdigest()[:16]

    def write_deck(
        self, write: Callable[[Path], None], model: Model | None, cautious: bool, handed_over: bool, code: str
    ) -> None:
        """`write` fills a folder. `code` is a hash of the source that built the model, if there is one."""
        self.path.mkdir()
        try:
            write(self.path)
            files = sorted(
                path.relative_to(self.path).as_posix() for path in self.path.rglob("*") if path.is_file()
            )
            if model:
                model.save(self.path / MODEL)
            notes = {"cautious": cautious, "handed_over": handed_over, "version": __version__, "code": code}
            write_record(self.path / _DECK, notes | {"files": files, "hash": self._digest(files)})
        except BaseException:
            shutil.rmtree(self.path, ignore_errors=True)
            raise

    def exit(self) -> dict[str, Any]:
        """What the guardian or the job script noted; empty if it never saw the end."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            noted = json.loads((self.path / EXIT).read_bytes())
            return noted if noted["codes"] else {}
        return {}

    def judged(self) -> Ending | None:
        content = read_record(self.path / _ENDING)
        if content and (content["kind"] == "finished" or not self.handed_over):
            return Ending(**content)
        return None

    def judge(self, solver: Solver, model: Model | None) -> Ending:
        """Tell how the run ended, and read its output into the neutral result. The user's own deck has no
        model: its output stays as the solver wrote it."""
        noted, deck = self.exit(), self.deck()
        kind, detail = _classify(solver, self.path, noted)
        reached = 0.0
        if kind not in ("bad_input", "no_licence", "disk_full"):
            try:
                reached, shortfall = self._reach(solver, model)
            except InputError as error:
                shortfall = str(error)
            if kind == "finished" and shortfall:
                kind, detail = "unfinished", shortfall
        started, memory = noted.get("started"), noted.get("peak_memory")
        provenance = {
            "solver_version": solver.version(self.path),
            "fe_driver_version": deck.get("version"),
            "deck_hash": deck.get("hash"),
            "host": noted.get("host"),
            "cores": noted.get("cores"),
            "started": started and datetime.fromtimestamp(started, UTC).isoformat(timespec="seconds"),
            "wall_seconds": noted.get("wall_seconds"),
            "cpu_seconds": noted.get("cpu_seconds"),
            "peak_memory_MB": memory and round(memory / 1e6, 1),
        }
        edited = self.handed_over and self._digest(deck["files"]) != deck["hash"]
        ending = Ending(kind, " ".join(detail.split()), reached, provenance, edited)
        if noted or kind == "finished":  # or else the solver may still be running elsewhere
            write_record(self.path / _ENDING, vars(ending))
        return ending

    def _reach(self, solver: Solver, model: Model | None) -> tuple[float, str]:
        """How far the output goes, and what it lacks. The user's own goes to 1 if there is any."""
        if model is None:
            return (
                (1.0, "")
                if self.raw_output(solver)
                else (0.0, "it wrote no results: see the deck's requests")
            )
        result = self._read(solver, model)
        shortfall = f"it stops at load time {result.time[-1]:.3g} of {len(model.stages)}"
        return float(result.time[-1]), "" if _is_complete(model, result) else shortfall

    def raw_output(self, solver: Solver) -> list[Path]:
        """What the user's own deck is measured from."""
        from postproc.readers.runs import output_files

        inputs = self.deck().get("files", ())
        return [path for path in output_files(self.path / solver.deck_name) if path.name not in inputs]

    def _read(self, solver: Solver, model: Model) -> Result:
        try:
            result = solver.read(self.path, model)
        except (InputError, FileNotFoundError, EOFError, zipfile.BadZipFile) as error:
            if not self.handed_over and (kept := self.result()):  # the raw output has been pruned
                return kept
            raise InputError(str(error).replace(str(self.path), self.path.name)) from None
        result.save(self.path / RESULT)
        return result

    def result(self) -> Result | None:
        with suppress(*DAMAGED):
            return Result.load(self.path / RESULT)
        return None

    def set_aside(self) -> None:
        """It keeps its files, but is an attempt no more."""
        self.path.rename(self.path.with_name(f"outdated-{uuid.uuid4().hex[:8]}"))

    def forget_judgement(self) -> None:
        (self.path / _ENDING).unlink(missing_ok=True)
        (self.path / RESULT).unlink(missing_ok=True)

    def prune(self, solver: Solver, patterns: tuple[str, ...] = ()) -> None:
        if not self.handed_over:
            inputs = (
                {name.partition("/")[0] for name in self.deck().get("files", ())} if solver.deck_name else ()
            )
            for pattern in (*solver.bulky_files, *patterns):
                for path in (path for path in self.path.glob(pattern) if path.name not in inputs):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


def _classify(solver: Solver, folder: Path, noted: dict[str, Any]) -> tuple[str, str]:
    """Success needs the exit status as well as the solver's own word."""
    if noted.get("disk_full"):
        return "disk_full", ""
    outcome = solver.outcome(folder)
    if noted.get("limit") == "time" and outcome.ending == "no_licence":
        return "no_licence", f"it was still waiting for one at the time_limit: {outcome.message}"
    if noted.get("limit"):
        return f"{noted['limit']}_limit", ""
    code = noted.get("codes", [0])[0]
    number = -code if code < 0 else code - 128  # a shell reports signal n as 128 + n
    name = signal.Signals(number).name if number in list(signal.Signals) else ""
    if name == "SIGXFSZ":
        return "disk_full", "a file reached the size limit"
    if name in ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP", "SIGXCPU"):
        return "killed", f"by {name}"
    if code and outcome.ending in ("finished", "unfinished"):
        return "crashed", f"{name or f'exit status {code}'}; its last words: {_last_line(folder / LOG_NAME)}"
    return outcome.ending, outcome.message


def _last_line(log: Path) -> str:
    with suppress(OSError, IndexError), log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - 2000))
        return file.read().decode(errors="replace").strip().splitlines()[-1][-200:]
    return "none"


def _is_complete(model: Model, result: Result) -> bool:
    """Whether the output reaches the end of the loading, or the fall in load at which a solver may stop."""
    stage = model.stages[-1]
    if result.time[-1] >= len(model.stages) - 1.5 / stage.frames:
        return True
    if not stage.stop_below:
        return False
    motion = stage.motions[0]
    body = result.bodies[motion.body]
    force = body.force[:, motion.dof]
    share = (1 + stage.stop_below) / 2  # solvers filter the load in their own ways
    if stage.leg:
        return _ends_on_a_fallen_envelope(body.time, force, share)
    force = force * np.sign(motion.value)
    return bool(result.time[-1] > len(model.stages) - 1 and force[-1] <= share * force.max())


def _ends_on_a_fallen_envelope(time: np.ndarray, force: np.ndarray, share: float) -> bool:
    """Whether the output ends with a whole leg, and its last cycle is weak in both directions."""
    if not np.isclose(time[-1], round(time[-1])) or time[-1] < 4:
        return False
    last = force[time >= time[-1] - 2]
    return bool(last.max() <= share * force.max() and last.min() >= share * force.min())
