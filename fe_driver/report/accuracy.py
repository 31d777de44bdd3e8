"""How close the model comes to tests like a campaign's cases."""

from dataclasses import dataclass

from fe_driver.members.coverage import coverage_warnings
from fe_driver.report.cases import Cases
from postproc import accuracy
from postproc.accuracy import ModelError


@dataclass(frozen=True)
class Accuracy:
    column: str  # that was compared with the tests
    errors: list[ModelError]  # for the range at hand if it has enough tests, then for all of them
    codes: dict[str, dict[str, float]]  # each code's mean and COV on all of them
    ranges: accuracy.Ranges
    credit: str
    uncovered: int  # cases that the figures do not hold for


def accuracy_of(cases: Cases) -> Accuracy | None:
    """None for a member that no test has checked."""
    member, rows = cases.member_name, cases.parameters
    group = accuracy.group_of(member, rows)
    if not accuracy.is_validated(group):
        return None
    figures = accuracy.measured()[group]
    alike = [row for row in rows if accuracy.group_of(member, [row]) == group]
    errors = dict.fromkeys((accuracy.model_error(group, alike), accuracy.model_error(group)))
    uncovered = len(rows) - sum(not coverage_warnings(member, row) for row in alike)
    return Accuracy(
        figures["column"], list(errors), figures["codes"], figures["ranges"], figures["credit"], uncovered
    )
