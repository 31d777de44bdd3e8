"""The built-in solver, forked from a guardian that stays."""

import sys

import numpy as np
import psutil
import pytest

from fe_driver.campaign.cluster.site import Site
from fe_driver.campaign.store.attempts import Attempt
from fe_driver.campaign.worker import launcher
from fe_driver.solvers import DeckSettings, get_solver
from fe_driver.study import Case

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
SOLVER = get_solver("builtin")
TUBE = {"D": 100, "t": 5, "L": 100, "fy": 300, "fill_ratio": 0, "refinement": 0.3, "stroke": 0.5}


@pytest.fixture
def solve(tmp_path):
    def solve(name, site=None, rate=1.0, unwanted=lambda: False):
        slow = {"refinement": 3} if rate < 1 else {}  # these are all stopped
        model = Case("tube", "stub_column", "builtin", TUBE | slow).member.build()
        (folder := tmp_path / name).mkdir()
        SOLVER.write_deck(model, folder, settings := DeckSettings({"rate": rate}))
        launcher.run_solver("builtin", folder, settings, site or Site(), 1, unwanted)
        return Attempt(folder).judge(SOLVER, model).kind, Attempt(folder).result()

    yield solve
    launcher.dismiss_guardian()


def test_it_outlives_a_killed_solve_and_gives_what_a_fresh_process_does(solve):
    assert solve("first")[0] == "finished"
    guardian = psutil.Process(launcher._idle[0][0].pid)

    def kill_the_solver():
        for child in guardian.children():
            child.kill()

    assert solve("killed", rate=0.01, unwanted=kill_the_solver)[0] == "killed"
    hurried = Site.model_validate({"case": {"time_limit": "0.05 s"}})
    assert solve("late", hurried, rate=0.01)[0] == "time_limit"
    warm = solve("warm")[1]
    assert launcher._idle[0][0].pid == guardian.pid
    cold = solve(
        "cold", Site.model_validate({"solvers": {"builtin": {"command": list(SOLVER.default_command)}}})
    )[1]
    assert np.array_equal(warm.displacement, cold.displacement) and not guardian.is_running()


def test_an_abandoned_solve_leaves_no_process(solve):
    before, family = set(psutil.Process().children(recursive=True)), set()

    def once_it_runs():
        family.update(set(psutil.Process().children(recursive=True)) - before)
        return len(family) > 1

    with pytest.raises(launcher.Abandoned):
        solve("abandoned", rate=0.01, unwanted=once_it_runs)
    assert not any(process.is_running() for process in family)
