"""A program in float64, in the form that most conic solvers take."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from certsoc.exact import Array
from certsoc.model.cones import FREE, PSD_DOUBLED, ZERO
from certsoc.model.cones.triangle import dimension_of, order_of, packed
from certsoc.model.conic import Conic
from certsoc.model.homogeneous import lorentz_map


class Slack(NamedTuple):
    """Minimise c'x + x'Px/2 with h - Gx in a zero cone, half-lines, second-order cones and then semidefinite ones.

    A matrix is its lower triangle, row by row and unscaled.
    """

    g: Any
    h: Array
    c: Array
    zeros: int
    half_lines: int
    cones: list[int]
    orders: list[int]
    p: Any  # the upper triangle of a quadratic objective

    @staticmethod
    def of(conic: Conic) -> Slack:
        from scipy.sparse import csc_matrix, diags, eye, vstack

        cones, n = conic.cones, len(conic.c)
        assert (cones.matrices | cones.having("is_lorentz")).all(), "no other kind of cone has a place here"
        halving = np.where((cones.kind == PSD_DOUBLED) & (cones.signs == 0), 0.5, 1.0)
        standard = (diags(halving) @ lorentz_map(cones).floats).tocsr()
        group = np.select([cones.kind == ZERO, cones.sizes[cones.block] == 1, ~cones.matrices], [0, 1, 2], 3)
        kept = np.flatnonzero(cones.kind != FREE)
        kept = kept[np.argsort(group[kept], kind="stable")]
        g = csc_matrix(-(standard @ vstack([eye(n), conic.a.floats], format="csr"))[kept]).sorted_indices()
        h = (standard @ np.concatenate([np.zeros(n), conic.b.floats()]))[kept]
        zeros, half_lines = np.bincount(group[kept], minlength=2)[:2].tolist()
        lorentz, triangles = (cones.sizes[group[cones.starts] == which].tolist() for which in (2, 3))
        p = csc_matrix((n, n) if conic.q is None else conic.q.keep(conic.q.row <= conic.q.col).floats)
        return Slack(g, h, conic.c.floats(), zeros, half_lines, lorentz, list(map(order_of, triangles)), p)

    def scaled(self, listing: Callable[[int], Array]) -> Slack:
        """With sqrt 2 on the entries off the diagonal, and each triangle in the order that a solver lists it in."""
        start = self.zeros + self.half_lines + sum(self.cones)
        places, factors = [np.arange(start)], [np.ones(start)]
        for order in self.orders:
            places.append(start + listing(order))
            factors.append(packed(np.where(np.eye(order), 1, np.sqrt(2)))[listing(order)])
            start += dimension_of(order)
        rows, factor = np.concatenate(places), np.concatenate(factors)
        g = self.g[rows].sorted_indices()
        g.data *= factor[g.indices]
        return self._replace(g=g, h=self.h[rows] * factor)

    def sdpa_text(self) -> str:
        """SDPA's sparse format, which has no second-order cone or quadratic. An equation becomes two inequalities."""
        from scipy.sparse import csr_matrix, hstack, vstack

        used = (self.c != 0) | (np.diff(self.g.indptr) > 0)  # CSDP refuses a variable that occurs nowhere
        forms = hstack([csr_matrix(-self.h[:, None]), -self.g[:, used]], format="csr")
        forms = vstack([-forms[: self.zeros], forms], format="csc")
        forms.eliminate_zeros()
        diagonal = 2 * self.zeros + self.half_lines
        sizes = [-diagonal, *self.orders] if diagonal else self.orders
        places = [
            f"{block} {j + 1} {i + 1}"
            for block, size in enumerate(sizes, 1)
            for i in range(abs(size))
            for j in (range(i + 1) if size > 0 else [i])
        ]
        listed = forms.tocoo()
        entries = zip(listed.col.tolist(), listed.row.tolist(), listed.data.tolist(), strict=True)
        head = [[int(used.sum())], [len(sizes)], sizes, self.c[used].tolist()]
        lines = [*(" ".join(map(repr, line)) for line in head), *(f"{k} {places[at]} {v!r}" for k, at, v in entries)]
        return "\n".join(lines) + "\n"
