"""Decks and job scripts for someone else to run."""

from pathlib import Path

from fe_driver.campaign.cluster.job_scripts import write_array_script, write_script
from fe_driver.campaign.cluster.site import load_site
from fe_driver.campaign.driver import make_dispatcher, open_study, study_folder, study_manifest, work_through
from fe_driver.campaign.progress import Progress
from fe_driver.campaign.store.attempts import Attempt
from fe_driver.study import Study
from postproc.errors import InputError
from postproc.tables import write_csv


def write_decks(
    study: Study,
    out: Path | None,
    *,
    workers: int | None = None,
    cluster: Path | None = None,
    quiet: bool = False,
) -> tuple[Path, list[dict[str, str]]]:
    """The folder, and the rows of its manifest.csv."""
    if study.search:
        raise InputError(
            f"{study.path}: a search chooses each solve from the last, so its decks cannot be written ahead. "
            "Use `run`, or sweep the parameter instead."
        )
    if study.calibration:
        raise InputError(f"{study.path}: a calibration chooses each solve from the last. Use `run`.")
    site, progress = load_site(cluster), Progress(quiet, every_case=False)
    if site.cluster and site.cluster.queue != "slurm":
        raise InputError(f"{cluster}: `decks` writes job arrays only for SLURM. Leave --cluster out.")
    site.seats(study.solver_name)  # refuses a solve that the licence cannot cover
    folder, manifest = study_folder(study, out), study_manifest(study)
    dispatcher = make_dispatcher(folder, site, "deck", workers, manifest.entries, progress)
    open_study(study, folder, manifest, progress)
    wanted = {entry.name for entry in manifest.entries if dispatcher.add(entry)}
    work_through(dispatcher)

    rows, to_solve = [], {}
    for entry in manifest.entries:
        last = Attempt.all_in(folder.case(entry))[-1:]
        place = folder.relative(last[0].path) if last else ""
        problem = dispatcher.problems.get(entry.name, "" if last else dispatcher.stopped)
        rows.append({"case": entry.name, "folder": place, "message": problem})
        if entry.name in wanted and last and last[0].handed_over and not (last[0].exit() or last[0].judged()):
            to_solve[place] = entry.elements
    write_csv(rows, folder.path / "manifest.csv")
    longest_first = sorted(to_solve, key=lambda place: -to_solve[place])
    (folder.path / "decks.txt").write_text("".join(f"{place}\n" for place in longest_first), newline="\n")
    write_script(folder.path / "run-all.sh")
    write_array_script(folder.path / "array.slurm", len(to_solve), study.solver_name, site)
    (folder.path / "jobs").mkdir(exist_ok=True)
    progress.say(
        f"{len(to_solve)} decks wait in {folder.path}. There, run ./run-all.sh or `sbatch array.slurm`."
    )
    return folder.path, rows
