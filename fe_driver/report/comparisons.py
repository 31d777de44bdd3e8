"""The results against codes and published equations, and the study's own comparisons and fits."""

import re
from collections.abc import Iterator

import pandas as pd

from fe_driver.report.cases import Cases
from fe_driver.report.exhibits import DOUBTFUL, Exhibit
from fe_driver.report.text import counted, label
from fe_driver.study import run_analyses
from postproc import fitting
from postproc.labels import typeset


def code_comparisons(cases: Cases) -> Iterator[Exhibit]:
    equations = cases.member.equations
    sound = cases.solved[~cases.solved["flagged"]]
    doubtful = len(cases.solved) - len(sound)
    for simulated, predicting in equations.comparisons.items():
        if simulated not in cases.meanings:
            continue
        predicting = tuple(name for name in predicting if name not in cases.about.own_names)
        comparisons = []
        for column in predicting:
            pairs = sound[[simulated, column]].astype(float).dropna()
            pairs = pairs[pairs[column] != 0]
            if len(pairs):
                name = equations.columns[column]
                comparisons.append(fitting.Comparison(name, simulated, *pairs.to_numpy().T))
        name, title = f"equations-{simulated}", f"Simulated {label(simulated)} against the equations"
        notes = [f"Left out as {DOUBTFUL}: {counted(doubtful, 'case')}."] if doubtful else []
        if comparisons:
            figure = fitting.comparison_figure(comparisons)
            figure.axes[0].yaxis.label.set_text(typeset("Simulated ", cases.axis(simulated)))
            figure.axes[1].yaxis.label.set_text("Simulated / predicted")
            caption = (
                "Statistics are of simulated over predicted: above 1, the equation is on the safe side of "
                "the simulation. Dotted lines lie 10% either side of agreement."
            )
            compared = sound.dropna(subset=[simulated]).dropna(subset=list(predicting), how="all")
            if lacking := len(sound) - len(compared):
                notes.append(f"Left out for want of a value or an equation: {counted(lacking, 'case')}.")
            notes += _caveats(compared, simulated, comparisons) if simulated == cases.load else []
            yield Exhibit(name, title, caption, figure, table=_statistics(comparisons), notes=notes)
        elif doubtful and simulated == cases.load:
            yield Exhibit(name, title, notes=notes)


def _statistics(comparisons: list[fitting.Comparison]) -> pd.DataFrame:
    headers = {"count": "cases", "mean": "mean", "cov": "COV", "min": "least", "max": "greatest"}
    table = pd.DataFrame([{"equation": each.name, **each.statistics()} for each in comparisons])
    return table[["equation", *headers]].rename(columns=headers)


def _caveats(rows: pd.DataFrame, simulated: str, comparisons: list[fitting.Comparison]) -> list[str]:
    notes = []
    if "peak" in simulated and (rising := int(rows["peak_passed"].eq(False).sum())):
        notes.append(f"In {counted(rising, 'case')} the load had not fallen, so the peak may be higher.")
    sources = {comparison.name.split()[0] for comparison in comparisons}
    remarks = rows["design_notes"].dropna().str.split("; ").explode()
    for topic, own in remarks.groupby(remarks.str.split(":").str[0].to_numpy()):
        source = re.match(r"outside the range of (\w+)", str(topic))
        if topic and (not source or source[1] in sources):
            text = own.iloc[0] if own.nunique() == 1 else f"{topic} (see design_notes in results.csv)"
            notes.append(f"In {counted(own.index.nunique(), 'case')}: {text}.")
    return notes[:12]


def own_analyses(cases: Cases) -> Iterator[Exhibit]:
    if not cases.about.analyses:
        return
    for analysis in run_analyses(
        cases.about.analyses.model_copy(update={"style": cases.look[1]}),
        cases.table,
        cases.campaign.path / "analyses",
    ):
        lines = analysis.text.removeprefix(f"{analysis.name}:").split("\n  ")[1:]
        files = {path.suffix[1:]: path for path in analysis.figures}
        yield Exhibit(
            files["svg"].stem if files else "",
            analysis.name,
            files=files,
            equations=[line for line in lines if line not in analysis.notes],
            table=_summary(analysis.summary)
            if len(analysis.summary) and analysis.kind not in ("compare", "surrogate")
            else None,
            notes=list(analysis.notes),
        )


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    """The coefficients of a fit. Its quality is in the line above them."""
    names = ["coefficient", "value", "low", "high", "identifiable"]
    if table["group"].nunique() > 1:
        names.insert(0, "group")
    return table[[name for name in names if name in table]]
