"""Programs with a redundancy that rounding to float64 breaks. The planted value and point are those that were meant.

Each kind is built in exact fractions, on a program with a plain optimum, and is rounded last. Every kind keeps a
planted multiplier, so the meant value is well-conditioned once the redundancy is known to be one.
"""

from collections import Counter
from dataclasses import replace
from math import isqrt
from random import Random

from gmpy2 import mpq

from certsoc.exact import Matrix, Vector
from certsoc.study.families.draft import Draft, Recipe, matrix, random_rows, random_units, row
from certsoc.study.families.regular import plain_optimum, unstretched

MOST_DIGITS = 250  # with larger units, a number could leave the range of float64
_PARTS = 4  # the sum of so many rounded costs seldom equals their rounded sum
_CYCLES = 3  # a state of the decision process has up to so many successors


def rounded(rng: Random, recipe: Recipe) -> Draft:
    """`digits` sets only the units of the rows. A stretch would let rounding move the meant value itself."""
    meant = MEANT[recipe.kind](rng, recipe)
    meant = meant.combined(Matrix.diagonal(random_units(rng, len(meant.rhs), recipe.digits)))
    a = Matrix.of(meant.a.shape, meant.a.row, meant.a.col, _nearest_floats(meant.a.entries))
    return replace(meant, a=a, rhs=_nearest_floats(meant.rhs), c=_nearest_floats(meant.c))


def equation(rng: Random, recipe: Recipe) -> Draft:
    """One more row is a combination of the others. Its rounding errors become a constraint."""
    plain = unstretched(rng, recipe)
    return plain.with_rows(row(_fractions(rng, recipe.rows)).times(plain.a))


def marginals(rng: Random, recipe: Recipe) -> Draft:
    """A transport problem whose supplies and demands each add up to 1. Once rounded, the two sums differ."""
    sources = isqrt(recipe.blocks) + 1
    sinks = sources + 1
    routes = [(source, sources + sink) for source in range(sources) for sink in range(sinks)]
    used = {(sink % sources, sources + sink) for sink in range(sinks)}
    used |= {(source, sources + rng.randrange(sinks)) for source in range(sources)}
    weights = {route: rng.randint(1, 99) for route in routes}
    plan = _normalised([weight if route in used else 0 for route, weight in weights.items()])
    a = matrix([dict.fromkeys(route, 1) for route in routes], sources + sinks).T
    return unstretched(rng, recipe).beside(_solved_by(rng, a, plan))


def balance(rng: Random, recipe: Recipe) -> Draft:
    """The frequencies of a decision process with two actions. Any one balance equation follows from the others."""
    states = recipe.blocks + 2
    # The moves of the best action are a sum of cycles. So as much enters a state as leaves it, which gives its law.
    flows = [Counter[int]() for _ in range(states)]
    for length in (states, *(rng.randint(2, states) for _ in range(_CYCLES - 1))):
        cycle, weight = rng.sample(range(states), length), rng.randint(1, 99)
        for state, successor in zip(cycle, [*cycle[1:], cycle[0]], strict=True):
            flows[state][successor] += weight
    others = [Counter({to: rng.randint(1, 99) for to in rng.sample(range(states), _CYCLES)}) for _ in range(states)]
    moves = matrix([{to: mpq(flow[to], flow.total()) for to in flow} for flow in flows + others], states).T
    leaving = Matrix.beside([Matrix.identity(states)] * 2)
    a = Matrix.stack([leaving - moves, row(Vector.of([1] * 2 * states))])
    law = _normalised([flow.total() for flow in flows] + [0] * states)
    return unstretched(rng, recipe).beside(_solved_by(rng, a, law))


def column(rng: Random, recipe: Recipe) -> Draft:
    """Of three free variables, the last has a combination of the others' columns. Its rounding errors are a freedom."""
    plain = plain_optimum(rng, recipe)
    # The planted multipliers, optimal and interior, use only the first row. So they stay feasible.
    two = Matrix.stack([Matrix.zeros(1, 2), random_rows(rng, recipe.rows - 1, 2, 1)])
    columns = Matrix.beside([two, Matrix.column(two @ _fractions(rng, 2))])
    return plain.with_columns(columns, free=True).disguised(rng, 0, recipe.density)


def cost(rng: Random, recipe: Recipe) -> Draft:
    """Free parts, and a free bundle of one of each at the sum of their prices. Rounded, swapping the two pays."""
    plain, prices = unstretched(rng, recipe), _fractions(rng, _PARTS)
    needs = random_rows(rng, _PARTS, len(plain.c), recipe.density)
    # The new rows fix needs x + parts + bundle, and they enter the objective at these prices.
    goods = Matrix.beside([Matrix.identity(_PARTS), Matrix.column(Vector.of([1] * _PARTS))])
    draft = plain.with_rows(needs).with_columns(Matrix.stack([Matrix.zeros(recipe.rows, _PARTS + 1), goods]), free=True)
    c = draft.c + draft.a.T @ Vector.join([Vector.zeros(recipe.rows), prices])
    return replace(draft, c=c, value=plain.value + prices.dot(needs @ plain.point))


def bound(rng: Random, recipe: Recipe) -> Draft:
    """A row holds a first objective at its optimum while a second is minimised. Rounded, it may ask for too much."""
    plain = plain_optimum(rng, recipe).turned(rng, 0).mixed(rng, recipe.density)
    first = plain.with_rows_in_objective().c * _fractions(rng, 1).at(0)
    # plain.c is the dual slack. Each of its blocks adds 0 at every first optimum, so the second may weigh them freely.
    weights = plain.by_block(Vector.of(rng.choice((-2, -1, 1, 2)) for _ in plain.dims))
    second = replace(plain, c=plain.c * weights).with_rows_in_objective()
    slack = Matrix.column(Vector.of([0] * recipe.rows + [1]))
    return second.with_rows(row(first)).with_columns(slack, free=False)


MEANT = {kind.__name__: kind for kind in (equation, marginals, balance, column, cost, bound)}


def _fractions(rng: Random, count: int) -> Vector:
    """Between 0 and 1. The denominator is an odd prime, so no float equals one."""
    prime = rng.choice((7, 11, 13, 17, 19, 23))
    return Vector.of(mpq(rng.randrange(1, prime), prime) for _ in range(count))


def _normalised(weights: list[int]) -> Vector:
    return Vector.of(weights) * mpq(1, sum(weights))


def _nearest_floats(exact: Vector) -> Vector:
    return Vector.from_floats(exact.floats())


def _solved_by(rng: Random, a: Matrix, x: Vector) -> Draft:
    """A linear program with these rows and the optimum x: c - A'y is 0 where x is positive, and positive elsewhere."""
    slack = Vector.of(0 if entry else rng.randint(1, 9) for entry in x.rationals())
    c = slack + a.T @ Vector.of(rng.randint(0, 9) for _ in range(a.shape[0]))
    return Draft(a, a @ x, c, x, [1] * len(x), value=c.dot(x))
