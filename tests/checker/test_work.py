"""Small files that ask for much work get a verdict or a refusal, and honest ones are not refused for their size."""

import gzip
import json
from contextlib import suppress
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from check_support import check, convexity, document, enclosure, program, shift, sparse, squares
from click.testing import CliRunner
from scipy.sparse import eye_array, hstack
from support import ROOT

import certsoc
from certsoc import InputError
from certsoc.cli import main
from certsoc.exact import Vector
from certsoc.exact.work import counting, if_affordable, spend
from certsoc.readers.allowance import allowing

FAULTS, SAMPLES = ROOT / "tests" / "cases" / "faults", ROOT / "tests" / "samples"
REFUSAL = r"past the limit of \d+; set CERTSOC_MAX_WORK to raise it"
N = 40
HALF_LINE = program([[1]], [0], [1], rows="L+ 1")
EQUATIONS = program(np.ones((N, N)), [-1] * N, [1] * N, rows=f"L= {N}")
BOWL = program(None, Q=np.eye(N) * N + 1)
BALL = program([[0] * N], [-1], rows="L- 1", quadratic_rows={0: np.eye(N)})
WIDE = program(np.ones((1, 2000)), [0], [1] * 2000, variables="L+ 2000", rows="L+ 1")
TALL = program(np.ones((2000, 1)), [0] * 2000, [-1], rows="L+ 2000")
ARROW = program(hstack([eye_array(900), np.ones((900, 1))]))
LONG_CONE = program(np.zeros((1, 501)), variables="L+ 1, Q 500")


@pytest.fixture
def low_limit(monkeypatch):
    """A hundredth of the default, so that a refusal takes the tests no time."""
    monkeypatch.setenv("CERTSOC_MAX_WORK", str(2 * 10**7))


def path_laplacian(order):
    """A singular matrix, with the variable added to its first entry."""
    steps = np.diff(np.eye(order, dtype=int), axis=0)
    lower = (steps.T @ steps)[np.tril_indices(order)]
    return program(np.eye(len(lower), 1), lower, [1], rows=f"PSD {len(lower)}")


def steps(count, value):
    places = [{"rows": [k % N], "columns": [(k + 1) % N]} for k in range(count)]
    return {"steps": [place | {"shape": [N, N], "values": [value]} for place in places], "floor": "1e-9"}


def ledger(count, mu):
    return {
        "method": "general",
        "cuts": [{"y": [0], "mu": mu, "shrinks": [{"block": 0, "theta": 0, "w": [1]}]}] * count,
    }


def nested(depth):
    fields = document(HALF_LINE, "optimal", x=[0], y=[1], lower="-3e-9999", upper="7e-9998", gap="1e-9990")
    return fields | {"condition": nested(depth - 1)} if depth else fields


def saved(tmp_path, answer):
    path = tmp_path / "answer.gz"
    path.write_bytes(gzip.compress((answer if isinstance(answer, str) else json.dumps(answer)).encode()))
    assert path.stat().st_size < 6000
    return path


def test_fifty_steps_with_long_exponents_get_a_verdict():
    assert certsoc.check(certsoc.read(FAULTS / "many_steps.lp"), FAULTS / "many_steps.json").status == "valid"


def test_a_matrix_that_misses_by_1e_minus_302_gets_a_verdict():
    report = certsoc.check(certsoc.read(FAULTS / "path_laplacian.dat-s"), FAULTS / "path_laplacian.txt")
    # To first order the eigenvalue moves by x times the square of the first entry of the unit kernel vector.
    assert report.status == "approximate" and abs(report.violations[0].size * 10**302 - 1) < Fraction(1, 1000)


@pytest.mark.parametrize(("x", "status"), [("1e-200", "valid"), ("0", "valid"), ("-1e-200", "approximate")])
def test_both_sides_of_a_singular_matrix(x, status):
    assert certsoc.check(path_laplacian(20), [x]).status == status


@pytest.mark.parametrize("seed", range(6))
def test_the_violation_is_the_least_eigenvalue_however_the_others_lie(seed):
    rng = np.random.default_rng(seed)
    turn = rng.integers(-3, 4, (7, 7)).astype(object) + 9 * np.eye(7, dtype=int)
    small = [Fraction(int(rng.choice([-7, 0, 3])), 10 ** int(rng.integers(12, 90))) for _ in range(4)]
    matrix = turn.T @ np.diag([1, Fraction(1, 10**6), Fraction(-1, 10**60), *small]) @ turn
    problem = program(np.zeros((28, 1)), matrix[np.tril_indices(7)], rows="PSD 28")
    with mpmath.workdps(150):
        entries = [[mpmath.mpf(entry.numerator) / entry.denominator for entry in row] for row in matrix]
        least = min(mpmath.eigsy(mpmath.matrix(entries), eigvals_only=True))
        size = certsoc.check(problem, [0]).violations[0].size
        assert abs(least * size.denominator / size.numerator + 1) < 2**-10


COSTLY = {
    "long steps": (BOWL, "bounds", {"y": [0] * N, "lower": 0, "convexity": steps(30, "1e-999")}),
    "many steps": (BOWL, "bounds", {"y": [0] * N, "lower": 0, "convexity": steps(300, 1)}),
    "squares": (BALL, "feasible", {"x": [0] * (N + 1), "squares": [squares(0, [["7" * 9000] * N], [1])]}),
    "faces": (WIDE, "bounds", {"y": [1], "lower": 0, "faces": [[0]] * 100}),
    "directions": (TALL, "unbounded", {"x": [0], "ray": [1], "directions": [["1e999"]] * 50}),
    "many cuts": (LONG_CONE, "no-eps-interior", {"eps": 1, "ledger": ledger(100, [1, 1])}),
    "long cuts": (LONG_CONE, "no-eps-interior", {"eps": 1, "ledger": ledger(12, ["1e999", "7e-999"])}),
    "fill": (ARROW, "feasible", {"x_enclosure": enclosure([0] * 901, range(901), range(900))}),
    "mixing": (
        EQUATIONS,
        "feasible",
        {"x_enclosure": enclosure([0] * N, mixing=sparse([["1e999", "1e-999"] * 20] * N))},
    ),
    "a matrix": (path_laplacian(30), "feasible", {"x": ["1e-999"]}),
    "a small matrix": (path_laplacian(12), "feasible", {"x": ["1e-999"]}),
    "denominators": (EQUATIONS, "feasible", {"x": [f"1/{'3' * 3000}{k}1" for k in range(N)]}),
    "a distance": (EQUATIONS, "feasible-nearby", {"x": [0] * N, "within": "1e99999", "shift": shift([1] * N, [0] * N)}),
    "robust": (BOWL, "bounds", {"y": [0] * N, "lower": 0, "convexity": convexity(), "robust": "3e-29999"}),
}


@pytest.mark.parametrize("name", COSTLY)
def test_a_costly_certificate_is_refused(name, low_limit, tmp_path):
    problem, claim, fields = COSTLY[name]
    with pytest.raises(InputError, match=REFUSAL):
        certsoc.check(problem, saved(tmp_path, document(problem, claim, **fields)))


@pytest.mark.parametrize("name", ["long steps", "faces", "directions", "many cuts", "a matrix"])
def test_and_so_is_one_in_memory(name, low_limit):
    problem, claim, fields = COSTLY[name]
    with pytest.raises(InputError, match=REFUSAL):
        check(problem, claim, **fields)


@pytest.mark.parametrize(
    ("problem", "answer"),
    [
        (path_laplacian(30), "-1e-99999"),
        (EQUATIONS, "1e-99999\n" + "1\n" * (N - 1)),
        (EQUATIONS, {"status": "infeasible", "farkas": ["3e-9999", "7e-999"] * (N // 2)}),
        (program(np.ones((30, 2)), [1] * 30, rows="Q 3," * 10), "1e9999\n1e-9999"),
        (HALF_LINE, "[" + "1e99999," * 100 + "1]"),
        (HALF_LINE, "0\n" * 10**5),
        (HALF_LINE, "0 " * 20_000),
        (HALF_LINE, "0|" * 3000),
        (HALF_LINE, "[" + '"1\\u006599999",' * 100 + "1]"),
        (HALF_LINE, "1e\u221299999\n" * 100),
        (HALF_LINE, "1\ufeffe99999\n" * 100),
        (HALF_LINE, "\r" * 10**4 + "1"),
    ],
    ids=["matrix", "one exponent", "ray", "cones", "exponents", "lines", "words", "cells", "u", "minus", "bom", "cr"],
)
@pytest.mark.parametrize("function", [certsoc.check, certsoc.certify])
def test_a_costly_solution_is_refused(function, problem, answer, low_limit, tmp_path):
    if function is certsoc.certify and "farkas" in answer:
        answer = {"x": answer["farkas"]}  # of a claim that is wrong, certify finds its own proof
    with pytest.raises(InputError, match=REFUSAL):
        function(problem, saved(tmp_path, answer))


@pytest.mark.parametrize("fields", [nested(40), document(HALF_LINE, "bounds", faces=[[0]] * 10**4)], ids=range(2))
def test_a_file_is_refused_as_it_is_read_and_not_called_damaged(fields, low_limit, tmp_path):
    with pytest.raises(InputError, match=REFUSAL) as refusal:
        certsoc.check(HALF_LINE, certsoc.load_certificate(saved(tmp_path, fields)))
    assert "damaged" not in str(refusal.value)


def test_at_the_default_the_command_refuses_with_exit_code_2(tmp_path):
    arguments = [str(FAULTS / "path_laplacian.dat-s"), str(saved(tmp_path, "-1e-99999"))]
    for command in ("check", "certify"):
        outcome = CliRunner().invoke(main, [command, *arguments])
        assert outcome.exit_code == 2 and "CERTSOC_MAX_WORK" in outcome.stderr and not outcome.stdout


@pytest.mark.parametrize("name", ["tangent.bounds.faces", "wedge.no-eps-interior", "twice.bounds.enclosure"])
def test_no_limit_makes_a_valid_certificate_invalid(name, monkeypatch):
    problem, outcomes = certsoc.read(SAMPLES / f"{name.split('.')[0]}.cbf"), set()
    for power in range(8, 18):
        monkeypatch.setenv("CERTSOC_MAX_WORK", str(3**power))
        try:
            outcomes.add(certsoc.check(problem, SAMPLES / f"{name}.json").status)
        except InputError as error:
            outcomes.add(str(error).rpartition("; ")[2])
    assert outcomes == {"valid", "set CERTSOC_MAX_WORK to raise it"}


@pytest.mark.parametrize(("cost", "name"), [({"operations": 1e12}, "WORK"), ({"operations": 0, "held": 1e12}, "BYTES")])
def test_a_refusal_outlasts_code_that_catches_it_unless_only_words_are_lost(cost, name):
    with pytest.raises(InputError, match=f"CERTSOC_MAX_{name}"), counting(lambda: 0, "it"), suppress(InputError):
        spend(**cost)
    with counting(lambda: 0, "it"):
        assert if_affordable(lambda: spend(**cost) or "paid", 0) is None
        spend(1)


def test_a_chain_that_packs_a_thousandfold_opens(tmp_path):
    """At the size where the limit leaves the least room."""
    text = json.dumps(document(HALF_LINE, "infeasible", y=[], faces=[]), separators=(",", ":"))
    step = "[" + '"0",' * 9999 + '"1"]'
    path = tmp_path / "chain.json.gz"
    path.write_bytes(gzip.compress(text.replace('"faces":[', '"faces":[' + ",".join([step] * 190)).encode()))
    assert 8000 < path.stat().st_size < 12_000
    assert len(certsoc.load_certificate(path).faces) == 190


def test_a_violation_that_is_too_costly_to_measure_is_still_invalid(low_limit):
    assert check(program(np.eye(3), rows="Q 3"), "feasible", x=["1e999", 0, "2e999"]).lines[0].endswith("by 1e+999")
    report = check(program(np.eye(3), [0, 0, "1e-19999"], rows="Q 3"), "feasible", x=[1, 0, 2])
    assert report.status == "invalid" and report.lines[0].endswith("is violated")


def test_the_limit_grows_with_digits_that_are_written_out_and_not_with_exponents(low_limit):
    rng, n = np.random.default_rng(0), 2000
    problem = program(np.ones((20, n)), [-1] * 20, rows="L+ 20")
    assert check(problem, "feasible", x=[int.from_bytes(rng.bytes(415)) for _ in range(n)])
    with pytest.raises(InputError, match=REFUSAL):
        check(problem, "feasible", x=[f"{k + 1}e999" for k in range(n)])


def test_nor_with_digits_that_repeat(low_limit):
    rng = np.random.default_rng(0)
    with allowing(HALF_LINE, Vector.of(int.from_bytes(rng.bytes(1660)) for _ in range(N))):
        spend(10**8)
    with pytest.raises(InputError, match=REFUSAL), allowing(HALF_LINE, Vector.of(10**4000 // 3 + k for k in range(N))):
        spend(10**8)


def test_and_with_each_step_that_narrows_a_face(monkeypatch):
    monkeypatch.setenv("CERTSOC_MAX_WORK", str(10**8))
    m, n = 100, 3000
    problem = program(eye_array(m, n), variables=f"L+ {n}", rows=f"L- {m}")
    narrowing = (-np.eye(m, dtype=int)).tolist()
    assert check(problem, "bounds", y=[0] * m, lower=0, faces=narrowing)
    with pytest.raises(InputError, match=REFUSAL):
        check(problem, "bounds", y=[0] * m, lower=0, faces=narrowing[:1] * m)


def test_but_not_with_the_cones_of_needless_squares(monkeypatch):
    monkeypatch.setenv("CERTSOC_MAX_WORK", str(2 * 10**8))
    m, count = 20, 2500
    problem = program(np.zeros((m + 1, 1)), [0] * m + [-1], rows=f"L- {m + 1}", quadratic_rows={m: [[2]]})
    padded = [squares(m, [[1]] + [[0]] * (count - 1), [1] * count)]
    narrowing = (-np.eye(m, m + 1 + 3 * count, dtype=int)).tolist()
    fields = {"y": [0] * (m + 1 + 3 * count), "lower": 0, "squares": padded}
    assert check(problem, "bounds", faces=narrowing[:2], **fields)
    with pytest.raises(InputError, match=REFUSAL):
        check(problem, "bounds", faces=narrowing, **fields)
