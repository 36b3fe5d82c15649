"""The figures of one run: how its cuts shrink each block's truncated cone {x in K: w'x <= 1}."""

import math
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from certsoc.errors import InputError
from certsoc.exact import Array, Rational
from certsoc.model.certificate import Ledger
from certsoc.study.pages.drawing import COLOURS, Plot, axes, blank, finished, linear_scale, log10

_NAMED_BLOCKS, _GREY_BLOCKS, _CONES_DRAWN = 7, 200, 5
_SHORTEST, _LONGEST = 0.01, 6  # the edges of a cone that can still be made out beside the first, whose edges are 1


class State(NamedTuple):
    """A block after so many cuts."""

    cuts: int
    w: list[Rational]
    log_volume: float  # log10 of the paper's v_k, which is det(w)^(-d/2)


def histories(ledger: Ledger) -> dict[int, list[State]]:
    """The states of each block that is ever cut, from w = e on."""
    states: dict[int, list[State]] = {}
    for number, cut in enumerate(ledger.cuts, 1):
        for shrink in cut.shrinks:
            w = list(shrink.w.rationals())
            history = states.setdefault(shrink.block, [State(0, [1] + [0] * (len(w) - 1), 0.0)])
            determinant = w[0] ** 2 - sum(entry**2 for entry in w[1:]) if w and w[0] > 0 else 0
            if determinant <= 0 or len(w) != len(history[0].w):
                raise InputError(f"the ledger is damaged: cut {number - 1} has a w that is not inside its cone")
            history.append(State(number, w, -len(w) / 2 * log10(determinant)))
    return states


def plots(ledger: Ledger) -> Iterator[Plot]:
    states = histories(ledger)
    blocks = sorted(states, key=lambda block: states[block][-1].log_volume / len(states[block][0].w))
    if blocks:
        yield _volumes(states, blocks, len(ledger.cuts))
    for dim in (2, 3):
        if candidates := [block for block in blocks if len(states[block][0].w) == dim]:
            yield _truncated_cones(candidates[0], states[candidates[0]], dim)


def _volumes(states: dict[int, list[State]], blocks: list[int], cuts: int) -> Plot:
    ax = axes("cuts", "log10 of the block's volume, relative to its first")
    for rank, block in enumerate(blocks[: _NAMED_BLOCKS + _GREY_BLOCKS]):
        history = states[block]
        style: dict[str, Any] = {"color": "0.75", "linewidth": 0.8, "zorder": 1}
        style["label"] = "other blocks" if rank == _NAMED_BLOCKS else None
        if rank < _NAMED_BLOCKS:
            style = {"color": COLOURS[rank], "label": f"block {block} (dimension {len(history[0].w)})"}
        volumes = [state.log_volume for state in history]
        ax.step([*(state.cuts for state in history), cuts], [*volumes, volumes[-1]], where="post", **style)
    linear_scale(ax.xaxis, [0, cuts], whole=True)
    caption = "The volume of the truncated cone of each block that is cut. The blocks that shrink most are named."
    return finished(ax, "volumes", caption)


def _truncated_cones(block: int, history: list[State], dim: int) -> Plot:
    visible = [*history[:2], *takewhile(_is_visible, history[2:])]
    chosen = [visible[index] for index in np.unique(np.linspace(0, len(visible) - 1, _CONES_DRAWN).round().astype(int))]
    ax: Any = axes("$x_1$", "$x_0$") if dim == 2 else blank().add_subplot(projection="3d", computed_zorder=False)
    for state, colour in zip(chosen, COLOURS, strict=False):
        head, *tail = rim(state.w).T
        label = f"at cut {state.cuts}: volume {10 ** max(state.log_volume, -300):.2g}"
        if dim == 2:
            ax.fill([0, *tail[0]], [0, *head], facecolor=(colour, 0.15), edgecolor=colour, label=label)
        else:
            ax.plot(*tail, head, color=colour, label=label)
            sides = (np.outer([0, 1], values) for values in (*tail, head))
            ax.plot_surface(*sides, color=colour, alpha=0.1, linewidth=0, shade=False)
    if dim == 3:
        ax.set(xlabel="$x_1$", ylabel="$x_2$", zlabel="$x_0$")
        ax.locator_params(nbins=4)
        # From the side of the last cut, where the tilt of its lid shows.
        ax.view_init(elev=16, azim=math.degrees(_angle(chosen[-1].w)) + 75)
        ax.set_box_aspect(None, zoom=0.95)
    caption = f"The truncated cone of block {block}, which holds that block of every solution in the paper's set F."
    caption += " Volumes are relative to the first."
    if len(visible) < len(history):
        caption += " Later cuts leave it too thin to draw."
    return finished(ax, f"cone-of-dimension-{dim}", caption)


def _is_visible(state: State) -> bool:
    heads = rim(state.w)[:, 0]
    return bool(heads.min() >= _SHORTEST and heads.max() <= _LONGEST)


def rim(w: list[Rational]) -> Array:
    """Points where the plane w'x = 1 meets the boundary of a cone of dimension 2 or 3. Exact until the last step."""
    rays: list[tuple[Rational, ...]] = [(1, -1), (1, 1)]
    if len(w) == 3:
        # A cone that is cut aslant is long on the side away from w, so the rays crowd there.
        turns = np.linspace(-1, 1, 121)
        slopes = map(mpq, np.tan((_angle(w) + np.pi * (1 + turns * np.abs(turns))) / 2).tolist())
        rays = [(1 + t * t, 1 - t * t, 2 * t) for t in slopes]
    heights = (sum(a * b for a, b in zip(w, ray, strict=True)) for ray in rays)
    return np.array([[_float(entry / height) for entry in ray] for ray, height in zip(rays, heights, strict=True)])


def _angle(w: list[Rational]) -> float:
    return math.atan2(float(mpq(w[2]) / w[0]), float(mpq(w[1]) / w[0]))


def _float(value: Rational) -> float:
    return float(max(-1e100, min(value, 1e100)))
