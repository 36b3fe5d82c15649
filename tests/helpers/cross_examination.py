"""Asks small random problems every question with random options, and lists crashes and answers that contradict.

For a long run: python tests/helpers/cross_examination.py FIRST_SEED COUNT
"""

import contextlib
import pickle
import random
import re
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from fractions import Fraction
from pathlib import Path

import certsoc
from certsoc.writers.algebraic import algebraic_lines

# Every other InputError is a fault, since all problems and options here are well formed.
REFUSALS = re.compile(r"cannot be combined|does not apply|a gap of 0|is not con(vex|cave)")


def numbers(rng):
    """Draws from one style. Small integers make faces, dependent rows and empty rows, and rounding then breaks them."""
    style = rng.choice(["whole"] * 6 + ["thirds", "rounded", "rounded", "six digits", "wide", "extreme"])

    def draw():
        whole = Fraction(rng.choice([-2, -1, 0, 0, 0, 1, 1, 2]))
        if style == "wide":
            return whole * Fraction(10) ** rng.choice([0, 0, 0, -12, -6, 6, 12])
        if style == "extreme":
            return whole * Fraction(10) ** rng.choice([0, 0, 0, 0, 0, 0, -400, -170, 170, 400])
        value = whole / rng.choice([1, 3, 7])
        return {"whole": whole, "thirds": value, "rounded": Fraction(float(value))}.get(
            style, Fraction(f"{float(value):.6g}")
        )

    return lambda size: [draw() for _ in range(size)]


def cones(rng, size, names):
    runs = []
    while size:
        name = rng.choice(names)
        width = {"Q": rng.randint(1, 3), "QR": rng.randint(2, 3), "PSD": rng.choice([1, 3, 3, 6])}.get(name, 1)
        runs.append((name, width) if width <= size else ("L+", 1))
        size -= runs[-1][1]
    return runs


def gram(rng, draw, n):
    """Semidefinite and often singular, or as near to that as floats come."""
    factor = [draw(n) for _ in range(rng.randint(1, 2))]
    matrix = [[2 * sum(row[i] * row[j] for row in factor) for j in range(n)] for i in range(n)]
    return [list(map(as_float, row)) for row in matrix] if rng.random() < 0.2 else matrix


def as_float(value):
    return Fraction(float(value)) if 1e-99 < abs(value) < 1e99 else value


def planted(rng, runs, dual):
    """A point of the cones or of their duals, on the boundary of most."""
    point = []
    for name, size in runs:
        name = {"F": "L=", "L=": "F"}.get(name, name) if dual else name
        scale = Fraction(rng.choice([0, 1, 1, 2]), rng.choice([1, 3]))
        matrix = [1, 2, 1, 0, 0, 1] if dual else [1, -1, 1, 0, 0, 0]
        ray = {"F": [-1], "L=": [0], "L+": [1], "L-": [-1], "Q": [5, 3, 4], "QR": [1, 2, -2], "PSD": matrix}[name]
        point += [scale * entry for entry in ray[:size]]
    return point


def random_problem(rng):
    draw, family = numbers(rng), rng.choice(["linear", "quadratic", "quadratic", "conic", "conic", "matrices"])
    names = ["F", "L+", "L+", "L-", "L="]
    names += {"conic": ["Q", "Q", "QR"], "matrices": ["PSD", "PSD", "PSD", "Q"]}.get(family, [])
    n, m = rng.randint(1, 4), rng.randint(0, 7 if family == "matrices" else 4)
    a, b = [draw(n) for _ in range(m)], draw(m)
    if m > 1 and rng.random() < 0.3:  # a multiple of a row, as floats give it
        factor = rng.choice([-1, 2, Fraction(1, 3)])
        *a[-1], b[-1] = (as_float(value * factor) for value in [*a[0], b[0]])
    sense, rows, others = rng.choice(["min", "min", "max"]), cones(rng, m, names), {}

    def signed(is_convex):
        return [[entry if is_convex else -entry for entry in row] for row in gram(rng, draw, n)]

    if rng.random() < (0.6 if family == "quadratic" else 0.1) and family != "linear":
        others["Q"] = signed(sense == "min")
    kinds = [name for name, size in rows for _ in range(size)]
    curved = [i for i, kind in enumerate(kinds) if kind in ("L+", "L-") and family == "quadratic"]
    others["quadratic_rows"] = {i: signed(kinds[i] == "L-") for i in curved if rng.random() < 0.6}
    others["integers"] = [j for j in range(n) if rng.random() < 0.07]
    costs, variables = draw(n), cones(rng, n, [*names, "F", "F"])
    if rng.random() < 0.6:  # both sides are feasible, though often only just, and rounding may spoil that
        x, slack, reduced, y = (planted(rng, part, dual) for dual in (False, True) for part in (variables, rows))
        sign = 1 if sense == "min" else -1
        b = [slack[i] - sum(a[i][j] * x[j] for j in range(n)) for i in range(m)]
        costs = [sign * (reduced[j] + sum(a[i][j] * y[i] for i in range(m))) for j in range(n)]
        if rng.random() < 0.5:
            b, costs = ([as_float(value) for value in part] for part in (b, costs))
    return certsoc.Problem(
        a or None, b, costs, variable_cones=variables, row_cones=rows, sense=sense, constant=draw(1)[0], **others
    )


def search_options(rng):
    options = {name: True for name in ("exact", "values") if rng.random() < 0.4}
    if rng.random() < 0.3:
        options["method"] = rng.choice(["newton", "newton", "paper", "perceptron"])
    if rng.random() < 0.2:
        options["arithmetic"] = rng.choice(["float64", "float64", "mpmath", "rational", "ball"])
    if rng.random() < 0.15 and options.get("arithmetic") != "float64":
        options["precision"] = rng.choice([24, 64, 200])
    return options


def some(rng, **choices):
    """Each keyword with one of its values, where None leaves it out."""
    return {name: value for name, values in choices.items() if (value := rng.choice(values)) is not None}


class Examination:
    """Of one problem. `facts` holds what has been proved of its exact data, without integrality."""

    def __init__(self, seed, folder, time_limit):
        self.rng, self.path, self.time_limit = random.Random(seed), Path(folder) / "solution.json", time_limit
        self.problem = random_problem(self.rng)
        self.faults, self.facts, self.statuses = [], set(), Counter()
        self.lowers, self.uppers, self.calls = [], [], []

    def run(self):
        rng = self.rng
        algebraic_lines(self.problem)
        first = self.ask(certsoc.solve, exact=True, gap="1e-12")
        self.ask(certsoc.solve, solution=self.path, within=rng.choice(["1e-9", "1e-9", "1e-5", "1e-14"]))
        goal = some(rng, gap=[None, 0, "1e-3", "1e-20"], conflict=[None, True], within=[None, None, "1e-9"])
        goal |= some(rng, robust=[None, None, "1e-12", "1e-3"]) if "within" not in goal else {}
        self.ask(certsoc.solve, solution=self.path, **goal, **search_options(rng))
        asked = some(rng, eps=[None, None, "1e-3"], ledger=[None, None, True], condition=[None, None, 2])
        asked = asked or some(rng, robust=[None, "1e-12"])
        self.ask(certsoc.interior, solution=self.path, **asked, **search_options(rng))
        if first is not None:
            self.referee(first)
        self.compare()
        return self

    def referee(self, first):
        def verdict(solution, relax=True):
            options = some(self.rng, within=[None, "1e-9"], conflict=[None, True], tol=[None, None, "1e-3"])
            options |= search_options(self.rng) if self.rng.random() < 0.3 else {}
            result = self.ask(certsoc.certify, solution, relax=relax, **options)
            return (result.status, result.within) if result else (None, None)

        claim = self.rng.choice(["infeasible", "unbounded", "infeasible or unbounded"])
        if first.status != "undecided":
            wrong = "refuted" if first.status in claim.split(" or ") else "confirmed"
            self.require(verdict({"status": claim})[0] != wrong, f"{claim} is {wrong}, but it is {first.status}")
        x = first.exact_x or [Fraction(self.rng.randint(-1, 1)) for _ in range(self.problem.shape[1])]
        status, within = verdict({"x": x, "status": "optimal"})
        if first.status in ("optimal", "feasible"):
            self.require(status != "refuted", "an optimal point is refuted")
            worse = first.upper and {"x": x, "objective": first.upper + max(1, abs(first.upper)) / 100}
            self.require(not worse or verdict(worse)[0] != "confirmed", "a wrong objective is confirmed")
        elif first.status != "undecided":
            self.require(status != "confirmed" or within, f"an optimum is confirmed, but it is {first.status}")
        verdict([value * (1 + Fraction(self.rng.randint(-9, 9), 10**9)) for value in x], relax=False)

    def ask(self, question, *arguments, relax=True, **options):
        self.calls.append(f"{question.__name__} {arguments or ''} {options}")
        self.path.unlink(missing_ok=True)
        try:
            result = question(self.problem, *arguments, relax=relax, time_limit=self.time_limit, **options)
            self.inspect(result)
        except certsoc.InputError as error:
            return self.require(REFUSALS.search(str(error)) and "nan" not in str(error).split(), f"refused: {error}")
        except Exception:
            return self.require(False, traceback.format_exc(limit=-3))
        return result

    def inspect(self, result):
        self.statuses[result.status] += 1
        text = repr(pickle.loads(pickle.dumps(result)))
        self.require("a defect in certsoc" not in text and not re.search(r"\b(nan|None)\b", text), text)
        assert result.accuracy >= 0 and len(result.values) in (0, self.problem.shape[1])
        if self.path.exists():
            report = certsoc.check(self.problem, self.path, relax=True)
            self.require(report.status != "invalid", f"its own solution file is {report}")
        else:
            has_point = result.certificate and result.certificate.x is not None
            self.require(not (has_point and "solution: " in text), "a point was not written")
        if result.fragile:
            self.require(certsoc.check(self.problem, result.fragile.certificate), "a nearby certificate is invalid")
        if (certificate := result.certificate) is None:
            self.require(result.status in ("undecided", "refuted"), f"{result.status} without a certificate")
            return
        self.require(certsoc.check(self.problem, certificate), "the certificate is invalid")
        if certificate.within is None:
            self.facts |= {certificate.claim, "point"} if certificate.x is not None else {certificate.claim}
            self.lowers += [certificate.lower] if certificate.lower is not None else []
            self.uppers += [certificate.upper] if certificate.upper is not None else []

    def compare(self):
        if self.lowers if self.problem.sense == "min" else self.uppers:
            self.facts.add("bounded")
        for pair in ({"point", "infeasible"}, {"bounded", "unbounded"}, {"interior", "no-interior"}):
            self.require(not pair <= self.facts, f"both of {pair} are proved")
        if self.lowers and self.uppers:
            self.require(max(self.lowers) <= min(self.uppers), "a lower bound exceeds an upper bound")

    def require(self, condition, fault):
        if not condition:
            self.faults.append(f"{self.calls[-1]}: {fault}")


def examined(seed, folder, time_limit):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return Examination(seed, folder, time_limit).run()


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    statuses, failed = Counter(), 0
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(KeyboardInterrupt):
        for seed in range(first, first + count):
            examination = examined(seed, folder, time_limit=1)
            statuses += examination.statuses
            failed += bool(examination.faults)
            for fault in examination.faults:
                print(f"seed {seed}: {fault}", flush=True)
    print(f"{failed} of {seed + 1 - first} problems have a fault; {statuses.total()} answers: {dict(statuses)}")
    sys.exit(bool(failed))
