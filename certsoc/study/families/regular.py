"""Instances on one half-line and `blocks` cones whose answer has a plain proof: a point, a multiplier or a ray."""

from dataclasses import replace
from random import Random

from gmpy2 import mpq

from certsoc.exact import Matrix, Rational, Vector
from certsoc.study.families.draft import (
    Draft,
    Recipe,
    after,
    annihilating,
    joined,
    matrix,
    random_rows,
    random_units,
    row,
)

_INVERTIBLE_DECIMALS = (1, mpq(4, 5), mpq(1, 2), mpq(2, 5), mpq(1, 4))


def twins(rng: Random, recipe: Recipe) -> Draft:
    """Ax = 0, with complementary x in the kernel and s in the row space. One of them, or neither, is moved inside."""
    x, s = recipe.complementary(rng)
    if recipe.kind == "interior":
        x += recipe.nudge()
    a, point = annihilating(x, recipe.random_rows(rng, s)), after(1, x)
    if recipe.kind == "empty":
        a, point = a + row(after(recipe.eps, recipe.nudge())).placed(a.shape), Vector.zeros(len(point))
    return _system(rng, recipe, a, point, "interior" if recipe.kind == "interior" else "no-interior")


def thin(rng: Random, recipe: Recipe) -> Draft:
    """Plants the most interior solution of Ax = 0: the x that maximises the product of the blocks' determinants on F.

    Its first entry is 1, and its smallest eigenvalue 10^-digits. It is the maximiser because inverse(x) - n e_0 is
    in the row space, for n blocks. That row also bounds every solution: 10^digits / 2n <= condition <= 10^digits.
    """

    def block(is_thinnest: bool) -> tuple[list[Rational], list[Rational]]:
        large = mpq(rng.choice(_INVERTIBLE_DECIMALS))

        def eigenvalue(least: Rational) -> Rational:
            """About half are small, each to a degree of its own."""
            return max(least, large / 10 ** rng.choice((0, rng.randint(0, recipe.digits))))

        small = recipe.eps if is_thinnest else eigenvalue(recipe.eps)
        return recipe.cone.with_inverse(rng, max(large, small), small, lambda: eigenvalue(small))

    x, inverse = joined([block(index == 0) for index in range(recipe.blocks)])
    return _system(rng, recipe, annihilating(x, recipe.random_rows(rng, inverse)), after(1, x), "interior")


def _system(rng: Random, recipe: Recipe, a: Matrix, point: Vector, status: str) -> Draft:
    """Ax = 0 with no objective, and with its first row hidden."""
    draft, rows = recipe.draft(a, Vector.zeros(len(point)), point, status), recipe.rows
    if recipe.density < 1:
        return draft.mixed(rng, recipe.density)
    # The first row takes in a multiple of every other, and is then added to most of them.
    others = range(1, rows)
    gather = [{0: 1, **{i: rng.choice((-2, -1, 1, 2)) for i in others}}, *({i: 1} for i in others)]
    spread = [{0: 1}, *({0: rng.choice((-1, 0, 1)), i: 1} for i in others)]
    return draft.combined(matrix(gather, rows)).combined(matrix(spread, rows))


def plain_optimum(rng: Random, recipe: Recipe) -> Draft:
    """Undisguised. Both sides have an interior, and the optimum is strictly complementary."""
    x, s = recipe.complementary(rng)
    # (1, dx) in the kernel leads from (0, x) to an interior point, and the first row from (first, s) to another.
    dx, ds = recipe.inside(rng) - x, recipe.inside(rng) - s
    a = annihilating(dx, recipe.random_rows(rng, ds))
    first = max(0, ds.dot(dx)) + rng.randint(1, 5)
    return recipe.draft(a, after(first, s), after(0, x), "optimal")


def optimal(rng: Random, recipe: Recipe) -> Draft:
    return plain_optimum(rng, recipe).disguised(rng, recipe.digits, recipe.density)


def unstretched(rng: Random, recipe: Recipe) -> Draft:
    return optimal(rng, replace(recipe, digits=0))


def scaled(rng: Random, recipe: Recipe) -> Draft:
    """Every row and every block has a unit of its own."""
    draft = unstretched(rng, recipe).combined(Matrix.diagonal(random_units(rng, recipe.rows, recipe.digits)))
    units = draft.by_block(random_units(rng, len(draft.dims), recipe.digits))
    return draft.substituted(Matrix.diagonal(units), Matrix.diagonal(Vector.of([1] * len(units)) / units))


def infeasible(rng: Random, recipe: Recipe) -> Draft:
    """The first row asks (s + eps e)'x = -eps. A point complementary to s meets the others, and misses it by O(eps)."""
    x, s = recipe.complementary(rng)
    a = recipe.random_rows(rng, after(recipe.eps, s + recipe.nudge()))
    draft = recipe.draft(a, after(1, recipe.inside(rng)), after(1, x), "infeasible")
    draft = replace(draft, rhs=after(-recipe.eps, draft.rhs[1:]))
    if recipe.kind == "both":  # a half-line that no row holds back leaves the dual infeasible too
        a = Matrix.beside([Matrix.zeros(recipe.rows, 1), a])
        draft = replace(draft, a=a, c=after(-1, draft.c), point=after(0, draft.point), dims=[1, *draft.dims])
    return draft.disguised(rng, 0, recipe.density)


def unbounded_ray(rng: Random, recipe: Recipe) -> Draft:
    """An interior ray lowers the objective at the rate eps, though the objective is within O(eps) of the cone."""
    x, s = recipe.complementary(rng)
    ray = x + recipe.nudge()
    a = annihilating(ray, random_rows(rng, recipe.rows, len(x), recipe.density))
    draft = recipe.draft(a, after(-recipe.eps - s.dot(ray), s), after(1, recipe.inside(rng)), "unbounded")
    return draft.disguised(rng, 0, recipe.density)
