"""The few columns that most readers want, and what a run says at its end."""

import re
from collections import defaultdict

import pandas as pd

from fe_driver.campaign.reader import Campaign, about
from fe_driver.members import member_class

MOST_INPUTS, MOST_ROWS, MOST_REMARKS = 6, 24, 10
_REMARKS = ("flags", "warnings", "message")


def summary_table(campaign: Campaign) -> pd.DataFrame:
    """The case, what was swept, the main results, the status, and the flags and warnings."""
    study, table = about(campaign), campaign.table
    member = member_class(study.members[0], study.deck)
    analyses, searched = study.analyses, study.search.parameter if study.search else ""
    inputs = [name for name in study.swept if name in table and name != searched]
    inputs = [name for name in inputs if not table[name].equals(table["case"])]
    if len(inputs) > MOST_INPUTS:  # a table of tests brings many columns of its own
        inputs = [name for name in inputs if name in member.units()] or inputs[:MOST_INPUTS]
    results = [f"least_{searched}", *list(member.columns)[:1], member.tested_column]
    results += [name for name in member.columns if name == "V_peak_kN"]  # where V_kN is read elsewhere
    results += [name for name in member.columns if "_at_peak" in name][:1]
    results += [*member.layout.shares, member.layout.mode]
    results += list(study.deck["request"]["histories"]) if study.deck else []
    results += ["peak_error", "stiffness_error", "curve_error"] if study.tested else []
    results += (
        [*(each.observed.strip("`") for each in analyses.compare), *analyses.columns] if analyses else []
    )
    shown = [name for name in results if name in table and (table[name].notna().any() or name == results[1])]
    remarks = table[list(_REMARKS)].agg(lambda texts: "; ".join(filter(None, texts)), axis=1)
    summary = table[list(dict.fromkeys(["case", *inputs, *shown, "status", "flagged"]))]
    return summary.assign(warnings=remarks)


def summary_text(campaign: Campaign) -> str:
    summary = summary_table(campaign)
    shown = summary.drop(columns=["flagged", "warnings"]).head(MOST_ROWS)
    shown = shown.assign(
        status=shown["status"].mask(summary["flagged"] & shown["status"].eq("done"), "flagged")
    )
    inputs = [name for name in about(campaign).swept if name in shown]
    if all(any(case.startswith(f"{name}=") for name in inputs) for case in shown["case"]):
        shown = shown.drop(columns="case")  # such a name only repeats the next columns
    lines = [shown.to_string(index=False, na_rep="", float_format=_number, max_colwidth=32)]
    if len(summary) > MOST_ROWS:
        lines.append(f"summary.csv has all {len(summary):,} rows.")
    return "\n".join([*lines, *remark_lines(campaign.table), *about(campaign).calibration_notes])


def remark_lines(table: pd.DataFrame) -> list[str]:
    """Flags and warnings, with those that differ only in their numbers together."""
    alike = defaultdict(list)
    for column, kind in (("flags", "Flagged"), ("warnings", "Warning")):
        for case, joined in zip(table["case"], table[column], strict=True):
            for text in sentences(joined):
                alike[kind, re.sub(r"\d[\d.,]*", "#", text)].append((case, text))
    lines = []
    for (kind, _), found in list(alike.items())[:MOST_REMARKS]:
        case, text = found[0]
        lines.append(
            f"{kind} in {case if len(found) == 1 else f'{len(found):,} cases, such as {case}'}: {text}"
        )
    return [*lines, "The report lists further warnings."] if len(alike) > MOST_REMARKS else lines


def sentences(joined: str) -> list[str]:
    """A semicolon may also stand inside one remark, so only those after a full stop part them."""
    return [text for text in re.split(r"(?<=\.); ", joined) if text]


def _number(value: float) -> str:
    return f"{value:.0f}" if 9999.5 <= abs(value) < 1e12 else f"{value:.4g}"
