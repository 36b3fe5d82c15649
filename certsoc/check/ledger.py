"""Replays a ledger of cuts. Its state is one w_i inside each block, with w_i'x_i <= 1 on all of the paper's set F."""

from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.certificate import Cut, Ledger
from certsoc.check.membership import require_inside, require_length
from certsoc.check.report import Rejected, require
from certsoc.conic import Conic
from certsoc.exact import Array, Rational, Vector
from certsoc.homogeneous import Homogeneous
from certsoc.numerals import approximate_text, rational

_PAPER_SHRINKAGE = mpq(96, 100)


def replay(conic: Conic, ledger: Ledger, eps: Fraction | None) -> str:
    """With `eps`, also proves that F has no eps-interior point. Returns a sentence on the smallest volume."""
    require(ledger.method in ("paper", "general"), "the method of a ledger is paper or general")
    system = Homogeneous(conic)
    cones, w = system.cones, system.identity.rationals()
    for number, cut in enumerate(ledger.cuts):
        try:
            w = _after(system, w, cut, ledger.method == "paper")
        except Rejected as rejection:
            raise Rejected(f"cut {number}: {rejection}") from None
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
    return f"{len(ledger.cuts)} cuts confine block {block} to a volume of {volume}"


def _after(system: Homogeneous, w: Array, cut: Cut, is_paper: bool) -> Array:
    cones = system.cones
    require_length(cut.y, len(system.conic.b), "y")
    require_length(cut.mu, len(cones.starts), "mu")
    mu = cut.mu.rationals()
    sigma = mu.sum()
    require(np.all(mu >= 0) and sigma > 0, "mu must be nonnegative and not all zero")
    s, on_free_forms = system.multipliers(cut.y)
    require(not on_free_forms.nonzero().any(), "y or A'y is not zero on a free form")
    # On F the products t_i'x_i are nonnegative and add up to at most sigma.
    t = mu[cones.block] * w + s.rationals()
    require_inside(cones, Vector(t), lambda form: f"block {cones.block[form]} of t")
    require(cut.shrinks, "it shrinks no block")
    after = w.copy()
    for shrink in cut.shrinks:
        require(0 <= shrink.block < len(cones.starts), f"there is no block {shrink.block}")
        require(0 <= shrink.theta <= 1, "theta must lie in [0, 1]")
        span = slice(cones.starts[shrink.block], cones.starts[shrink.block] + cones.sizes[shrink.block])
        cone, new = cones[span], shrink.w.rationals()
        require_length(shrink.w, len(cone), "w")
        require_inside(cone, shrink.w, lambda _: "the new w", strictly=True)
        implied = (1 - shrink.theta) * w[span] + shrink.theta * t[span] / sigma
        require_inside(cone, Vector(implied - new), lambda _: "the slack of the new w")
        squared_ratio = cone.determinants(after[span])[0] / cone.determinants(new)[0]
        require(not is_paper or squared_ratio <= _PAPER_SHRINKAGE**2, "the volume shrinks by less than 0.96^d")
        after[span] = new
    return after


def _volume(determinant: Rational, d: int) -> str:
    """V_d det^(-d/2) as a ball, with V_d = pi^((d-1)/2) / (d Gamma((d+1)/2))."""
    from flint import arb, ctx

    with ctx.workprec(128):
        standard = arb.pi().sqrt() ** (d - 1) / (d * (arb(d + 1) / 2).gamma())
        return str((standard * (arb(int(determinant.denominator)) / int(determinant.numerator)).sqrt() ** d).str(6))
