"""Random certificates for the differential tests, each with a problem that is made to fit it.

The blocks of every form and multiplier are drawn from a few vectors on, in and outside their cones. Extra free
variables or equations then make the linear identities hold, so that the verdict rests on the rules for cones and faces.
Each function returns a problem and the fields of a certificate, which may be valid or not.
"""

from fractions import Fraction
from functools import partial

import numpy as np

from certsoc import Problem

# For each cone: zero, then vectors on its boundary or inside, then one outside.
VECTORS = {
    ("F", 1): [[0], [2], [-1], [1]],
    ("L=", 1): [[0], [0], [1]],
    ("L+", 1): [[0], [1], [3], [-1]],
    ("L-", 1): [[0], [-1], [-2], [1]],
    ("Q", 1): [[0], [2], [-1]],
    ("Q", 2): [[0, 0], [1, 1], [3, 3], [2, -2], [2, 1], [0, 1]],
    ("Q", 3): [[0, 0, 0], [5, 3, 4], [1, -1, 0], [1, 1, 0], [3, 1, -2], [-1, 0, -1]],
    ("QR", 2): [[0, 0], [1, 0], [3, 0], [0, 2], [1, 3], [-1, 0]],
    ("QR", 3): [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 2, -2], [2, 1, 1], [0, 0, -1]],
}
PLAIN = list(VECTORS)
VECTORS |= {
    ("PSD", 1): [[0], [2], [-1]],
    ("PSD", 3): [[0, 0, 0], [1, 0, 0], [0, 0, 1], [1, 1, 1], [1, -1, 1], [1, 2, 4], [2, 1, 1], [0, 1, 0]],
    ("PSD*", 3): [[0, 0, 0], [1, 0, 0], [0, 0, 1], [1, 2, 1], [1, -2, 1], [1, 1, 1], [1, -3, 2]],
    ("PSD", 6): [[0] * 6, [1, 0, 0, 0, 0, 0], [0, 0, 1, 0, -1, 1], [1] * 6, [1, 0, 1, 0, 0, 0], [2, 1, 2, 0, 1, 1]],
    ("PSD*", 6): [[0] * 6, [1, 0, 0, 0, 0, 0], [0, 0, 1, 0, 2, 1], [1, -2, 1, 0, 0, 0], [1, 1, 1, 1, 1, 1]],
}
VECTORS["PSD", 6].append([0, 1, 1, 0, 0, 0])
VECTORS["PSD*", 6].append([-1, 0, 1, 2, 2, 1])
VECTORS["PSD*", 1] = VECTORS["PSD", 1]
MATRICES = [cone for cone in VECTORS if cone not in PLAIN]
DUAL = {"F": "L=", "L=": "F", "PSD": "PSD*", "PSD*": "PSD"}


def exact(values):
    return np.array(values, dtype=object)


def joined(blocks):
    return exact([entry for block in blocks for entry in block])


def draw_blocks(rng, cones, outside):
    return [VECTORS[cone][-1] if rng.random() < outside else rng.choice(VECTORS[cone][:-1]) for cone in cones]


def draw_data(rng, matrices=False):
    variables, rows = (rng.choices(PLAIN + MATRICES * matrices, k=rng.randint(1, 2)) for _ in range(2))
    if rng.random() < 0.5:  # a lone block with rays, so that no other block hides its verdict
        variables, rows = rng.sample([[], [rng.choice(MATRICES if matrices else PLAIN[-4:])]], 2)
    n, m = (sum(size for _, size in cones) for cones in (variables, rows))
    table = exact([[rng.randint(-2, 2) for _ in range(n + 1)] for _ in range(m + 1)])
    options = {"sense": rng.choice(["min", "max"]), "constant": rng.randint(-3, 3)}
    return variables, rows, table[1:, 1:], table[1:, 0] * rng.randint(0, 1), table[0, 1:], options


def with_points(rng, claim, matrices=False):
    """One free variable for each of x, the directions and the ray gives it the forms and the objective drawn."""
    variables, rows, a, b, c, options = draw_data(rng, matrices)
    n, count = len(c), rng.randint(2, 4) if claim == "unbounded" else 1
    objectives = [rng.randint(-3, 3), *rng.choices([0, -1, 1], [6, 3, 1], k=count - 2), -1][:count]
    vectors, columns, costs = [], [], []
    for k, objective in enumerate(objectives):
        forms = joined(draw_blocks(rng, variables + rows, 0.3 if k > 1 else 0.03))
        vectors.append([*forms[:n], *(int(j == k) for j in range(count))])
        columns.append(forms[n:] - a @ forms[:n] - b * (k == 0))
        costs.append(objective - c @ forms[:n])
    sign = 1 if options["sense"] == "min" else -1
    a, c = np.column_stack([a, *columns]), sign * exact([*c, *costs])
    problem = Problem(a, b, c, variable_cones=[*variables, ("F", count)], row_cones=rows, **options)
    fields = {"claim": claim, "x": vectors[0]}
    if claim == "bounds":
        fields["upper" if sign > 0 else "lower"] = sign * objectives[0] + options["constant"]
    if claim == "unbounded":
        fields |= {"directions": vectors[1:-1], "ray": vectors[-1]}
    return problem, fields


def fit_multipliers(data, drawn, offsets, use_objective=False):
    """One equation for each y gives it the multipliers and the b'y drawn. The last may include the objective."""
    variables, rows, a, b, c, options = data
    n, vectors, new_rows, new_b = len(c), [], [], []
    for k, (blocks, offset) in enumerate(zip(drawn, offsets, strict=True)):
        multipliers = joined(blocks)
        vectors.append([*multipliers[n:], *(int(j == k) for j in range(len(drawn)))])
        new_rows.append(c * (use_objective and k == len(drawn) - 1) - multipliers[:n] - multipliers[n:] @ a)
        new_b.append(offset - b @ multipliers[n:])
    a, c = np.vstack([a, *new_rows]), c if options["sense"] == "min" else -c
    cones = {"variable_cones": variables, "row_cones": [*rows, ("L=", len(drawn))]}
    return Problem(a, [*b, *new_b], c, **cones, **options), vectors


def dual_cones(data):
    return [(DUAL.get(name, name), size) for name, size in data[0] + data[1]]


def with_multipliers(rng, claim, matrices=False):
    data = draw_data(rng, matrices)
    count = 1 if claim == "no-interior" else rng.randint(1, 4)
    drawn = [draw_blocks(rng, dual_cones(data), 0.3 if k else 0.03) for k in range(count)]
    offsets = [*rng.choices([0, -1, 1], [6, 3, 1], k=count - 1), rng.choice([0, -1, -2])]
    problem, vectors = fit_multipliers(data, drawn, offsets, claim == "bounds")
    fields = {"claim": claim, "faces": vectors[:-1], "y": vectors[-1]}
    if claim == "bounds":
        side, sign = ("lower", -1) if problem.sense == "min" else ("upper", 1)
        fields[side] = sign * offsets[-1] + problem.constant
    return problem, fields


def onto_q(name, s):
    if name == "QR":
        return exact([Fraction(s[0], 2) + s[1], Fraction(s[0], 2) - s[1], *s[2:]])
    return exact(s) * (-1 if name == "L-" else 1)


def with_ledger(rng, claim):
    """Each new w is all that its cut implies, and eps is close to the least that the last state allows."""
    data, fault = draw_data(rng), rng.choice([None, None, None, "mu", "theta", "eps", "free"])
    if fault == "free":
        data = ([("F", 1)], [("Q", 2)], exact([[1], [2]]), exact([0, 0]), exact([1]), data[-1])
    cones, count = dual_cones(data), rng.randint(1, 2)
    drawn = [draw_blocks(rng, cones, 0.03) for _ in range(count)]
    if fault == "free":
        drawn[0][0] = [1]
    offsets = rng.choices([0, -3, 1], [5, 4, 1], k=count)
    problem, vectors = fit_multipliers(data, drawn, offsets)
    has_tau = any(data[3]) or any(offsets)
    sides = [
        [onto_q(name, s) for (name, _), s in zip(cones, blocks, strict=True) if name not in DUAL]
        + [exact([-offset])] * has_tau
        for blocks, offset in zip(drawn, offsets, strict=True)
    ]
    if not sides[0]:
        return with_ledger(rng, claim)
    state, cuts = [exact([1] + [0] * (len(s) - 1)) for s in sides[0]], []
    for y, side in zip(vectors, sides, strict=True):
        mu = [rng.choice([0, 0, 1, 2]) for _ in state]
        mu[0] = Fraction(-1, 8) if fault == "mu" else mu[0]
        mu[-1] = max(mu[-1], 1)
        before, shrinks = list(state), []
        for k in rng.choices(range(len(state)), k=rng.randint(1, 2)):
            theta = Fraction(rng.choice([-1, 9] if fault == "theta" else [2, 4, 8]), 8)
            state[k] = (1 - theta) * before[k] + theta * (mu[k] * before[k] + side[k]) / sum(mu)
            shrinks.append({"block": k, "theta": theta, "w": list(state[k])})
        cuts.append({"y": y, "mu": mu, "shrinks": shrinks})
    largest = max(Fraction(1, 100), *(w[0] ** 2 - w[1:] @ w[1:] for w in state))
    eps = Fraction(int(64 / largest**0.5) + rng.choice([0, 1, 1, 1]), 64)
    ledger = {"method": rng.choice(["general", "general", "paper"]), "cuts": cuts}
    return problem, {"claim": claim, "eps": -eps if fault == "eps" else eps, "ledger": ledger}


# How to draw each kind, its claim, and how many to draw.
KINDS = {
    "feasible": (with_points, "feasible", 10),
    "interior": (with_points, "interior", 20),
    "bound by x": (with_points, "bounds", 10),
    "unbounded": (with_points, "unbounded", 160),
    "no-interior": (with_multipliers, "no-interior", 20),
    "infeasible": (with_multipliers, "infeasible", 50),
    "bound by y": (with_multipliers, "bounds", 70),
    "no-eps-interior": (with_ledger, "no-eps-interior", 80),
}
KINDS |= {
    f"{kind}, with matrices": (partial(draw, matrices=True), claim, max(count // 2, 20))
    for kind, (draw, claim, count) in KINDS.items()
    if draw is not with_ledger
}
