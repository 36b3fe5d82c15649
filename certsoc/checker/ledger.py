"""Replays a ledger of cuts. Its state is one w_i inside each block, with w_i'x_i <= 1 on all of the paper's set F."""

import math
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.checker.membership import Names, prefixed, require_inside, require_length
from certsoc.checker.report import require, within
from certsoc.exact import Array, Rational, Vector, objects
from certsoc.exact.counted import add, divide, multiply, subtract, total
from certsoc.exact.numerals import approximate_text, rational
from certsoc.model.certificate import Cut, Ledger, Shrink
from certsoc.model.cones import Cones
from certsoc.model.conic import Conic
from certsoc.model.homogeneous import Homogeneous

_PAPER_SHRINKAGE = mpq(96, 100)


def replay(conic: Conic, ledger: Ledger, eps: Fraction | None) -> str:
    """With `eps`, also proves that F has no eps-interior point. Returns a sentence on the smallest volume."""
    require(ledger.method in ("paper", "general"), "the method of a ledger is paper or general")
    system = Homogeneous(conic)
    cones, w = system.cones, system.identity.rationals()
    for number, cut in enumerate(ledger.cuts):
        with within(f"cut {number}"):
            w = _after(system, w, cut, ledger.method == "paper")
    # The volume of {x in K: w'x <= 1} is V_d det(w)^(-d/2), so it is below eps^d V_d when eps^2 det(w) > 1.
    determinants = cones.determinants(w)
    if eps is not None:
        reached = max(determinants, default=0) * rational(eps) ** 2
        require(eps > 0, "eps must be positive")
        require(reached > 1, f"no volume is below eps^d V_d: eps^2 det(w) is at most {approximate_text(reached)}")
    if not len(determinants):
        return "there are no blocks to cut"
    block = int(np.argmax(determinants))
    volume = _volume(determinants[block], int(cones.sizes[block]))
    return f"the cuts, {len(ledger.cuts)} in all, confine block {block} to a volume of {volume}"


def _after(system: Homogeneous, w: Array, cut: Cut, is_paper: bool) -> Array:
    cones = system.cones
    require_length(cut.y, len(system.conic.b), "y")
    require_length(cut.mu, len(cones.starts), "mu")
    mu = cut.mu.rationals()
    sigma = total(mu)
    require(np.all(mu >= 0) and sigma > 0, "mu must be nonnegative and not all zero")
    s, on_free_forms = system.multipliers(cut.y)
    require(not on_free_forms.nonzero().any(), "y or A'y is not zero on a free form")
    # On F the products t_i'x_i are nonnegative and add up to at most sigma.
    t = add(multiply(mu[cones.block], w), s.rationals())
    require_inside(cones, Vector(t), prefixed("t of", _block_names(cones.block)))
    return _shrunk(cones, w, divide(t, sigma), cut.shrinks, is_paper)


def _shrunk(cones: Cones, w: Array, t: Array, shrinks: tuple[Shrink, ...], is_paper: bool) -> Array:
    """On F, both w_k'x_k and t_k'x_k are at most 1. So is the product with anything below a blend of the two."""
    require(shrinks, "it shrinks no block")
    for shrink in shrinks:
        require(0 <= shrink.block < len(cones.starts), f"there is no block {shrink.block}")
        require(0 <= shrink.theta <= 1, "theta must lie in [0, 1]")
        require_length(shrink.w, cones.sizes[shrink.block], "w")
    blocks = [shrink.block for shrink in shrinks]
    index = np.concatenate([cones.starts[block] + np.arange(cones.sizes[block]) for block in blocks])
    part, new = cones[index], np.concatenate([shrink.w.rationals() for shrink in shrinks])
    theta = objects(shrink.theta for shrink in shrinks)[part.block]
    names = _block_names(cones.block[index])
    require_inside(part, Vector(new), prefixed("the new w of", names), strictly=True)
    slack = subtract(add(multiply(1 - theta, w[index]), multiply(theta, t[index])), new)
    require_inside(part, Vector(slack), prefixed("the slack of the new w of", names))
    if is_paper:
        latest = dict(zip(blocks, part.determinants(w[index]), strict=True))
        for block, determinant in zip(blocks, part.determinants(new), strict=True):
            enough = latest[block] <= _PAPER_SHRINKAGE**2 * determinant
            require(enough, f"the volume of block {block} shrinks by less than 0.96^d")
            latest[block] = determinant
    after = w.copy()
    after[index] = new  # of several shrinks of one block, the last is kept
    return after


def _block_names(block: Array) -> Names:
    return lambda coordinate: f"block {block[coordinate]}"


def _volume(determinant: Rational, d: int) -> str:
    """About V_d det^(-d/2), with V_d = pi^((d-1)/2) / (d Gamma((d+1)/2)). In logarithms, as it may be minute."""
    standard = ((d - 1) / 2 * math.log(math.pi) - math.log(d) - math.lgamma((d + 1) / 2)) / math.log(10)
    size = standard - d / 2 * (math.log10(int(determinant.numerator)) - math.log10(int(determinant.denominator)))
    if abs(size) < 300:
        return f"about {10**size:.6g}"
    digits, carry = f"{10 ** (size % 1):.5e}".split("e")
    return f"about {digits}e{math.floor(size) + int(carry)}"
