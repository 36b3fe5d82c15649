"""Each transform's undo, and the stack's account of where its rows came from."""

from fractions import Fraction

import numpy as np
import pytest

import certsoc
from certsoc import Problem, deadline
from certsoc.exact import Matrix, Vector
from certsoc.model.cones import PLUS, ZERO
from certsoc.model.problem import conic_of, restated
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.builder import Builder
from certsoc.search.transforms.face import Reduction
from certsoc.search.transforms.quadratics import stack_for
from certsoc.stages.checked import accepted, required

# x^2 + y^2 <= 2 and x >= 1
DISC = Problem([[0, 0], [1, 0]], [-2, -1], [0, 1], row_cones=[("L-", 1), ("L+", 1)], quadratic_rows={0: 2 * np.eye(2)})


def test_the_builder_writes_the_rows_and_costs_that_it_is_given():
    builder = Builder(conic_of(Problem([[1, 2]], [-3], [5, 0])))
    t = builder.variables(1)
    builder.rows += t
    builder.constrain(t - builder.x * Vector.of([2, 3]) + 7, PLUS)
    builder.constrain(builder.x[np.array([1])].scatter(np.array([0]), 2).mapped(Matrix.identity(2) * 4), ZERO)
    builder.minimise(t, beside_objective=True)
    conic = builder.built().conic
    assert conic.a.floats.toarray().tolist() == [[1, 2, 1], [-2, 0, 1], [0, -3, 1], [0, 4, 0], [0, 0, 0]]
    assert (conic.b.fractions(), conic.c.fractions()) == ([-3, 7, 7, 0, 0], [5, 0, 1])
    assert conic.rows.runs() == [("L=", 1), ("L+", 2), ("L=", 2)]


def test_a_point_of_an_extension_comes_back_as_one_of_the_problem():
    builder = Builder(conic_of(DISC))
    t = builder.variables(1)
    builder.constrain(builder.x - t, ZERO)
    extension = builder.built()
    found = certsoc.solve(restated(DISC, extension.conic), exact=True).certificate
    answer = accepted(stack_for(DISC), extension.undo(Candidate(x=found.x)))
    assert answer.x.fractions() == [1, 1]


def test_the_stack_knows_the_users_constraint_behind_each_row():
    stack = stack_for(DISC)
    builder = Builder(stack.conic)
    builder.constrain(builder.x[np.array([1])], ZERO, sources=np.array([1]))
    stack = stack.then(builder.built())
    stack = stack.then(Reduction.of(stack.conic).presolved())
    assert stack.sources.tolist() == [0, 1, -1, -1, 2, 3, *[-1] * 6, 1]


def test_only_what_holds_for_the_users_data_is_accepted():
    assert accepted(stack_for(DISC), Candidate("feasible", x=Vector.of([1, 1])))
    assert not accepted(stack_for(DISC), Candidate("feasible", x=Vector.of([1, 1 + Fraction(1, 10**30)])))


def test_a_check_counts_as_work_but_a_spent_limit_does_not_lose_its_proof():
    stack = stack_for(DISC)
    with deadline.counting(1) as work, deadline.time_limit(0):
        assert accepted(stack, Candidate("feasible", x=Vector.of([1, 1])))
        with pytest.raises(deadline.OutOfWork):
            required(None)
    assert work.done > 1
