"""The campaign's folder and its manifest. docs/campaigns.md describes the layout."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from fe_driver.campaign.store.records import is_record, read_record, write_record
from fe_driver.members import Member, member_class
from fe_driver.solvers.decks.includes import KEPT, as_bytes, digest
from fe_driver.study.case import Case
from postproc.errors import InputError
from postproc.storage import atomic_path

FORMAT = 1
MANIFEST = "campaign.json"
RECORD = "record.json"
CURVES = "input/measured.json"
_OUR_FOLDERS = ("cases", "input", "meshes", "analyses", "jobs", "pictures", "fields", "figures")
_OUR_FILES = (
    *("results.csv", "results.parquet", "solves.csv", "solves.parquet", "report.html"),
    *("summary.csv", "calibration.csv"),
    *("manifest.csv", "decks.txt", "run-all.sh", "array.slurm", MANIFEST),
)


@dataclass(frozen=True)
class Entry:
    """A case as the folder remembers it: enough for its row, whatever later versions make of the study."""

    name: str
    key: str
    measure_key: str  # a hash of the parameters that steer post-processing alone
    member: str
    solver: str
    elements: int
    parameters: dict[str, Any]
    given: dict[str, Any]
    variables: dict[str, Any]
    solver_options: dict[str, Any]
    templates_digest: str
    # For the user's own deck: its `request` and `keys`, and the digest of each of its `files`.
    deck: dict[str, Any] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)  # from planning, as are the warnings
    warnings: list[str] = field(default_factory=list)
    measured: str = ""  # the name of its test's curve
    measured_along: str = ""

    @classmethod
    def of(cls, case: Case) -> "Entry":
        parameters, roles = case.member.values(), case.member.roles()
        steering = json.dumps({k: v for k, v in parameters.items() if roles[k] == "measure"}, sort_keys=True)
        deck = case.deck.description | {"files": case.deck_digests} if case.deck else {}
        steering += json.dumps(deck["request"]) if deck else ""
        return cls(
            name=case.name,
            key=case.key,
            measure_key=hashlib.sha256(steering.encode()).hexdigest()[:8],
            member=case.member_name,
            solver=case.solver_name,
            elements=case.deck.source.lines if case.deck else case.member.element_count(),
            parameters=parameters,
            given=dict(case.given),
            variables=dict(case.variables),
            solver_options=dict(case.solver_options),
            templates_digest=case.templates_digest,
            deck=deck,
            flags=list(case.flags),
            warnings=list(case.warnings),
            measured=case.measured,
            measured_along=case.measured_along,
        )

    @property
    def member_class(self) -> type[Member]:
        return member_class(self.member, self.deck)

    def case(self) -> Case:
        rest = (self.given, self.variables, self.solver_options, self.templates_digest)
        return Case(self.name, self.member, self.solver, *rest)


@dataclass
class Manifest:
    name: str
    entries: list[Entry]  # with a search, one for each solve
    description: str = ""
    swept: list[str] = field(default_factory=list)
    search: dict[str, Any] | None = None
    analyses: dict[str, Any] | None = None
    # For each searched case: its own `entry`, and its `solves` as pairs of a value and an entry's name.
    # `refused` pairs each value that gives no valid case with the reason.
    searches: list[dict[str, Any]] = field(default_factory=list)
    # A calibration that has ended: its `rows`, its `notes`, and the entries of its `solves`.
    calibration: dict[str, Any] | None = None


@dataclass(frozen=True)
class Folder:
    path: Path

    @property
    def meshes(self) -> Path:
        return self.path / "meshes"

    def case(self, entry: Entry) -> Path:
        return self.path / "cases" / entry.key

    def measured(self, entry: Entry) -> Path:
        return self.path.joinpath("cases", entry.key, f"measured-{entry.measure_key}")

    def record(self, entry: Entry) -> dict[str, Any] | None:
        return read_record(self.measured(entry) / RECORD)

    def templates(self, entry: Entry) -> Path | None:
        return self.path / "input" / f"templates-{entry.templates_digest}" if entry.templates_digest else None

    def deck_file(self, file_digest: str) -> Path:
        return self.path / "input" / "deck" / file_digest

    def relative(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()

    def create(self, manifest: Manifest) -> None:
        """Start a campaign here, or replace the list of cases of the one that is here."""
        try:
            taken = [name for name in _OUR_FOLDERS + _OUR_FILES if (self.path / name).exists()]
            if MANIFEST in taken and is_record(self.path / MANIFEST):
                self._check_format()
            elif taken and not any(self.path.glob(f"cases/*/measured-*/{RECORD}")):
                raise InputError(
                    f"{self.path} is not a campaign's folder, and its '{taken[0]}' would be overwritten. "
                    "Choose another folder with --out."
                )
            self.path.mkdir(parents=True, exist_ok=True)
            self.save(manifest)
        except OSError as error:
            raise InputError(
                f"Cannot write in {self.path}: {error.strerror}. Choose another folder with --out."
            ) from None

    def keep_inputs(
        self,
        study_file: Path | None,
        templates: Path | None,
        entries: Iterable[Entry],
        included: Mapping[str, Path] | None = None,
    ) -> None:
        """Copy in what the user wrote, so that the folder stands alone and later edits cannot reach it."""
        inputs = self.path / "input"
        inputs.mkdir(exist_ok=True)
        if study_file:
            (inputs / "study.toml").write_bytes(study_file.read_bytes())
        if templates:
            sources = {
                path.relative_to(templates): path for path in sorted(templates.rglob("*")) if path.is_file()
            }
            sources |= {Path(KEPT, digest(name)): path for name, path in (included or {}).items()}
            for copy, name in product(set(filter(None, map(self.templates, entries))), sources):
                _copy_if_changed(sources[name], copy / name)

    def keep_texts(self, texts: Mapping[str, str], curves: dict[str, Any]) -> None:
        """A study that came from Python, and the measured curves."""
        for name, text in texts.items():
            (self.path / "input" / name).write_text(text, encoding="utf-8", errors="replace")
        if curves:
            write_record(self.path / CURVES, curves)

    def keep_deck(self, case: Case) -> None:
        """The files of the user's own deck, for the workers. Cases share those that are equal."""
        missing = {
            name: path
            for name, own in case.deck_digests.items()
            if not (path := self.deck_file(own)).exists()
        }
        for name, content in case.deck_files().items() if missing else ():
            if name in missing:
                missing[name].parent.mkdir(parents=True, exist_ok=True)
                with atomic_path(missing[name]) as temporary:
                    temporary.write_bytes(as_bytes(content))

    def refuse_inside(self, templates: Path | None) -> None:
        """Its files would count as templates, so that every run would change every case's key."""
        if templates and self.path.is_relative_to(templates):
            raise InputError(f"{self.path} is inside the templates. Choose another folder with --out.")

    def save(self, manifest: Manifest) -> None:
        content = vars(manifest) | {"entries": [vars(entry) for entry in manifest.entries]}
        write_record(self.path / MANIFEST, {"format": FORMAT, **content})

    def load(self) -> Manifest:
        if not (self.path / MANIFEST).is_file():
            raise InputError(
                f"{self.path} is not a campaign's folder: it has no {MANIFEST}. "
                "Give the folder that `run` or `decks` wrote, by default <study>.results."
            )
        content = read_record(self.path / MANIFEST)
        if content is None or content.pop("format") != FORMAT:
            self._check_format()
            raise InputError(
                f"{self.path / MANIFEST} is damaged. Run the study again: no finished case is solved twice."
            )
        content["entries"] = [Entry(**entry) for entry in content["entries"]]
        return Manifest(**content)

    def _check_format(self) -> None:
        try:
            found = int(json.loads((self.path / MANIFEST).read_bytes())["content"]["format"])
        except (ValueError, KeyError, TypeError):  # damaged
            return
        if found > FORMAT:
            raise InputError(
                f"{self.path} has folder format {found}, and this fe-driver knows only up to {FORMAT}. "
                "Upgrade fe-driver."
            )


def _copy_if_changed(source: Path, target: Path) -> None:
    """Another driver's workers may be reading the copy."""
    if not target.is_file() or target.read_bytes() != source.read_bytes():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
