"""The claim that a point is whole in its integer variables."""

import pytest
from check_support import TINY, check, document, enclosure, program, rejection

from certsoc import InputError
from certsoc.readers.certificate import from_json
from certsoc.writers.certificate import to_json

# x0 + x1 = 5/2, and x0 is an integer.
SPLIT = program([[1, 1]], ["-2.5"], [1, 2], "L+ 2", integers=[0])


def test_a_whole_point_is_accepted_and_the_report_says_what_is_open():
    report = check(SPLIT, "bounds", x=[2, "0.5"], upper=3, y=[1], lower="2.5", integral=True)
    assert report and "not proved: that it is optimal" in report.lines and "relaxation" not in str(report)
    assert "relaxation" in str(check(SPLIT, "feasible", x=["2.5", 0]))
    assert "not proved" not in str(check(SPLIT, "optimal", x=[2, "0.5"], upper=3, y=[1], lower=2, gap=1, integral=True))


def test_a_point_that_is_nearly_whole_is_rejected():
    assert "not whole" in rejection(SPLIT, "feasible", x=[2 + TINY, (1 - 2 * TINY) / 2], integral=True)
    assert "needs an x" in rejection(SPLIT, "bounds", y=[1], lower=2, integral=True)
    assert "no use" in rejection(SPLIT, "interior", x=[2, "0.5"], integral=True)


def test_an_enclosure_must_hold_the_integers_still():
    def moving(variable):
        return enclosure([2, "0.5001"], [variable], [0], radius="0.01")

    assert check(SPLIT, "feasible", x_enclosure=moving(1), integral=True)
    assert check(SPLIT, "feasible", x_enclosure=moving(0))
    assert "does not fix" in rejection(SPLIT, "feasible", x_enclosure=moving(0), integral=True)
    # On the ray (2, 1), the centre (1, 0) stands for the point (1, 1/2).
    cone, on_ray = program(None, variables="Q 2", integers=[1]), enclosure([1, 0], cut=[0, 1], ray=[2, 1])
    assert check(cone, "feasible", x_enclosure=on_ray)
    assert "does not fix" in rejection(cone, "feasible", x_enclosure=on_ray, integral=True)


def test_only_version_2_has_the_field():
    written = document(SPLIT, "feasible", x=[2, "1/2"], integral=True)
    assert to_json(from_json(written)) == written and written["version"] == 2
    for damage in ({"version": 1}, {"integral": 1}, {"integral": False}):
        with pytest.raises(InputError, match="integral"):
            from_json(written | damage)


def test_the_report_knows_whether_there_is_an_objective():
    for objective, is_open in (({}, False), ({"c": [0, 1]}, True), ({"Q": [[0, 0], [0, 1]]}, True)):
        problem = program(None, variables="F 2", integers=[0], **objective)
        report = str(check(problem, "feasible", x=[0, 0], integral=True))
        assert "whole in every integer" in report and ("not proved" in report) == is_open
