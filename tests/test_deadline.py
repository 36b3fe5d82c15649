"""The time limit holds for work that never looks at the clock."""

import json
import subprocess
import sys
import time
from itertools import count

import pytest

import certsoc
from certsoc import deadline
from certsoc.study import generate


def spin(*_, **__):
    for _ in count():
        pass


@pytest.fixture(autouse=True)
def short_grace(monkeypatch):
    monkeypatch.setattr(deadline, "_GRACE_SECONDS", 0.01)


def test_a_check_that_would_never_end_is_interrupted(monkeypatch):
    monkeypatch.setattr("certsoc.stages.checked.check_certificate", spin)
    result = certsoc.interior(generate("twins", blocks=2, digits=2).problem, time_limit=0.2)
    assert (result.status, result.reason) == ("undecided", "the time limit was reached")


def test_work_that_swallows_the_interruption_gets_another():
    def stubborn():
        try:
            spin()
        except deadline.OutOfTime:
            spin()

    with deadline.time_limit(0), pytest.raises(deadline.OutOfTime):
        deadline.enforced(stubborn)


def test_no_interruption_reaches_the_caller():
    for hundredths in (0, 0.8, 0.9, 1, 1.1, 1.2, 2):
        with deadline.time_limit(0):
            try:
                assert deadline.enforced(lambda: time.sleep(hundredths / 100) or "done") == "done"  # noqa: B023
            except deadline.OutOfTime:
                assert hundredths
        time.sleep(0.03)


def test_a_budget_ends_its_own_block_and_not_an_outer_one():
    reached = []
    with deadline.at_most(10) as outer:
        with deadline.at_most(3):
            deadline.count_work(4)
            reached.append("past the inner limit")
        reached.append("between")
        with deadline.at_most(100):
            deadline.count_work(7)
        reached.append("past the outer limit")
    assert (reached, outer.done) == (["between"], 11)
    assert outer.budget(5) == deadline.Work().budget(5) + 55


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_a_spent_budget_ends_a_search(method):
    problem = certsoc.Problem([[1, 2]], [-3], [1, 1], variable_cones=[("L+", 2)])
    with deadline.counting() as work:
        assert certsoc.solve(problem, method=method).status == "optimal"
    with deadline.counting(work.done / 2):
        assert certsoc.solve(problem, method=method).status == "undecided"


def test_the_command_line_ends_on_time_without_fork(tmp_path):
    script = (
        "import sys, time, types, certsoc.cli, certsoc.cli.search as search, certsoc.cli.watch as watch\n"
        "watch.sys = types.SimpleNamespace(**vars(sys) | {'platform': 'darwin'})\n"
        "search.read = lambda *_: time.sleep(100)\n"
        "certsoc.cli.main(['solve', 'slow.cbf', '--time-limit', '0', '--json'])"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60, check=False)
    assert (result.returncode, json.loads(result.stdout)["reason"]) == (3, "the time limit was reached")
