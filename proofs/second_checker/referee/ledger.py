"""The ledger and the condition program."""

from fractions import Fraction

from referee.cones import IMPROPER, det, lies_in, unit
from referee.exact import ONE, ZERO, Fields, Row, Vector, dot, require
from referee.problem import Problem


def homogeneous_blocks(problem: Problem) -> list[tuple[str, slice]]:
    end = problem.n + problem.m
    return problem.blocks + ([("L+", slice(end, end + 1))] if any(problem.b) else [])


def onto_q(cone: str, v: Vector, *, dual: bool) -> Vector:
    """T^-T v (if dual) or Tv."""
    if cone == "QR":
        p, q = (v[0] / 2, v[1]) if dual else (v[0], v[1] / 2)
        return [p + q, p - q, *v[2:]]
    return [-v[0]] if cone == "L-" else v


def check_ledger(problem: Problem, ledger: Fields) -> list[Vector]:
    """Require the rule for each cut, and return the last state."""
    require(ledger["method"] in ("paper", "general"), "the method of a ledger is paper or general")
    blocks = homogeneous_blocks(problem)
    proper = [(cone, span) for cone, span in blocks if cone not in IMPROPER]
    state = [unit(span.stop - span.start) for _, span in proper]
    for number, cut in enumerate(ledger["cuts"]):
        name, mu, sigma = f"cut {number}", cut["mu"], sum(cut["mu"], ZERO)
        require(len(mu) == len(proper), f"{name}: mu does not have one entry per block")
        require(sigma > 0 and min(mu) >= 0, f"{name}: mu is zero or has a negative entry")
        multipliers = [*problem.multipliers(cut["y"]), -dot(problem.b, cut["y"])]  # Only tau's block reads the last.
        free = (multipliers[span.start] for cone, span in blocks if cone == "F")
        require(not any(free), f"{name}: a multiplier on an F form is not 0")
        t = []
        for i, (cone, span) in enumerate(proper):
            t.append([mu[i] * w + s for w, s in zip(state[i], onto_q(cone, multipliers[span], dual=True), strict=True)])
            require(lies_in("Q", t[i]), f"{name}: t is not in Q on block {i}")
        require(cut["shrinks"], f"{name} has no shrink")
        before = list(state)
        for shrink in cut["shrinks"]:
            k, theta, w = shrink["block"], shrink["theta"], shrink["w"]
            require(0 <= k < len(proper) and len(w) == len(t[k]), f"{name}: a shrink does not fit a block")
            require(0 <= theta <= 1, f"{name}: theta is not between 0 and 1")
            require(lies_in("Q", w, strictly=True), f"{name}: w is not strictly inside Q")
            rest = [(1 - theta) * before[k][j] + theta * t[k][j] / sigma - w[j] for j in range(len(w))]
            require(lies_in("Q", rest), f"{name}: w does not follow from the cut on block {k}")
            enough = det("Q", state[k]) <= Fraction(96, 100) ** 2 * det("Q", w)
            require(enough or ledger["method"] != "paper", f"{name}: block {k} shrinks less than the paper promises")
            state[k] = w
    return state


def condition_program(problem: Problem) -> Problem:
    tau, t = problem.n, problem.n + any(problem.b)  # Columns. Without a tau, b = 0 and its entries drop out.
    forms = [{j: ONE} for j in range(problem.n)]
    forms += [row | {tau: shift} for row, shift in zip(problem.rows, problem.b, strict=True)] + [{tau: ONE}]

    def mapped(cone: str, block: list[Row]) -> list[Row]:
        """T, applied to each column. It changes only the first two rows."""
        head = block[:2]
        columns = {j: onto_q(cone, [row.get(j, ZERO) for row in head], dual=False) for row in head for j in row}
        return [{j: column[i] for j, column in columns.items()} for i in range(len(head))] + block[2:]

    rows = [forms[span.start] for cone, span in problem.blocks if cone == "L="]
    cones, b = [("F", t + 1), ("L=", len(rows))], [ZERO] * len(rows)
    blocks = [mapped(cone, forms[span]) for cone, span in homogeneous_blocks(problem) if cone not in IMPROPER]
    for v in blocks:  # v - e
        rows += v
        b += [-entry for entry in unit(len(v))]
    for v in blocks:  # te - v
        negated = [{j: -entry for j, entry in row.items()} for row in v]
        rows += [negated[0] | {t: ONE}, *negated[1:]]
        b += [ZERO] * len(v)
    cones += [("Q", len(v)) for v in blocks + blocks] + [("L+", 1)]
    return Problem("min", ZERO, cones, [ZERO] * t + [ONE], [*rows, {t: ONE}], [*b, -ONE])
