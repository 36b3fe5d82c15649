"""Three checkers must agree on every verdict: certsoc's, second_checker.py and Checker.v.

DIFFERENTIAL_ROUNDS=20 in the environment runs twenty times as many cases.
"""

import copy
import json
import os
import re
import runpy
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import NamedTuple

import pytest
from check_support import document
from support import CASES, ROOT

import certsoc
from certsoc.model.problem import conic_of
from certsoc.readers.certificate import from_json
from certsoc.results.report import report_of
from certsoc.study import generate
from certsoc.writers.cbf import cbf_text
from certsoc.writers.certificate import to_json
from certsoc.writers.coq import as_exported, claim_term, evidence_term, problem_term

SECOND = runpy.run_path(str(ROOT / "proofs" / "second_checker" / "second_checker.py"))
solved_programs = runpy.run_path(str(Path(__file__).with_name("solved_programs.py")))["solved_programs"]
KINDS = runpy.run_path(str(Path(__file__).with_name("drawn_certificates.py")))["KINDS"]

ROUNDS = int(os.environ.get("DIFFERENTIAL_ROUNDS", "1"))
CLAIMS = ["interior", "no-interior", "no-eps-interior", "feasible", "optimal", "bounds", "infeasible", "unbounded"]
CLAIMS += ["feasible-nearby", "optimal-nearby"]
# Coq finds its own evidence for these, or does without.
NOT_IN_COQ = re.compile(r"condition|convexity|slack|integral|shape")
HEADER = ("format", "version", "claim", "digest")
NEWER = [{"integral": True}, {"within": "1"}, {"convexity": {"steps": [], "floor": "1e-9"}}, {"squares": []}]
TINY = Fraction(1, 3**135)  # long enough for the shortcuts that Checker.v takes with long numbers


class Case(NamedTuple):
    name: str
    problem: certsoc.Problem
    fields: dict
    in_coq: bool = True  # Coq is given the claim and its vectors: no digest, field names or condition number


def samples():
    for path in sorted((ROOT / "tests" / "samples").glob("*.json")):
        if "_enclosure" not in (text := path.read_text()):
            yield Case(path.stem, certsoc.read(path.with_name(path.name.split(".")[0] + ".cbf")), json.loads(text))


def solved():
    def case(name, problem, result):
        assert result.certificate is not None, name
        return Case(name, problem, to_json(result.certificate))

    for path in sorted(CASES.glob("*.cbf")):
        problem = certsoc.read(path)
        yield case(f"solve {path.stem}", problem, certsoc.solve(problem, exact=True))
        yield case(f"interior {path.stem}", problem, certsoc.interior(problem, exact=True))
    for kind in ("interior", "boundary"):
        problem = generate("twins", kind=kind, digits=3, blocks=2, dim=3).problem
        result = certsoc.interior(problem, method="paper", eps="0.1", exact=True, ledger=True)
        yield case(f"paper {kind}", problem, result)
    for name, problem, certificate in solved_programs():
        yield Case(name, problem, to_json(certificate), in_coq=not certificate.integral)


def drawn(rng):
    for kind, (draw, claim, count) in KINDS.items():
        for _ in range(ROUNDS * count):
            problem, fields = draw(rng, claim)
            yield Case(kind, problem, document(problem, **fields))


def places(value, path=()):
    """The path to every part of a certificate."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if key not in HEADER:
            yield (*path, key)
            if isinstance(item, dict | list):
                yield from places(item, (*path, key))


def altered(rng, value):
    if isinstance(value, int):  # True included, which becomes a number
        return value + rng.choice([-1, 1])
    if value in ("paper", "general"):
        return "general" if value == "paper" else "paper"
    if isinstance(value, str):
        q = Fraction(value)
        return str(rng.choice([q + TINY, q - TINY, q + 1, q - 1, -q or 1, q / 2 or -1]))
    choices = [value[:-1], value[1:], value + value[-1:], value[::-1]]
    if all(isinstance(item, str) for item in value):
        choices += [[str(Fraction(item) * factor) for item in value] for factor in (0, -1, 1 + TINY, 1 - TINY)]
    return rng.choice(choices)


def corruptions(rng, case):
    """One change to each field, at a random place among those that differ only in their indices."""
    by_field = {}
    # Coq does not ask that squares be the standard ones, nor that they be right for an objective that it ignores.
    has_objective = any(part["row"] < 0 for part in case.fields.get("squares", ()))
    is_idle = "ledger" in case.fields or ("interior" in case.fields["claim"] and has_objective)
    for path in places(case.fields):
        by_field.setdefault("".join(f".{key}" if isinstance(key, str) else "[]" for key in path), []).append(path)
    for field, paths in by_field.items():
        *route, last = rng.choice(paths)
        fields = parent = copy.deepcopy(case.fields)
        for key in route:
            parent = parent[key]
        if not isinstance(parent[last], dict):
            parent[last] = altered(rng, parent[last])
            in_coq = case.in_coq and not NOT_IN_COQ.search(field) and not (is_idle and "squares" in field)
            yield Case(f"{case.name}: {field}", case.problem, fields, in_coq)


def misfits(rng, case):
    """A field is dropped or added, or the certificate names another claim, problem or method."""
    fields = case.fields
    changed = [{key: value for key, value in fields.items() if key != dropped} for dropped in fields]
    changed += [fields | {"claim": claim} for claim in CLAIMS]
    changed += [fields | {key: fields.get("x", fields.get("y", []))} for key in ("x", "y", "ray")]
    changed += [fields | {rng.choice(["lower", "upper", "gap", "eps"]): "1"}, fields | {"digest": "sha256:" + "0" * 64}]
    changed += [fields | {"version": 2} | new for new in NEWER] + [fields | {"version": 1}]
    changed += [fields | {"ledger": {"method": method, "cuts": []}} for method in ("paper", "newton")]
    return [Case(f"{case.name}: fields", case.problem, each, in_coq=False) for each in changed]


def certsoc_verdict(case):
    """A damaged certificate counts as invalid."""
    try:
        return report_of(case.problem, from_json(case.fields)).status
    except certsoc.InputError:
        return "invalid"


@pytest.fixture(scope="module")
def judged():
    """Each case, with the verdict of certsoc's checker."""
    rng = Random(0)
    genuine, random_cases = [*samples(), *solved()], list(drawn(rng))
    assert [case.name for case in genuine if certsoc_verdict(case) != "valid"] == []
    cases = genuine + random_cases
    for case in genuine * ROUNDS + [case for case in random_cases[::14] if certsoc_verdict(case) == "valid"]:
        cases += corruptions(rng, case)
    for case in [*samples(), *[case for case in genuine if case.fields["version"] == 2][::4]]:
        cases += misfits(rng, case)
    return [(case, certsoc_verdict(case)) for case in cases]


def test_every_claim_and_field_is_both_accepted_and_rejected(judged):
    by_claim = Counter((case.fields["claim"], verdict) for case, verdict in judged if case.in_coq)
    assert min(by_claim[claim, verdict] for claim in CLAIMS for verdict in ("valid", "invalid")) >= 5, by_claim
    accepted = {key for case, verdict in judged if verdict == "valid" for key, value in case.fields.items() if value}
    assert accepted >= {"faces", "directions", "ledger", "condition", "integral", "convexity", "squares", "shift"}
    rejected = {case.name.partition(": .")[2] for case, verdict in judged if verdict == "invalid"}
    needed = ["x[]", "y[]", "ray[]", "faces[][]", "directions[][]", "lower", "upper", "gap", "eps"]
    needed += [f"ledger.cuts[].{key}" for key in ("y[]", "mu[]", "shrinks[].block", "shrinks[].theta", "shrinks[].w[]")]
    needed += ["within", "shift.b[]", "shift.c[]", "shift.diagonals[]", "convexity.floor", "convexity.steps[].values[]"]
    needed += [f"squares[].{key}" for key in ("row", "weights[]", "slack", "factor.values[]")]
    assert set(needed) - rejected == set()


def for_the_second_checker(problem):
    """The text of a CBF file where that states the same problem, and otherwise the numbers themselves."""
    with suppress(certsoc.InputError):
        text = cbf_text(problem)
        if SECOND["with_quadratics"](SECOND["read_cbf"](text), text).digest() == problem.digest:
            return text

    def entries(matrix):
        return dict(
            zip(zip(matrix.row.tolist(), matrix.col.tolist(), strict=True), matrix.entries.fractions(), strict=True)
        )

    conic = conic_of(problem)
    a, c = entries(conic.a), conic.c if problem.sense == "min" else -conic.c
    rows = [{j: entry for (i, j), entry in a.items() if i == row} for row in range(len(conic.b))]
    quadratics, cones = (
        {row: entries(q) for row, q in conic.quadratics.items()},
        problem.variable_cones + problem.row_cones,
    )
    return SECOND["Problem"](
        problem.sense, problem.constant, cones, c.fractions(), rows, conic.b.fractions(), quadratics
    )


def test_the_second_checker_agrees(judged):
    given = {problem: for_the_second_checker(problem) for problem in {case.problem for case, _ in judged}}
    texts = "".join(text for text in given.values() if isinstance(text, str))
    assert all(word in texts for word in ("# certsoc", "OBJFCOORD", "\nFCOORD", "HCOORD", "DCOORD", "INT"))
    for case, verdict in judged:
        second = SECOND["check"](given[case.problem], json.dumps(case.fields))
        assert second.status.replace("unreadable", "invalid") == verdict, (case, second, given[case.problem])


def exported(case, verdict):
    """The problem, and the check as a Coq term. None if a corruption cannot be written, or Coq does not cover it."""
    try:
        problem, certificate = as_exported(case.problem, from_json(case.fields))
        return problem_term(problem), f"check P ({claim_term(certificate)}) {evidence_term(problem, certificate)}"
    except (certsoc.InputError, ValueError, IndexError, ZeroDivisionError) as error:
        assert verdict == "invalid" or "leave a semidefinite cone" in str(error), case
        return None


def test_coq_agrees(judged, with_proofs):
    by_problem = {}
    for case, verdict in judged:
        if case.in_coq and (terms := exported(case, verdict)):
            by_problem.setdefault(terms[0], []).append((terms[1], case, verdict))
    commands = [
        f"Eval vm_compute in let P := {problem} in [{'; '.join(term for term, _, _ in group)}]."
        for problem, group in by_problem.items()
    ]
    done = with_proofs("\n".join(commands))
    assert done.returncode == 0, done.stderr
    expected = [triple for group in by_problem.values() for triple in group]
    answers = zip(expected, re.findall("true|false", done.stdout), strict=True)
    differing = [case for (_, case, verdict), answer in answers if (answer == "true") != (verdict == "valid")]
    assert not differing, ([case.name for case in differing], differing[0])
