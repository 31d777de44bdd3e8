"""Running a study, or a plain list of cases, into a folder."""

import fnmatch
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

import psutil
from dask.system import CPU_COUNT

from fe_driver.campaign.added_cases import add_cases
from fe_driver.campaign.calibration import calibrate
from fe_driver.campaign.cluster.pools import InlinePool, Pool, local_pool, scheduler_pool
from fe_driver.campaign.cluster.site import Site, load_site
from fe_driver.campaign.dispatch import Dispatcher
from fe_driver.campaign.progress import Progress
from fe_driver.campaign.reader import Campaign, about
from fe_driver.campaign.rounds import Rounds, Stopped
from fe_driver.campaign.searches import Searches
from fe_driver.campaign.store import claims
from fe_driver.campaign.store.folder import Entry, Folder, Manifest
from fe_driver.campaign.store.tables import save_table
from fe_driver.campaign.summary import summary_table
from fe_driver.campaign.worker.case import Action
from fe_driver.campaign.worker.launcher import dismiss_guardian
from fe_driver.solvers import DeckSettings, get_solver
from fe_driver.solvers.decks.includes import carry_includes
from fe_driver.study import Analyses, Case, Study, run_analyses
from postproc.errors import InputError, suggestion
from postproc.tables import write_csv

_RERUN_GROUPS = ("failed", "partial")


def run_study(
    study: Study,
    out: Path | None = None,
    *,
    workers: int | None = None,
    cluster: Path | None = None,
    only: Sequence[str] = (),
    rerun: Sequence[str] = (),
    quiet: bool = False,
) -> Campaign:
    """Solve what is new or changed, then write the tables and the study's analyses."""
    site, progress = load_site(cluster), Progress(quiet)
    folder, manifest = study_folder(study, out), study_manifest(study)
    entries = manifest.entries
    dispatcher = make_dispatcher(folder, site, "solve", workers, entries, progress)
    if study.calibration and only:
        raise InputError("--only: a calibration solves all its tests together. Pick them with `where`.")
    in_rounds = study.calibration or (
        study.analyses.surrogate and study.analyses.surrogate.solves and not only
    )
    if in_rounds:
        return _run_in_rounds(study, dispatcher, manifest, rerun)
    chosen = matching([entry.name for entry in entries], only, "--only")
    searches = Searches(study, folder, manifest, dispatcher) if study.search else None
    discarded = _to_rerun(folder, entries, rerun, searches)
    if only or rerun:
        chosen.update(discarded)
        twins = {entry.key for entry in entries if entry.name in chosen and not study.search}
        entries = [entry for entry in entries if entry.name in chosen or entry.key in twins]
    if discarded or study.search or any(not (folder.record(entry) or {}).get("settled") for entry in entries):
        site.require_installed(study.solver_name)
    open_study(study, folder, manifest, progress)
    _discard(folder, [entry for group in discarded.values() for entry in group])
    if searches:
        searches.start(entry.name for entry in entries)
    else:
        dispatcher.add_all(entries)
    return drive(dispatcher, searches)


def _run_in_rounds(
    study: Study, dispatcher: Dispatcher, manifest: Manifest, rerun: Sequence[str]
) -> Campaign:
    folder, discarded = dispatcher.folder, {}
    if rerun:
        earlier = folder.load()
        trials = [Entry(**entry) for entry in (earlier.calibration or {}).get("solves", [])]
        discarded = _to_rerun(folder, [*earlier.entries, *trials], rerun, None)
    open_study(study, folder, manifest, dispatcher.progress)
    _discard(folder, [entry for group in discarded.values() for entry in group])
    if not study.calibration:
        dispatcher.add_all(manifest.entries)

    def work() -> None:
        rounds = Rounds(dispatcher, manifest, lambda: _pool(dispatcher, dispatcher.workers))
        with dispatcher.progress.live(), rounds, suppress(Stopped):
            (calibrate if study.calibration else add_cases)(study, rounds)

    return drive(dispatcher, work=work)


def run_cases(
    cases: Iterable[Case],
    out: Path,
    *,
    name: str = "cases",
    templates: Path | None = None,
    included: Mapping[str, Path] | None = None,
    workers: int | None = None,
    cluster: Path | None = None,
    quiet: bool = False,
) -> Campaign:
    """The cases may differ in member and solver. Their names must differ."""
    site, folder = load_site(cluster), Folder(out.resolve())
    cases = list(cases)
    entries = [Entry.of(case) for case in cases]
    if len({entry.name for entry in entries}) < len(entries):
        raise ValueError("two cases have one name")
    dispatcher = make_dispatcher(folder, site, "solve", workers, entries, Progress(quiet))
    dispatcher.add_all(entries)
    for solver in dispatcher.solvers:
        site.require_installed(solver)
    folder.refuse_inside(templates)
    folder.create(Manifest(name, entries))
    folder.keep_inputs(None, templates, entries, included)
    for case in cases:
        folder.keep_deck(case)
    return drive(dispatcher)


def collect(path: Path, *, workers: int | None = None, quiet: bool = False) -> Campaign:
    """Take in solver output and measure again what has changed. Nothing is solved."""
    folder = Folder(path.resolve())
    entries = folder.load().entries
    dispatcher = make_dispatcher(
        folder, Site(), "collect", workers, entries, Progress(quiet, every_case=False)
    )
    for entry in entries:
        if folder.case(entry).exists() and not claims.owner(folder.case(entry)):
            dispatcher.add(entry)
    return drive(dispatcher)


def study_folder(study: Study, out: Path | None) -> Folder:
    return Folder((out or study.path.with_suffix(".results")).expanduser().resolve())


def study_manifest(study: Study) -> Manifest:
    entries = [Entry.of(case) for case in study.cases]
    manifest = Manifest(study.name, entries, study.description, list(study.swept))
    manifest.swept += [
        key for key in (study.calibration.ranges if study.calibration else ()) if key not in study.swept
    ]
    if any((analyses := study.analyses.model_dump(mode="json")).values()):
        manifest.analyses = analyses
    if study.search:
        manifest.search = study.search.model_dump(mode="json")
        manifest.searches = [{"entry": vars(entry), "solves": []} for entry in entries]
    return manifest


def open_study(study: Study, folder: Folder, manifest: Manifest, progress: Progress) -> None:
    for note in study.notes:
        progress.say(note)
    folder.refuse_inside(study.templates)
    first, solver = study.cases[0], get_solver(study.solver_name)
    with tempfile.TemporaryDirectory() as trial:
        if study.templates:  # a fault in one is bad input, and is told of the user's own file
            values = first.member.values() | dict(first.variables)
            settings = DeckSettings(first.solver_options, study.templates, values)
            solver.write_deck(first.member.build(first.name), Path(trial), settings)
        folder.create(manifest)
        own_file = None if study.files else study.path
        folder.keep_inputs(own_file, study.templates, [entry := Entry.of(first)], study.included)
        folder.keep_texts(study.files, study.measured)
        if kept := folder.templates(entry):
            try:
                carry_includes(Path(trial) / solver.deck_name, kept, solver.name)
            except InputError as error:
                problem = str(error).replace(str(Path(trial) / solver.deck_name), "the deck")
                raise InputError(f"{study.templates}: {problem}") from None
    for case in study.cases:
        folder.keep_deck(case)


def make_dispatcher(
    folder: Folder,
    site: Site,
    action: Action,
    workers: int | None,
    entries: Sequence[Entry],
    progress: Progress,
) -> Dispatcher:
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, but is {workers}.")
    solvers = {entry.solver for entry in entries} if action == "solve" else set()
    if site.cluster and solvers:
        count = workers or site.cluster.workers
    else:
        fits = [CPU_COUNT // site.launch(solver).cores for solver in solvers]
        if site.case.memory and solvers:
            fits.append(int(psutil.virtual_memory().total // site.case.memory))
        count = workers or max(1, min(fits, default=CPU_COUNT))
    seats = [site.seats(solver) for solver in solvers]
    if all(seats) and seats:
        count = min(count, sum(filter(None, seats)))
    dispatcher = Dispatcher(folder, site, action, count, progress)
    dispatcher.spare_cores = 0 if site.cluster else min(workers or CPU_COUNT, CPU_COUNT)
    return dispatcher


def work_through(dispatcher: Dispatcher, work: Callable[[], None] | None = None) -> None:
    """`work` replaces the single round of all that is queued."""
    try:
        if work:
            work()
        elif len(dispatcher):
            with dispatcher.progress.live(), _pool(dispatcher, len(dispatcher)) as pool:
                dispatcher.run(pool)
    finally:
        dismiss_guardian()
    if dispatcher.stopped:
        dispatcher.progress.say(f"Stopped early: {dispatcher.stopped}.")


def drive(
    dispatcher: Dispatcher, searches: Searches | None = None, work: Callable[[], None] | None = None
) -> Campaign:
    """The tables are written even after Ctrl-C; the analyses only when the work is through."""
    try:
        work_through(dispatcher, work)
    finally:
        campaign = _write_tables(dispatcher.folder, searches)
    analyses, place = about(campaign).analyses, campaign.path / "analyses"
    if analyses or place.exists():  # with none, those of an earlier run are cleared away
        for analysis in run_analyses(analyses or Analyses(), campaign.table, place):
            dispatcher.progress.say(analysis.text)
    return campaign


def _write_tables(folder: Folder, searches: Searches | None) -> Campaign:
    if searches:
        searches.catch_up()
        searches.save()
    campaign = Campaign(folder.path)
    save_table(campaign.table, folder.path / "results")
    write_csv(summary_table(campaign), folder.path / "summary.csv")
    if calibrated := about(campaign).calibration_notes:
        write_csv(campaign.calibration, folder.path / "calibration.csv")
    else:
        (folder.path / "calibration.csv").unlink(missing_ok=True)
    if about(campaign).search or calibrated:
        save_table(campaign.solves, folder.path / "solves")
    else:
        for stale in ("solves.csv", "solves.parquet"):
            (folder.path / stale).unlink(missing_ok=True)
    return campaign


def _pool(dispatcher: Dispatcher, most: int) -> AbstractContextManager[Pool]:
    cluster = dispatcher.site.cluster if dispatcher.action == "solve" else None
    if cluster and cluster.address:
        return scheduler_pool(cluster.address, dispatcher.progress)
    if cluster:
        from fe_driver.campaign.cluster.queues import queue_pool

        return queue_pool(dispatcher.site, dispatcher.folder, dispatcher.solvers, dispatcher.progress)
    workers = min(dispatcher.workers, most)
    return local_pool(workers) if workers > 1 else nullcontext(InlinePool())


def matching(names: Sequence[str], patterns: Iterable[str], flag: str) -> set[str]:
    """The names that the user means by `flag`, with * and ? as wildcards."""
    found: set[str] = set()
    for pattern in patterns:
        matches = [pattern] if pattern in names else [n for n in names if fnmatch.fnmatchcase(n, pattern)]
        if not matches:
            cure = suggestion(pattern, names) if len(names) <= 50 else "`fe-driver plan` lists the cases."
            raise InputError(f"{flag}: the study has no case '{pattern}'. {cure}")
        found.update(matches)
    return found


def _to_rerun(
    folder: Folder, entries: Sequence[Entry], patterns: Sequence[str], searches: Searches | None
) -> dict[str, list[Entry]]:
    """The chosen cases, each with the solves to forget."""
    if not patterns:
        return {}
    earlier = folder.load()
    searched = searches.tried(earlier) if searches else {}
    names = [entry.name for entry in entries]
    named = matching(names, [each for each in patterns if each not in _RERUN_GROUPS], "--rerun")
    groups = set(patterns).intersection(_RERUN_GROUPS)
    chosen = {}
    for entry in entries:
        solves = searched.get(entry.name, [entry])
        if entry.name not in named:
            solves = [each for each in solves if (folder.record(each) or {}).get("status") in groups]
        if solves:
            chosen[entry.name] = solves
    return chosen


def _discard(folder: Folder, entries: Iterable[Entry]) -> None:
    for entry in entries:
        claim = claims.take(folder.case(entry))
        if claim is None:
            raise InputError(
                f"--rerun: '{entry.name}' is being solved by another run. Wait for it, or stop it."
            )
        with claim:
            for pattern in ("measured-*", "attempt-*"):
                for path in folder.case(entry).glob(pattern):
                    shutil.rmtree(path)
