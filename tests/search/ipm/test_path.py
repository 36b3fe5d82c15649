"""The loop stops as its policy says, and goes on from there."""

from itertools import count

import pytest
from support import ROOT

import certsoc
from certsoc.deadline import OutOfWork, counting
from certsoc.model.problem import conic_of
from certsoc.search.algebra.program import PRIMAL, Program
from certsoc.search.ipm.path import Path, Policy, Review, Stop
from certsoc.search.ipm.polish import projected
from certsoc.search.ipm.precision import Numerics

FERMAT = certsoc.read(ROOT / "examples" / "fermat.cbf")


def path_in(arithmetic):
    return Path(Program(conic_of(FERMAT)), Numerics(arithmetic))


def next_iterations(path, number):
    seen = []
    assert path.run(Policy(lambda iteration: seen.append(iteration) or Review(len(seen) == number))) is Stop.DONE
    return seen


def test_a_path_goes_on_the_same_after_a_return_to_an_earlier_iteration():
    def progress(goes_back):
        first, *_ = next_iterations(path := path_in("long"), 4)
        if goes_back:
            projected(first, PRIMAL)
        return [(iteration.log2_mu, iteration.arithmetic.bits) for iteration in next_iterations(path, 2)]

    assert progress(goes_back=True) == progress(goes_back=False)


@pytest.mark.parametrize(
    ("review", "limits", "stop", "iterations"),
    [
        (Review(), {"most_growth": -1}, Stop.DIVERGED, 1),
        (Review(shortfall=-9), {"doubts_interior": True}, Stop.NO_INTERIOR, 1),
        (Review(shortfall=-1), {"most_idle": 2}, Stop.NO_GAIN, 3),
        (Review(is_inaccurate=True), {"raises_precision": False}, Stop.NEEDS_PRECISION, 1),
    ],
)
def test_a_run_says_why_it_stopped(review, limits, stop, iterations):
    path, calls = path_in("auto"), count()
    assert path.run(Policy(lambda _: (next(calls), review)[1], **limits)) is stop
    assert next(calls) == iterations
    assert (next_iterations(path, 1)[0].arithmetic.bits > 53) == (stop is Stop.NEEDS_PRECISION)


def test_iterations_count_as_work():
    with counting() as work:
        next_iterations(path_in("auto"), 3)
    with counting(work.done), pytest.raises(OutOfWork):
        next_iterations(path_in("auto"), 4)
