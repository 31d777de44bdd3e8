"""The report as one HTML file that needs nothing else."""

import base64
import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

import jinja2
from markupsafe import Markup

from fe_driver import __version__
from fe_driver.report import cards, text
from fe_driver.report.accuracy import accuracy_of
from fe_driver.report.cases import Cases, Row, standing
from fe_driver.report.exhibits import Exhibit, is_numeric
from fe_driver.report.notices import notices, remarks
from fe_driver.report.pictures import Pictures, reduced
from fe_driver.resources import resource_folder
from fe_driver.study import Analyses
from fe_driver.study.columns import OURS_PREFIX, prediction_columns, solve_columns
from fe_driver.study.measured import error_columns

# These keep the page under 25 MB, which is what most mail servers take.
MOST_ROWS, MOST_CARDS = 3000, 1000
PAGE_BYTES = 22_000_000  # the pictures share what the rest leaves of it
LARGEST_SVG = 400_000  # a figure with more to draw goes in as PNG
MOST_OPEN = 12  # with more cases, their cards start closed
_STANDINGS = ("done", "flagged", "partial", "failed", "pending")


def page(cases: Cases, sections: Mapping[str, Sequence[Exhibit]], pictures: Pictures, stamp: str) -> str:
    folder = resource_folder("templates") / "report"
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=text.cell, counted=text.counted, standing=standing, label=cases.label)
    environment.tests.update(blank=text.is_blank, numeric=is_numeric)
    script = (folder / "report.js").read_text(encoding="utf-8")
    rows, carded = _chosen(cases.rows, MOST_ROWS), _chosen(cases.rows, MOST_CARDS)
    names = [row["case"] for row in carded]
    tally = Counter(map(standing, cases.rows))
    study = cases.campaign.path / "input" / "study.toml"
    solvers = {f"{row['solver']} {row['solver_version']}".strip() for row in cases.solved_rows}
    render = partial(
        environment.get_template("report.html.j2").render,
        cases=cases,
        about=cases.about,
        stamp="" if cases.unreadable else stamp,  # mending a curve changes nothing that the stamp sees
        version=__version__,
        date=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
        solvers=sorted(solvers) or cases.about.solvers,
        tally={name: tally[name] for name in _STANDINGS if tally[name]},
        sections={title: [(each, _image(each)) for each in own] for title, own in sections.items() if own},
        rows=rows,
        carded=carded,
        anchors={name: f"case-{number}" for number, name in enumerate(names, 1)},
        open_cards=len(carded) <= MOST_OPEN,
        sketches={
            name: cards.sketch(cases.curves[name], cases.layout.load_label)
            for name in names
            if name in cases.curves
        },
        checks=cards.checks,
        remarks=remarks,
        notices=notices(cases, pictures.missing),
        accuracy=accuracy_of(cases),
        missing_pictures=pictures.missing,
        undrawn=pictures.undrawn,
        study=study.read_text("utf-8", "replace")[:100_000] if study.is_file() else "",
        style=Markup((folder / "report.css").read_text(encoding="utf-8")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **_columns(cases),
    )
    shown = {name: pictures.files[name] for name in names if name in pictures.files}
    bare = render(pictures=dict.fromkeys(shown, ""))
    if not shown:
        return bare
    room = max(PAGE_BYTES - len(bare.encode("utf-8", "replace")), 1e6) * 3 / 4  # before base64
    return render(
        pictures={name: _url("webp", reduced(path, room / len(shown))) for name, path in shown.items()}
    )


def _chosen(rows: list[Row], most: int) -> list[Row]:
    """In their own order. If some must go, those that went wrong stay."""
    wrong_first = sorted(range(len(rows)), key=lambda i: {"done": 1, "pending": 2}.get(standing(rows[i]), 0))
    return [rows[index] for index in sorted(wrong_first[:most])]


def _columns(cases: Cases) -> dict[str, Any]:
    table, search = cases.table, cases.about.search
    filled = [name for name in table if not table[name].map(text.is_blank).all()]
    analyses = cases.about.analyses or Analyses()
    own = {name: f"{one.column} where {one.where}" for name, one in analyses.references.items()}
    own |= analyses.columns
    found = [f"least_{search.parameter}", "search_status", "search_solves"] if search else []
    errors = error_columns(cases.member) if cases.about.tested else []
    results = [name for name in (*found, *cases.meanings, *errors, *own) if name in filled]
    known = {"search_message", *solve_columns(cases.member), *prediction_columns(cases.member)}
    known = (known - set(cases.about.own_names)) | {OURS_PREFIX + name for name in cases.member.columns}
    given = [name for name in filled if name not in known and name not in results]
    varied = [name for name in given if table[name].nunique(dropna=False) > 1]
    keys = {info.alias or name: info.description for name, info in cases.member.model_fields.items()}
    meanings = {key: keys[key] for key in cases.units} | own
    inputs = [name for name in cases.swept if not table[name].equals(table["case"])]
    # A table of tests brings many columns of its own, which would push the results out of sight.
    leading = inputs if len(inputs) <= 6 else [name for name in inputs if name in cases.units][:8]
    return {
        "inputs": inputs,
        "listed": [*leading, *results, *[name for name in inputs if name not in leading][:12]],
        "results": results,
        "card_results": [name for name in results if name not in (*cards.LIMITS, "peak_passed")],
        "varied": varied,
        "fixed": [name for name in given if name not in varied],
        "meanings": meanings | cases.meanings,
    }


def _image(exhibit: Exhibit) -> dict[str, Any] | None:
    if not exhibit.is_drawn:
        return None
    crowded = exhibit.figure and any(len(axes.lines) > 300 for axes in exhibit.figure.axes)
    inches = exhibit.figure.get_figwidth() if exhibit.figure else 7.0
    if not crowded and len(svg := exhibit.drawing("svg")) < LARGEST_SVG:
        return {"url": _url("svg+xml", svg), "suffix": "svg", "inches": inches}
    return {"url": _url("png", exhibit.drawing("png", dpi=200)), "suffix": "png", "inches": inches}


def _url(kind: str, content: bytes) -> Markup:
    return Markup(f"data:image/{kind};base64,{base64.b64encode(content).decode()}")
