"""The commands that solve a study or look after its folder."""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import fe_driver

if TYPE_CHECKING:
    import pandas as pd

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
CampaignFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="The folder that `run` or `decks` wrote.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder; <study>.results by default.")]
SolverName = Annotated[str | None, typer.Option(metavar="NAME", help="Instead of the study's solver.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Cases at a time; by default, all that fit.")]
ClusterFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A site file with a [cluster] table.")]


def run(
    study: StudyFile,
    out: Out = None,
    solver: SolverName = None,
    workers: Workers = None,
    cluster: ClusterFile = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="CASE", help="Solve only these. Takes * and may be repeated.")
    ] = None,
    rerun: Annotated[
        list[str] | None,
        typer.Option(metavar="CASE", help="Discard these and solve them again; or 'failed', or 'partial'."),
    ] = None,
) -> None:
    """Solve what is new or changed; write results.csv, summary.csv and report.html."""
    from fe_driver.report.studio_processes import renderer_at_hand

    _end_on_termination()
    try:
        with renderer_at_hand():
            table = fe_driver.run(
                study,
                out,
                solver=solver,
                workers=workers,
                cluster=cluster,
                only=only or (),
                rerun=rerun or (),
            )
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to resume: no finished case is lost.", file=sys.stderr)
        raise typer.Exit(130) from None
    _sum_up(table, bad=("failed",) if only or rerun else ("failed", "pending"))


def decks(
    study: StudyFile,
    out: Out = None,
    solver: SolverName = None,
    workers: Workers = None,
    cluster: ClusterFile = None,
) -> None:
    """Write decks and job scripts, to be solved without fe-driver."""
    from fe_driver.campaign.progress import printable
    from fe_driver.campaign.status import shortened

    table = fe_driver.decks(study, out, solver=solver, workers=workers, cluster=cluster)
    problems = [f"  no deck  {row.case}: {row.message}" for row in table.itertuples() if row.message]
    for line in shortened(problems):
        print(printable(line), file=sys.stderr)
    print(Path(table.attrs["folder"]) / "manifest.csv")
    raise typer.Exit(1 if problems else 0)


def status(folder: CampaignFolder) -> None:
    """Tell what is done, running and failed, and the time left."""
    from fe_driver.campaign.progress import printable
    from fe_driver.campaign.status import read_status

    found = read_status(folder)
    print(printable(found.text()))
    raise typer.Exit(1 if found.counts["failed"] else 0)


def collect(folder: CampaignFolder, workers: Workers = None) -> None:
    """Take in the output of decks solved elsewhere; write the tables and the report."""
    _sum_up(fe_driver.collect(folder, workers=workers), bad=("failed",))


def _end_on_termination() -> None:
    for name in ("SIGTERM", "SIGHUP"):  # end as after Ctrl-C, unless nohup has been used
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)


def _sum_up(table: "pd.DataFrame", bad: tuple[str, ...]) -> None:
    from fe_driver.campaign.progress import printable
    from fe_driver.campaign.reader import Campaign
    from fe_driver.campaign.status import read_status
    from fe_driver.campaign.summary import summary_text

    folder = Path(table.attrs["folder"])
    print(printable(summary_text(Campaign(folder))), file=sys.stderr)
    print(printable(read_status(folder).text()), file=sys.stderr)
    if "search_status" in table:
        verdicts = table["search_status"].value_counts()
        print("Searches:", ", ".join(f"{count} {name}" for name, count in verdicts.items()), file=sys.stderr)
    print(folder / "results.csv", folder / "report.html", sep="\n")
    raise typer.Exit(1 if table["status"].isin(bad).any() else 0)


def register(app: typer.Typer) -> None:
    for command in (run, decks, status, collect):
        app.command()(command)
