"""Section 2 of the paper: the rescaling that restores a standard truncated cone {x in K: e'x <= 1} after a cut."""

from certsoc.exact import Array
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.search.algebra.second_order import Automorphism, SecondOrderCones


def onto_truncation(blocks: SecondOrderCones, arithmetic: Arithmetic, normals: Array) -> Automorphism:
    """The G of Proposition 2.2, which maps the standard truncated cone onto {x in K: normal'x <= 1}."""
    gamma = arithmetic.sqrt(blocks.determinants(normals))
    return Automorphism.root_of(blocks, arithmetic, normals / blocks.spread(gamma), gamma).inverse
