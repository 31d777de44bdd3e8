"""The report and its exports, written into the campaign's folder."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from fe_driver import __version__
from fe_driver.campaign.reader import Campaign
from fe_driver.campaign.worker.measurement import code_digest
from fe_driver.report.bars import share_bars
from fe_driver.report.cases import Cases
from fe_driver.report.comparisons import code_comparisons, own_analyses
from fe_driver.report.curves import response_curves, search_solves, share_curves
from fe_driver.report.effects import parameter_effects
from fe_driver.report.exhibits import Exhibit
from fe_driver.report.export_folders import publish
from fe_driver.report.fields import remove_series, write_series
from fe_driver.report.hysteresis import hysteresis_loops
from fe_driver.report.interaction import interaction_diagram
from fe_driver.report.modes import mode_map
from fe_driver.report.overlays import calibrated_values, measured_overlays
from fe_driver.report.page import page
from fe_driver.report.pictures import Pictures, make_pictures
from fe_driver.resources import resource_folder
from postproc.errors import InputError
from postproc.plotting import own_look, read_style
from postproc.tables.writer import write_bytes

_SECTIONS = {
    "Response": (search_solves, response_curves, interaction_diagram, mode_map),
    "Tests": (calibrated_values, measured_overlays),
    "Cycles": (hysteresis_loops,),
    "Shares": (share_bars, share_curves),
    "Parameters": (parameter_effects,),
    "Codes and equations": (code_comparisons,),
    "Comparisons and fits": (own_analyses,),
}


def update_report(
    folder: Path,
    *,
    force: bool = False,
    figures: Sequence[str] = (),
    pictures: Sequence[str] = (),
    style: str | None = None,
) -> list[Path]:
    """The report, then each figure in the formats `figures`. Unless forced, one that is current is kept.

    `pictures` are patterns for cases to draw besides the usual ones, and `style` adds to the study's.
    """
    cases = Cases(Campaign(folder))
    folder, stems = cases.campaign.path, cases.stems
    report = folder / "report.html"
    cases.style = read_style(style or {}, Path())
    with _writing_in(folder), own_look(*cases.look):
        drawn = make_pictures(cases, cases.matching(pictures))
        publish(folder / "pictures", {f"{stems[name]}.png": path for name, path in drawn.files.items()})
        fields = {f"{stems[name]}.vtu": path for name, path in drawn.fields.items()}
        for outdated in publish(folder / "fields", fields):
            remove_series(outdated.with_suffix(".pvd"))
        stamp = _stamp(cases, drawn)
        if not force and _bears(report, stamp):
            return [report]
        sections = {title: [each for make in own for each in make(cases)] for title, own in _SECTIONS.items()}
        write_bytes(report, page(cases, sections, drawn, stamp).encode("utf-8", "replace"))
        exhibits = [each for own in sections.values() for each in own]
        return [report, *_export(exhibits, figures, folder / "figures")]


def export_series(folder: Path, patterns: Sequence[str]) -> list[Path]:
    """Every frame of the solved cases whose names match, as a .pvd file each."""
    cases = Cases(Campaign(folder))
    chosen = {
        name: cases.campaign.path / "fields" / f"{cases.stems[name]}.pvd" for name in cases.matching(patterns)
    }
    with _writing_in(cases.campaign.path):
        for name, path in chosen.items():
            model = None if cases.about.deck else cases.campaign.model(name)
            write_series(model, [cases.campaign.result(name)], path)
    return list(chosen.values())


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write the report in {folder}: {error}. The results are unharmed; "
            "mend that and run `fe-driver report`."
        ) from None


def _export(exhibits: Sequence[Exhibit], kinds: Sequence[str], folder: Path) -> list[Path]:
    paths = []
    for exhibit, kind in product(exhibits, dict.fromkeys(kinds)):
        if exhibit.is_drawn:
            folder.mkdir(exist_ok=True)
            paths.append(folder / f"{exhibit.name}.{kind}")
            write_bytes(paths[-1], exhibit.drawing(kind))
    return paths


def _stamp(cases: Cases, pictures: Pictures) -> str:
    """A hash of all that the page is made from."""
    drawn = {name: path.name for name, path in pictures.files.items()}
    digest = hashlib.sha256(
        repr((__version__, code_digest(), cases.about, cases.style, drawn, pictures.missing)).encode()
    )
    digest.update(cases.table.to_csv().encode("utf-8", "replace"))
    sources = (*Path(__file__).parent.glob("*.py"), *(resource_folder("templates") / "report").iterdir())
    for path in sorted(
        (
            *sources,
            *cases.campaign.path.glob("input/study.toml"),
            *cases.campaign.path.glob("input/measured.json"),
        )
    ):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:20]


def _bears(report: Path, stamp: str) -> bool:
    return report.is_file() and report.read_bytes().rstrip().endswith(f"<!-- {stamp} -->".encode())
