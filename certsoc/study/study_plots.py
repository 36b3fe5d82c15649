"""The figures of a study."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from statistics import median
from typing import Any, NamedTuple

from certsoc.study.drawing import COLOURS, MARKERS, Plot, axes, legend_beside, log10
from certsoc.study.results import in_order, solver_label
from certsoc.study.table import Row
from certsoc.study.verdict import NO_ANSWER, RIGHT, UNKNOWN, VERDICTS, WRONG

_SHAPE = ("family", "kind", "blocks", "dim", "rows", "depth", "density")
_MEASURES = {
    "rounds": "rounds (rescalings)",
    "steps": "steps of the basic procedure",
    "precision": "working precision (bits)",
    "seconds": "time (seconds)",
}
_SWEPT = {"digits": "digits (the conditioning parameter)", "depth": "depth of the chain of faces"}


class _Abscissa(NamedTuple):
    name: str
    label: str
    value: Callable[[Row], float]


def plots(rows: list[Row]) -> Iterator[Plot]:
    colours = {label: COLOURS[i % len(COLOURS)] for i, label in enumerate(in_order(map(solver_label, rows)))}
    enclosed = [row for row in rows if row["condition_lower"] and row["condition_upper"]]
    conditions = {row["instance"]: log10(row["condition_lower"] * row["condition_upper"]) / 2 for row in enclosed}
    by_condition = _Abscissa("condition", "log10 of the condition number", lambda row: conditions[row["instance"]])
    by_digits = _Abscissa("digits", _SWEPT["digits"], lambda row: row["digits"])
    right = [row for row in rows if row["verdict"] == RIGHT]
    with_condition = [row for row in right if row["instance"] in conditions]
    without = [row for row in right if row["instance"] not in conditions and row["digits"] is not None]
    for abscissa, chosen in ((by_condition, with_condition), (by_digits, without)):
        for measure in _MEASURES:
            repeats_rounds = measure == "steps" and all(row["steps"] == row["rounds"] for row in chosen)
            if any(row[measure] for row in chosen) and not repeats_rounds:
                yield _growth([row for row in chosen if row[measure] is not None], abscissa, measure, colours)
    judged = [row for row in rows if row["verdict"] in (RIGHT, WRONG, NO_ANSWER)]
    for parameter in _SWEPT:
        chosen = [row for row in judged if row[parameter] is not None and (parameter == "digits" or row[parameter])]
        if len({row[parameter] for row in chosen}) > 1:
            yield _share_right(chosen, parameter, colours)
    if marked := [row for row in rows if row["verdict"]]:
        yield _verdicts(marked)


def paper_bound(cones: int, log_condition: float) -> float:
    """A cut shrinks a block's volume by 0.96^d, and none falls below eps^d for eps = 1 / condition."""
    return 1 + cones * log_condition / math.log10(1 / 0.96)


def _grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _shape(row: Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in _SHAPE)


def _shape_labels(rows: list[Row]) -> dict[tuple[Any, ...], str]:
    """Each shape by the parameters in which the shapes differ."""
    shapes = list(dict.fromkeys(map(_shape, rows)))
    generated = [shape for shape in shapes if shape[0] is not None]
    shown: list[int] = []
    for place in range(len(_SHAPE)):  # a parameter that follows from those before it, as rows may, is left out
        before, after = (
            {tuple(shape[i] for i in places) for shape in generated} for places in (shown, [*shown, place])
        )
        if len(after) > len(before):
            shown.append(place)

    def label(shape: tuple[Any, ...]) -> str:
        parts = [str(shape[i]) if i < 2 else f"{_SHAPE[i]} {shape[i]}" for i in shown or [0] if shape[i]]
        return ", ".join(parts) or "files"

    return {shape: label(shape) for shape in shapes}


def _growth(rows: list[Row], abscissa: _Abscissa, measure: str, colours: dict[str, str]) -> Plot:
    ax, shapes = axes(abscissa.label, _MEASURES[measure]), _shape_labels(rows)
    is_pooled = len(shapes) > len(MARKERS)
    markers = {} if is_pooled or len(shapes) == 1 else dict(zip(shapes, MARKERS, strict=False))
    for (solver, shape), series in _grouped(rows, lambda row: (solver_label(row), is_pooled or _shape(row))).items():
        style = {"color": colours[solver], "marker": markers.get(shape, "o"), "markersize": 5}
        ax.plot([*map(abscissa.value, series)], [row[measure] for row in series], ls="", alpha=0.45, mew=0, **style)
        levels = _grouped((row for row in series if row["digits"] is not None), lambda row: row["digits"]).values()
        middle = sorted((median(map(abscissa.value, level)), median(row[measure] for row in level)) for level in levels)
        ax.plot([x for x, _ in middle], [y for _, y in middle], color=colours[solver], linewidth=1.4)
    for solver in in_order(map(solver_label, rows)):
        ax.plot([], [], color=colours[solver], linewidth=3, label=solver)
    for shape, marker in markers.items():
        ax.plot([], [], color="0.4", marker=marker, ls="", label=shapes[shape])
    caption = f"{_MEASURES[measure].capitalize()} of the runs with a right answer."
    caption += f" Lines join the medians over {'seeds, families and sizes' if is_pooled else 'seeds'}."
    if abscissa.name == "condition":
        caption += " The condition number is the geometric middle of its proved enclosure."
        if measure == "rounds":
            _draw_bound(ax, rows, abscissa)
            caption += " The paper's bound for n cones is 1 + n log(condition) / log(1 / 0.96)."
    else:
        caption += " These instances have no proved condition number."
    _scale(ax, [row[measure] for row in rows], measure)
    legend_beside(ax)
    return Plot(f"{measure}-by-{abscissa.name}", caption, ax.figure)


def _scale(ax: Any, values: list[float], measure: str) -> None:
    if measure == "precision":
        ax.set_ylim(0, 1.08 * max(values))
        return
    if min(values) > 0:
        ax.set_yscale("log")
    else:
        ax.set_yscale("symlog", linthresh=min(value for value in values if value > 0), linscale=0.3)
        ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    low, high = ax.get_ylim()
    ax.yaxis.set_minor_formatter(
        lambda value, _: f"{value:,.10g}" if high < 30 * low and f"{value:e}"[0] in "2357" else ""
    )


def _draw_bound(ax: Any, rows: list[Row], abscissa: _Abscissa) -> None:
    """For the fewest cones and the most, between which the bounds for the others lie."""
    low, high = min(map(abscissa.value, rows)), max(map(abscissa.value, rows))
    xs = [low + (high - low) * step / 100 for step in range(101)]
    counts = [row["cones"] for row in rows if row["cones"]]
    for cones, dashes in zip(sorted({min(counts), max(counts)}) if counts else (), ("--", ":"), strict=False):
        ax.plot(xs, [paper_bound(cones, x) for x in xs], dashes, color="0.3", label=f"paper's bound, n = {cones}")


def _share_right(rows: list[Row], parameter: str, colours: dict[str, str]) -> Plot:
    ax, by_solver = axes(_SWEPT[parameter], "right answers (% of runs)"), _grouped(rows, solver_label)
    values, width = sorted({row[parameter] for row in rows}), 0.8 / len(by_solver)
    for index, solver in enumerate(in_order(by_solver)):
        levels = _grouped(by_solver[solver], lambda row: row[parameter])
        places = [values.index(value) - 0.4 + (index + 0.5) * width for value in levels]
        shares = [100 * sum(row["verdict"] == RIGHT for row in level) / len(level) for level in levels.values()]
        # The edge keeps a share of 0 visible, apart from a solver that did not run.
        ax.bar(
            places,
            shares,
            0.8 * width,
            color=colours[solver],
            edgecolor=colours[solver],
            label=solver,
            linewidth=2,
        )
    every = math.ceil(len(values) / 16)
    ax.set_xticks(range(0, len(values), every), map(str, values[::every]))
    ax.set_ylim(-2, 102)
    ax.grid(False, axis="x")
    legend_beside(ax)
    caption = f"Each solver's share of right answers, by {parameter}. The other runs are wrong or have no answer."
    return Plot(f"right-by-{parameter}", caption, ax.figure)


def _verdicts(rows: list[Row]) -> Plot:
    ax, by_solver = axes("runs", "solver"), _grouped(rows, solver_label)
    solvers = in_order(by_solver)
    shades = {RIGHT: COLOURS[0], WRONG: COLOURS[1], NO_ANSWER: "0.75", UNKNOWN: COLOURS[4]}
    left = [0] * len(solvers)
    for verdict in VERDICTS:
        counts = [sum(row["verdict"] == verdict for row in by_solver[solver]) for solver in solvers]
        if any(counts):
            ax.barh(range(len(solvers)), counts, 0.6, left, color=shades[verdict], label=verdict)
        left = [before + count for before, count in zip(left, counts, strict=True)]
    ax.set_yticks(range(len(solvers)), solvers, parse_math=False)
    ax.set_ylim(len(solvers) - 0.4, -0.6)
    ax.locator_params(axis="x", integer=True)
    ax.grid(False, axis="y")
    ax.figure.set_figheight(min(1.3 + 0.4 * len(solvers), 12))
    legend_beside(ax)
    return Plot("verdicts", "The verdicts on each solver's runs.", ax.figure)
