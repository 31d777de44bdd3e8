"""A study's comparisons and fits, worked out on its results table."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fe_driver import __version__
from fe_driver.study.analyses import Analyses
from fe_driver.study.case_names import Names, shown
from fe_driver.study.own_columns import columns_and_problems
from fe_driver.study.rounds import SurrogateRequest
from fe_driver.study.spec import Compare, Fit, Selection
from postproc import fitting
from postproc.errors import InputError
from postproc.fitting.figures import sobol_figure
from postproc.fitting.sample import Sample, term
from postproc.formula import Formula
from postproc.labels import figure_label, typeset
from postproc.plotting import own_look, save_figure
from postproc.storage import atomic_path
from postproc.tables import Table, write_csv

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

ALL = "all"  # the group that holds every row
SOBOL = "sobol"  # the stem of the surrogate's files
MEMO = ".last-answer.json"
_FIGURES = (".png", ".svg", ".pdf")
_SUFFIXES = (".csv", ".cases.csv", ".json", *_FIGURES)


@dataclass(frozen=True)
class Analysis:
    name: str
    kind: str  # compare, surrogate, the kind of a fit, or columns for a formula that failed
    summary: "pd.DataFrame"  # a row a group, or a coefficient; empty if the results do not allow it
    text: str  # the findings and the notes, in sentences
    figures: tuple[Path, ...]
    notes: tuple[str, ...]


@dataclass
class _Findings:
    rows: list[dict[str, Any]] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    plotted: list[fitting.Comparison] = field(default_factory=list)
    abscissa: str = ""  # what predicts, where that is not the fitted equation
    cases: list[dict[str, Any]] = field(default_factory=list)
    fits: dict[str, Any] = field(default_factory=dict)
    figure: "Figure | None" = None  # in place of a parity plot


def run_analyses(analyses: Analyses, table: "pd.DataFrame", out_dir: Path) -> list[Analysis]:
    """Write each comparison and fit into `out_dir`. One that the results do not allow says why.

    Fits can take a while, so the last answer is kept for as long as nothing that decides it changes.
    """
    table, problems = columns_and_problems(analyses, table)
    code = (Path(__file__), *sorted(Path(fitting.__file__).parent.glob("*.py")))
    inputs = [analyses.model_dump_json(), table.to_csv(), *(path.read_text("utf-8") for path in code)]
    digest = hashlib.sha256(json.dumps([__version__, *inputs]).encode()).hexdigest()
    memo = _read_memo(out_dir)
    if memo["digest"] == digest and all((out_dir / name).exists() for name in memo["files"]):
        return _recall(memo, out_dir)
    tasks = _named(analyses)
    ours = [stem + suffix for stem in (*tasks, *[SOBOL] * bool(analyses.surrogate)) for suffix in _SUFFIXES]
    out_dir.mkdir(parents=True, exist_ok=True)
    for path in list(out_dir.iterdir()):
        if path.name in (*memo["files"], *ours):  # the rest is the user's
            path.unlink(missing_ok=True)
    _write_json({"digest": "", "files": ours}, out_dir / MEMO)  # so that an interrupted run is cleared too
    done = [_write("[columns]", "columns", _Findings(notes=problems), out_dir)] if problems else []
    with own_look(analyses.labels, analyses.style):
        done += [_work_out(spec, name, table, out_dir / stem) for stem, (name, spec) in tasks.items()]
        if analyses.surrogate:
            done.append(_sensitivity(analyses.surrogate, table, out_dir / SOBOL))
    _remember(digest, done, [name for name in ours if (out_dir / name).exists()], out_dir)
    return done


def doubtful_notes(table: Table) -> list[str]:
    """For a table that has kept its flagged and partial rows."""
    statuses = table.texts("status") if "status" in table.cells else []
    unsolved = sum(status in ("failed", "pending") for status in statuses)
    count = len(table) - unsolved - len(fitting.usable_rows(table))
    return (
        [f"Flagged or partial rows ({count}) count here like the rest, and are not marked."] if count else []
    )


def _named(analyses: Analyses) -> dict[str, tuple[str, Compare | Fit]]:
    """Each comparison and fit with its name, by the stem of its files."""
    stems, tasks = Names(), {}
    specs: list[Compare | Fit] = [*analyses.compare, *analyses.fit]
    for spec in specs:
        if isinstance(spec, Compare):
            prefix, name = "compare", spec.name or f"{spec.predicted} against {spec.observed}"
        else:
            prefix, name = "fit", spec.name or str(spec.model or spec.target)
        slug = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60] or "unnamed"
        tasks[stems.claim(f"{prefix}-{slug}")] = name, spec
    return tasks


def _remember(digest: str, done: list[Analysis], files: list[str], out_dir: Path) -> None:
    kept = [
        vars(one) | {"summary": one.summary.to_dict("records"), "figures": [f.name for f in one.figures]}
        for one in done
    ]
    _write_json({"digest": digest, "files": files, "done": kept}, out_dir / MEMO)


def _read_memo(out_dir: Path) -> dict[str, Any]:
    try:
        return json.loads((out_dir / MEMO).read_bytes())
    except (OSError, ValueError):
        return {"digest": "", "files": []}


def _recall(memo: dict[str, Any], out_dir: Path) -> list[Analysis]:
    import pandas as pd

    return [
        Analysis(
            one["name"],
            one["kind"],
            pd.DataFrame(one["summary"]),
            one["text"],
            tuple(out_dir / name for name in one["figures"]),
            tuple(one["notes"]),
        )
        for one in memo["done"]
    ]


def _write_json(content: Any, path: Path) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(content, indent=1), encoding="utf-8")


def _work_out(spec: Compare | Fit, name: str, table: "pd.DataFrame", stem: Path) -> Analysis:
    kind = "compare" if isinstance(spec, Compare) else spec.kind
    methods: dict[str, Callable[..., None]] = {"compare": _compare, "discriminant": _discriminate}
    findings = _Findings()
    try:
        groups = _groups(table, spec, findings)
    except InputError as error:
        groups = {}
        findings.notes.append(str(error))
    for group, rows in groups.items():
        try:
            methods.get(kind, _fit)(spec, group, rows, findings)
        except InputError as error:
            findings.notes.append(_about(spec, group, str(error)))
    return _write(name, kind, findings, stem)


def _sensitivity(spec: SurrogateRequest, table: "pd.DataFrame", stem: Path) -> Analysis:
    findings = _Findings()
    try:
        model = spec.fitted(table)
    except InputError as error:
        findings.notes.append(str(error))
    else:
        indices = model.sobol()
        findings.rows = [{str(key): cell for key, cell in row.items()} for row in indices.to_dict("records")]
        findings.figure, findings.notes = sobol_figure(model, indices), list(model.notes)
        findings.lines.append(
            f"From {len(model.observed)} cases: cross-validated RMS error {model.cv_error:.1%} "
            f"(R2 {model.cv_r_squared:.3f}); expected over the ranges, {model.expected_error:.1%}."
        )
        findings.lines += (
            f"{row['input']}: {row['first_order']:.2f} alone "
            f"({row['first_low']:.2f} to {row['first_high']:.2f}), "
            f"{row['total_order']:.2f} with interactions "
            f"({row['total_low']:.2f} to {row['total_high']:.2f})"
            for row in findings.rows
        )
        if spec.tolerance and model.expected_error > spec.tolerance:
            findings.notes.append(f"The tolerance of {spec.tolerance:.1%} is not reached. Raise `solves`.")
    return _write(f"Sobol indices for {spec.response}", "surrogate", findings, stem)


def _groups(data: "pd.DataFrame", spec: Selection, findings: _Findings) -> dict[str, Table]:
    table = fitting.usable_rows(data, spec.where, spec.include_all)
    findings.notes += doubtful_notes(table) if spec.include_all else []
    findings.notes += table.notes
    table = replace(table, notes=[])
    if spec.by is None:
        return {ALL: table}
    sample = Sample(table, [term(table, spec.by)])
    findings.notes += sample.notes
    values = sample.values(sample.formulas[0])
    labels = {value: shown(value, 12) for value in np.unique(values).tolist()}
    row_labels = np.array([labels[value] for value in values.tolist()])
    groups = {
        f"{spec.by} = {label}": replace(sample.table.select(row_labels == label), notes=[])
        for label in labels.values()
    }
    return groups | {ALL: table} if isinstance(spec, Compare) else groups


def _about(spec: Selection, group: str, text: str) -> str:
    return text if spec.by is None else f"{group}: {text}"


def _compare(spec: Compare, group: str, table: Table, findings: _Findings) -> None:
    sample = Sample(table, [term(table, spec.predicted), term(table, spec.observed)])
    predicted, observed = map(sample.values, sample.formulas)
    kinds = {"b" if _holds_truths(sample, f) else sample.values(f).dtype.kind for f in sample.formulas}
    if kinds == {"f", "U"}:
        raise InputError(f"Of {spec.predicted} and {spec.observed}, one holds numbers and the other words.")
    if kinds == {"f"}:
        row, line = _ratios(spec, group, table, findings)
    else:
        predicted, observed = _classes(predicted), _classes(observed)
        agreeing = int(np.sum(predicted == observed))
        row = {"count": len(observed), "agreeing": agreeing, "agreement": agreeing / len(observed)}
        line = f"{agreeing} of {len(observed)} agree ({row['agreement']:.1%})."
        findings.notes += (_about(spec, group, note) for note in sample.notes)
    findings.rows.append({"group": group, **row})
    findings.lines.append(_about(spec, group, line))
    if group == ALL:
        pairs = zip(sample.table.texts("case"), predicted.tolist(), observed.tolist(), strict=True)
        findings.cases = [{"case": case, "predicted": p, "observed": o} for case, p, o in pairs]


def _holds_truths(sample: Sample, formula: Formula) -> bool:
    """Whether it names a column of true and false, which a sample reads as 1 and 0."""
    return all(isinstance(cell, bool) for cell in sample.table.cells.get(formula.text, [None]))


def _classes(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f" and np.isin(values, (0, 1)).all():
        values = values.astype(bool)
    return np.array([shown(value).casefold() for value in values.tolist()])


def _ratios(spec: Compare, group: str, table: Table, findings: _Findings) -> tuple[dict[str, Any], str]:
    (forward,) = fitting.compare(table, spec.observed, spec.predicted, include_all=True)
    (inverse,) = fitting.compare(table, spec.predicted, spec.observed, include_all=True)
    ours, theirs = inverse.statistics(), forward.statistics()
    within = float(np.mean(abs(inverse.ratios - 1) <= spec.tolerance + 1e-12))
    row = {
        "count": ours["count"],
        **{f"predicted_over_observed_{name}": ours[name] for name in ("mean", "cov", "min", "max")},
        **{f"observed_over_predicted_{name}": theirs[name] for name in ("mean", "cov")},
        "tolerance": spec.tolerance,
        "within_share": within,
        "unsafe_share": theirs["unsafe_share"],
    }
    findings.notes += (_about(spec, group, note) for note in forward.notes)
    if group != ALL or spec.by is None:
        findings.abscissa = typeset("Predicted ", figure_label(spec.predicted))
        findings.plotted.append(replace(forward, name=_about(spec, group, "observed / predicted")))
    spread = "" if ours["cov"] is None else f", COV {ours['cov']:.3f}"
    return row, (
        f"predicted / observed has mean {ours['mean']:.3f}{spread}, n = {ours['count']}; "
        f"{within:.0%} within {100 * spec.tolerance:g}%, {theirs['unsafe_share']:.0%} unsafe. "
        f"The plot shows the inverse, whose mean is {theirs['mean']:.3f}."
    )


def _fit(spec: Fit, group: str, table: Table, findings: _Findings) -> None:
    found = fitting.fit(
        table,
        str(spec.model),
        spec.coefficients,
        bounds={name: (low, high) for name, (low, high) in spec.bounds.items()},
        error=spec.error,
        safe_share=spec.safe_share if spec.kind == "conservative" else None,
        include_all=True,
    )
    count = len(found.comparison.observed)
    quality = {"count": count, "rmse": found.rmse, "cv_rmse": found.cv_rmse, "r_squared": found.r_squared}
    if found.safe_factor is not None:
        quality |= {"safe_factor": found.safe_factor, "cv_safe_share": found.cv_safe_share}
    for name, coefficient in found.coefficients.items():
        findings.rows.append({"group": group, "coefficient": name, **asdict(coefficient), **quality})
    held_out = "" if found.cv_rmse is None else f", {found.cv_rmse:.3g} cross-validated"
    line = f"{found.equation} (n = {count}; {spec.error} RMS error {found.rmse:.3g}{held_out})"
    _record(spec, group, found, line, findings)
    findings.plotted.append(replace(found.comparison, name=_about(spec, group, "observed / fitted")))


def _discriminate(spec: Fit, group: str, table: Table, findings: _Findings) -> None:
    found = fitting.discriminant(table, str(spec.target), spec.variables, include_all=True)
    quality = {"count": found.count, "accuracy": found.accuracy, "cv_accuracy": found.cv_accuracy}
    for name, value in (*found.coefficients.items(), ("constant", found.constant)):
        findings.rows.append({"group": group, "coefficient": name, "value": value, **quality})
    line = (
        f"{found.equation}, where f > 0 predicts {found.positive} "
        f"(n = {found.count}; {found.accuracy:.1%} right, {found.cv_accuracy:.1%} cross-validated)"
    )
    _record(spec, group, found, line, findings)


def _record(
    spec: Fit, group: str, found: fitting.Fit | fitting.Discriminant, line: str, into: _Findings
) -> None:
    into.lines.append(_about(spec, group, line))
    into.notes += (_about(spec, group, note) for note in found.notes)
    into.fits[group] = found.to_dict()


def _write(name: str, kind: str, findings: _Findings, stem: Path) -> Analysis:
    import pandas as pd

    figures: tuple[Path, ...] = ()
    if findings.rows:
        write_csv(findings.rows, stem.with_suffix(".csv"))
    if findings.cases:
        write_csv(findings.cases, stem.with_suffix(".cases.csv"))
    if findings.fits:
        _write_json(findings.fits, stem.with_suffix(".json"))
    if figure := fitting.comparison_figure(findings.plotted) if findings.plotted else findings.figure:
        for axes in figure.axes if findings.abscissa else ():
            axes.set_xlabel(findings.abscissa)
        figures = tuple(stem.with_suffix(suffix) for suffix in _FIGURES)
        for path in figures:
            save_figure(figure, path)
            figure.set_layout_engine("none")  # laying it out takes longer than drawing it
    notes = tuple(dict.fromkeys(findings.notes))
    text = "\n  ".join([f"{name}:", *(findings.lines or ["Not worked out."]), *notes])
    return Analysis(name, kind, pd.DataFrame(findings.rows), text, figures, notes)
