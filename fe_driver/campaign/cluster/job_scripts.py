"""Shell scripts that run decks on machines without fe-driver."""

import math
import shlex
from pathlib import Path
from typing import Any

import jinja2

from fe_driver.campaign.cluster.directives import header
from fe_driver.campaign.cluster.site import Cluster, Site
from fe_driver.campaign.store.attempts import EXIT, OWN_FILES, Attempt
from fe_driver.resources import resource_folder
from fe_driver.solvers import LOG_NAME, DeckSettings, get_solver
from postproc.storage import atomic_path

CASE_SCRIPT = "run.sh"
_ARRAY_SIZE = 1000  # SLURM's default MaxArraySize is 1001


def clock(seconds: float) -> str:
    whole = math.ceil(seconds)
    return f"{whole // 3600:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(resource_folder("templates") / "jobs"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(quote=shlex.quote, command=shlex.join)


def write_script(path: Path, **context: Any) -> None:
    text = _TEMPLATES.get_template(f"{path.name}.j2").render(**context)
    with atomic_path(path) as temporary:  # a shell may be reading the old one
        temporary.write_bytes(text.encode())
        temporary.chmod(temporary.stat().st_mode | 0o111)


def write_case_script(attempt: Attempt, solver: str, settings: DeckSettings, site: Site) -> None:
    launch = site.launch(solver)
    write_script(
        attempt.path / CASE_SCRIPT,
        inputs=[
            *dict.fromkeys(name.partition("/")[0] for name in attempt.deck()["files"]),
            *OWN_FILES,
            CASE_SCRIPT,
        ],
        commands=get_solver(solver).commands(launch, settings),
        environment=site.environment(solver, launch),
        modules=site.setup(solver).modules,
        cores=launch.cores,
        log=LOG_NAME,
        exit=EXIT,
    )


def write_array_script(path: Path, decks: int, solver: str, site: Site) -> None:
    cluster = site.cluster or Cluster(queue="slurm", workers=_ARRAY_SIZE)
    launch, limits = site.launch(solver), site.case
    tasks, rounds = max(1, min(decks, _ARRAY_SIZE)), max(1, math.ceil(decks / _ARRAY_SIZE))
    ours = [
        "--job-name=fe-driver",
        f"--array=1-{tasks}%{min(cluster.workers, site.seats(solver) or cluster.workers)}",
        "--nodes=1",
        f"--ntasks={launch.cores if launch.mpi else 1}",
        f"--cpus-per-task={1 if launch.mpi else launch.cores}",
        f"--time={clock(limits.time_limit * rounds if limits.time_limit else cluster.walltime)}",
        "--output=jobs/array-%A-%a.log",
    ]
    if limits.memory:
        ours.append(f"--mem={math.ceil(limits.memory / 2**20)}M")
    for option, value in (("partition", cluster.partition), ("account", cluster.account)):
        if value:
            ours.append(f"--{option}={shlex.quote(value)}")
    write_script(path, header=header(cluster, ours), tasks=tasks, cluster=cluster)
