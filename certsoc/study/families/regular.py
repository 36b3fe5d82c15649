"""Programs on one half-line and `blocks` cones whose answer has a plain proof: a multiplier or a ray."""

from __future__ import annotations

from dataclasses import replace
from random import Random

from certsoc.exact import Matrix
from certsoc.study.families.disguise import disguised, rescaled
from certsoc.study.families.draft import (
    Draft,
    after,
    annihilating,
    complementary,
    identity,
    inside,
    random_rows,
    tiny,
    under,
)
from certsoc.study.families.recipe import Recipe


def plain_optimum(rng: Random, recipe: Recipe) -> Draft:
    """Undisguised. Both sides have an interior, and the optimum is strictly complementary."""
    x, s = complementary(rng, recipe)
    # (1, dx) in the kernel leads from (0, x) to an interior point, and the first row from (first, s) to another.
    dx, ds = inside(rng, recipe) - x, inside(rng, recipe) - s
    a = annihilating(dx, under(ds, random_rows(rng, recipe.rows - 1, len(x), recipe.density)))
    first = max(0, ds.dot(dx)) + rng.randint(1, 5)
    return Draft(a, a @ after(0, x), after(first, s), _dims(recipe), "optimal", 0, after(0, x), cone=recipe.cone)


def optimal(rng: Random, recipe: Recipe) -> Draft:
    return disguised(rng, plain_optimum(rng, recipe), recipe.digits, recipe.density)


def scaled(rng: Random, recipe: Recipe) -> Draft:
    return rescaled(rng, disguised(rng, plain_optimum(rng, recipe), 0, recipe.density), recipe.digits)


def infeasible(rng: Random, recipe: Recipe) -> Draft:
    """The first row asks (s + eps e)'x = -eps. A point complementary to s meets the others, and misses it by O(eps)."""
    x, s = complementary(rng, recipe)
    eps, x = tiny(recipe.digits), after(1, x)
    others = random_rows(rng, recipe.rows - 1, len(x), recipe.density)
    a = under(after(eps, s + identity(recipe) * eps), others)
    c = after(1, inside(rng, recipe))
    draft = Draft(a, after(-eps, others @ x), c, _dims(recipe), "infeasible", cone=recipe.cone)
    if recipe.kind == "both":  # a half-line that no row holds back leaves the dual infeasible too
        a = Matrix.beside([Matrix.zeros(recipe.rows, 1), a])
        draft = replace(draft, a=a, c=after(-1, c), dims=[1, *draft.dims])
    return disguised(rng, draft, 0, recipe.density)


def unbounded_ray(rng: Random, recipe: Recipe) -> Draft:
    """An interior ray lowers the objective at the rate eps, though the objective is within O(eps) of the cone."""
    x, s = complementary(rng, recipe)
    eps = tiny(recipe.digits)
    ray = x + identity(recipe) * eps
    a = annihilating(ray, random_rows(rng, recipe.rows, len(x), recipe.density))
    point = after(1, inside(rng, recipe))
    draft = Draft(a, a @ point, after(-eps - s.dot(ray), s), _dims(recipe), "unbounded", point=point, cone=recipe.cone)
    return disguised(rng, draft, 0, recipe.density)


def _dims(recipe: Recipe) -> list[int]:
    return [1] + [recipe.dim] * recipe.blocks
