"""Ledgers of cuts, and the condition number: the claims about the paper's homogeneous system."""

import copy
import math
from fractions import Fraction

import numpy as np
import pytest
from check_support import TINY, check, document, program, rejection

HALF = Fraction(1, 2)
# (u, v) in Q and z >= 0, with z = (u - v) / 8. So z <= 1/4 on F, and the point (1, -1, 1/4) is in F.
WEDGE = program([[-1, 1, 8]], variables="Q 2, L+ 1")
# The first cut is z <= 1/4. The second blends that with the same inequality again, and can gain nothing.
FIRST = {"y": ["-1/8"], "mu": ["1/4", 0], "shrinks": [{"block": 1, "theta": 1, "w": [4]}]}
SECOND = {"y": ["-1/8"], "mu": ["1/4", "1/4"], "shrinks": [{"block": 1, "theta": HALF, "w": [4]}]}


def ledger(*cuts, method="general"):
    return {"method": method, "cuts": list(cuts)}


def cut(y, mu, *shrinks):
    return {"y": y, "mu": mu, "shrinks": [{"block": k, "theta": theta, "w": w} for k, theta, w in shrinks]}


def proves(problem, eps, *cuts, method="general"):
    return check(problem, "no-eps-interior", eps=eps, ledger=ledger(*cuts, method=method))


def test_the_last_inequality_is_strict():
    report = proves(WEDGE, "0.2501", FIRST, SECOND)
    assert report.lines[1:] == ("ledger: the cuts, 2 in all, confine block 1 to a volume of about 0.25", "eps: 0.2501")
    assert proves(WEDGE, Fraction(1, 4) + TINY, FIRST, method="paper")
    assert "no volume is below" in proves(WEDGE, "1/4", FIRST, SECOND).lines[0]
    for eps in (0, -1):
        assert proves(WEDGE, eps, FIRST).lines == ("eps must be positive",)
    assert proves(WEDGE, 1 + TINY) and not proves(WEDGE, 1)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("method",), "newton", "paper or general"),
        (("method",), "paper", "cut 1: the volume of block 1 shrinks by less than 0.96^d"),
        (("cuts",), [], "no volume is below"),
        (("cuts",), [SECOND], "cut 0: the slack of the new w of block 1 is violated by 2.25"),
        (("cuts", 0, "y"), [], "y has 0 entries"),
        (("cuts", 0, "y", 0), Fraction(-1, 8) - TINY, "the cone Q of dimension 2 at t of block 0 is violated by 2e-30"),
        (("cuts", 0, "y", 0), Fraction(-1, 8) + TINY, "slack of the new w of block 1 is violated by 3.2e-29"),
        (("cuts", 0, "y", 0), "1/8", "t of block 1 is violated by 1"),
        (("cuts", 0, "mu"), [1], "mu has 1 entries"),
        (("cuts", 0, "mu"), [0, 0], "not all zero"),
        (("cuts", 0, "mu", 1), -TINY, "mu must be nonnegative"),
        (("cuts", 0, "mu", 1), TINY, "slack of the new w"),
        (("cuts", 0, "mu", 0), Fraction(1, 4) - TINY, "at t of block 0 is violated by 1e-30"),
        (("cuts", 0, "mu", 0), Fraction(1, 4) + TINY, "slack of the new w"),
        (("cuts", 1, "mu", 1), Fraction(1, 4) - TINY, None),
        (("cuts", 0, "shrinks"), [], "shrinks no block"),
        (("cuts", 0, "shrinks", 0, "block"), 0, "w has 1 entries, where 2"),
        (("cuts", 0, "shrinks", 0, "block"), 2, "there is no block 2"),
        (("cuts", 0, "shrinks", 0, "block"), -1, "there is no block -1"),
        (("cuts", 0, "shrinks", 0, "theta"), 1 + TINY, "theta must lie in [0, 1]"),
        (("cuts", 0, "shrinks", 0, "theta"), 1 - TINY, "slack of the new w of block 1 is violated by 3e-30"),
        (("cuts", 1, "shrinks", 0, "theta"), -TINY, "theta must lie in [0, 1]"),
        (("cuts", 1, "shrinks", 0, "theta"), 0, None),
        (("cuts", 0, "shrinks", 0, "w"), [4 + TINY], "cut 0: the slack"),
        (("cuts", 1, "shrinks", 0, "w"), [4 + TINY], "cut 1: the slack"),
        (("cuts", 1, "shrinks", 0, "w"), [3], "no volume is below"),
        (("cuts", 1, "shrinks", 0, "w"), [-4], "the new w of block 1 is violated by 4"),
        (("cuts", 1, "shrinks", 0, "w"), [0], "the new w of block 1 is on the boundary"),
    ],
)
def test_each_field_altered(place, value, message):
    """Without a message, the alteration leaves the step true."""
    altered = target = copy.deepcopy(ledger(FIRST, SECOND))
    for key in place[:-1]:
        target = target[key]
    target[place[-1]] = value
    report = check(WEDGE, "no-eps-interior", eps="0.26", ledger=altered)
    assert bool(report) == (message is None)
    assert message is None or message in report.lines[0]


def test_the_papers_factor_is_exact():
    least = Fraction(25, 24)
    assert proves(WEDGE, 2, cut(["-1/8"], ["1/4", 0], (1, 1, [least])), method="paper")
    assert not proves(WEDGE, 2, cut(["-1/8"], ["1/4", 0], (1, 1, [least - TINY])), method="paper")
    assert proves(WEDGE, 2, cut(["-1/8"], ["1/4", 0], (1, 1, [least - TINY])))


def test_two_shrinks_of_one_block_both_start_from_the_state_before_the_cut():
    def twice(first, theta, second, eps=2, method="general"):
        return proves(WEDGE, eps, cut(["-1/8"], ["1/4", 0], (1, 1, [first]), (1, theta, [second])), method=method)

    assert twice(2, 1, 4, eps="0.26", method="paper")
    assert twice(4, 1, 2) and not twice(4, 1, 2, eps="0.26") and not twice(4, 1, 2, method="paper")
    assert twice(4, 0, 1) and not twice(4, 0, 2)


def test_one_cut_shrinks_many_blocks():
    problem = program([[1, 0, 0, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]], variables="Q 3, L+ 2")
    shrinks = [(2, HALF, [4]), (0, 1, [5, 1, -1])]  # t = (7, 0, 0), (1), (7)
    report = proves(problem, "0.21", cut([-7, 0, -7], [0, 1, 0], *shrinks))
    assert f"block 0 to a volume of about {math.pi / 3 / 23**1.5:.6g}" in str(report)
    assert not proves(problem, "0.2", cut([-7, 0, -7], [0, 1, 0], *shrinks))  # 0.2^2 * 23 < 1
    assert not proves(problem, 2, cut([-7, 0, -7], [0, 1, 0], (2, HALF, [4 + TINY]), shrinks[1]))
    assert not proves(problem, 2, cut([-7, 0, -7], [0, 1, 0], shrinks[0], (0, 1, [6, 1, -1])))


def test_the_set_f_of_a_general_problem():
    # A free x with the rows x - 8 <= 0 and x - 7 >= 0. The blocks are 8 tau - x, x - 7 tau and tau, so
    # the first two add up to tau, and with x - 7.75 the sum is tau / 4.
    problem = program([[1], [1], [1]], [-8, "-7.75", 0], rows="L- 1, L+ 1, F 1")
    assert proves(problem, "0.26", cut([-4, 4, 0], [0, 0, 1], (0, 1, [4])))
    assert proves(problem, "0.26", cut([-4, 4, 0], [0, 0, 1], (1, 1, [4])))
    assert not proves(problem, 2, cut([-4, 4, 0], [0, 0, 1 - TINY], (0, 1, [4])))
    assert not proves(problem, 2, cut([-4, 4, 0], [0, 0, 1], (0, 1, [4 + TINY])))
    for y in ([-4, 4 + TINY, 0], [-5, 4, 1]):
        assert "not zero on a free form" in proves(problem, 2, cut(y, [0, 0, 99], (0, 0, [1]))).lines[0]


def test_a_rotated_block_is_measured_after_its_map():
    problem = program(-np.eye(3), variables="QR 3")  # the multipliers (4, 3, 1) map to (5, -1, 1)
    assert proves(problem, 2, cut([4, 3, 1], [1], (0, 1, [6, -1, 1])))
    for w in ([6 + TINY, -1, 1], [6, -1 + TINY, 1], [6, -1 - TINY, 1], [6, -1, 1 + TINY]):
        assert not proves(problem, 2, cut([4, 3, 1], [1], (0, 1, w)))


def test_a_problem_without_blocks():
    free = program([[1]])
    assert not proves(free, 10**9)
    assert not proves(free, 2, cut([0], []))
    assert "no blocks" in str(check(free, "interior", x=[0], ledger=ledger()))


def test_a_ledger_beside_another_claim_is_checked_too():
    assert "1 in all" in str(check(WEDGE, "interior", x=[8, 0, 1], ledger=ledger(FIRST)))
    assert "cut 0" in rejection(WEDGE, "interior", x=[8, 0, 1], ledger=ledger(SECOND))


def test_the_condition_number_of_one_cone():
    # x0 = 2 x1 has the eigenvalues 1 and 3. The program is written out from the specification.
    problem = program([[1, -2]], variables="Q 2")
    rows = [[1, -2, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 1], [0, -1, 0], [0, 0, 1]]
    written = program(rows, [0, -1, 0, 0, 0, -1], [0, 0, 1], rows="L= 1, Q 2, Q 2, L+ 1")
    proof = {"x": [2, 1, 3], "y": [-2, 3, -3, 1, 1, 0], "lower": 3, "upper": 3, "gap": 0}
    report = check(problem, "interior", x=[2, 1], condition=document(written, "optimal", **proof))
    assert report.lines[-2:] == ("lower bound on the condition number: 3", "upper bound on the condition number: 3")
    assert report.lower is None
    false = document(written, "optimal", **proof | {"lower": 3 + TINY, "upper": 4, "gap": 1})
    assert rejection(problem, "interior", x=[2, 1], condition=false).startswith("condition: lower claims 1e-30")
    other = document(written, "feasible", x=[2, 1, 3])
    assert "an optimal value" in rejection(problem, "interior", x=[2, 1], condition=other)


def test_the_condition_program_of_a_general_problem():
    problem = program([[0, 2, 0, 1], [0, 0, 3, 0]], [-5, -7], [9] * 4, "L= 1, QR 2, F 1", "L= 1, L- 1")
    v = np.array([[0, 1, 0.5, 0, 0, 0], [0, 1, -0.5, 0, 0, 0], [0, 0, -3, 0, 7, 0], [0, 0, 0, 0, 1, 0]])
    e, t = np.array([1, 0, 1, 1]), np.eye(6)[5]
    rows = np.vstack([[1, 0, 0, 0, 0, 0], [0, 2, 0, 1, -5, 0], v, np.outer(e, t) - v, t])
    written = program(rows, [0, 0, *-e, 0, 0, 0, 0, -1], t, rows="L= 2" + ", Q 2, Q 1, Q 1" * 2 + ", L+ 1")
    proof = document(written, "optimal", x=[0, 1, 2, 3, 1, 2], y=[0] * 10 + [1], lower=1, upper=2, gap=1)
    assert check(problem, "interior", x=[0, 1, 2, 3], condition=proof)


def test_the_condition_number_without_blocks_is_one():
    written = program([[1]], [-1], [1], rows="L+ 1")
    proof = document(written, "optimal", x=[1], y=[1], lower=1, upper=1, gap=0)
    assert check(program(None), "interior", x=[], condition=proof)
