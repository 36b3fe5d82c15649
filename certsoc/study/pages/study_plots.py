"""The figures of a study."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from certsoc.study.pages.drawing import COLOURS, MARKERS, Plot, axes, finished, linear_scale, log10, magnitude_scale
from certsoc.study.results import STANDINGS, in_order, solver_label, standing
from certsoc.study.table import Row
from certsoc.study.verdict import NO_ANSWER, RIGHT, UNKNOWN, UNSUPPORTED, WRONG

_MEASURES = {
    "rounds": "iterations",
    "steps": "steps of the basic procedure",
    "precision": "working precision (bits)",
    "seconds": "time (seconds)",
}
_SWEPT = {"digits": "digits (the conditioning parameter)", "depth": "depth of the chain of faces"}
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))  # so that lines that coincide stay visible


class _Abscissa(NamedTuple):
    name: str
    label: str
    value: Callable[[Row], float]
    note: str
    swept: str = "digits"  # the parameter that a line follows
    held: tuple[str, ...] = ("family", "kind", "blocks", "order", "dim", "rows", "depth", "density")  # and those kept


def plots(rows: list[Row]) -> Iterator[Plot]:
    styles = {
        label: {"color": COLOURS[i % len(COLOURS)], "linestyle": _DASHES[(i + i // len(COLOURS)) % len(_DASHES)]}
        for i, label in enumerate(in_order(map(solver_label, rows)))
    }
    for abscissa, chosen in _abscissas(rows):
        for measure in _MEASURES:
            repeats_iterations = measure == "steps" and all(row["steps"] == row["rounds"] for row in chosen)
            if any(row[measure] for row in chosen) and not repeats_iterations:
                yield _growth([row for row in chosen if row[measure] is not None], abscissa, measure, styles)
    judged = [row for row in rows if row["verdict"] in (RIGHT, WRONG, NO_ANSWER)]
    for parameter in _SWEPT:
        chosen = [row for row in judged if row[parameter] is not None and (parameter == "digits" or row[parameter])]
        if len({row[parameter] for row in chosen}) > 1:
            yield _share_right(chosen, parameter, styles)
    if marked := [row for row in rows if standing(row)]:
        yield _verdicts(marked)


def paper_bound(cones: int, log_condition: float) -> float:
    """A cut shrinks a block's volume by 0.96^d, and none falls below eps^d for eps = 1 / condition."""
    return 1 + cones * log_condition / math.log10(1 / 0.96)


def _abscissas(rows: list[Row]) -> Iterator[tuple[_Abscissa, list[Row]]]:
    """Each with the right answers that can be plotted against it."""
    right = [row for row in rows if row["verdict"] == RIGHT]
    enclosed = [row for row in rows if row["condition_lower"] and row["condition_upper"]]
    logs = {row["instance"]: log10(row["condition_lower"] * row["condition_upper"]) / 2 for row in enclosed}
    note = "The condition number is the geometric middle of its proved enclosure."
    by_condition = _Abscissa("condition", "log10 of the condition number", lambda row: logs[row["instance"]], note)
    yield by_condition, [row for row in right if row["instance"] in logs]
    note = "These instances have no proved condition number."
    by_digits = _Abscissa("digits", _SWEPT["digits"], itemgetter("digits"), note)
    yield by_digits, [row for row in right if row["instance"] not in logs and row["digits"] is not None]
    if len({row["blocks"] for row in right}) > 1 or any(row["family"] is None for row in right):
        held = ("family", "kind", "digits", "order", "dim", "depth", "density")
        by_size = _Abscissa("size", "variables", itemgetter("variables"), "", "blocks", held)
        yield by_size, [row for row in right if row["variables"]]


def _grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _shape_labels(shapes: list[tuple[Any, ...]], names: tuple[str, ...]) -> list[str]:
    """By the parameters in which they differ. One that follows from those before it, as rows may, is left out."""
    generated = [shape for shape in shapes if shape[0] is not None]

    def distinct(places: list[int]) -> int:
        return len({tuple(shape[i] for i in places) for shape in generated})

    shown: list[int] = []
    for place in range(len(names)):
        if distinct([*shown, place]) > distinct(shown):
            shown.append(place)

    def label(shape: tuple[Any, ...]) -> str:
        return ", ".join(shape[i] if isinstance(shape[i], str) else f"{names[i]} {shape[i]}" for i in shown or [0])

    return [label(shape) if shape in generated else "files" for shape in shapes]


def _growth(rows: list[Row], abscissa: _Abscissa, measure: str, styles: dict[str, Any]) -> Plot:
    ax, shape_of = axes(abscissa.label, _MEASURES[measure]), itemgetter(*abscissa.held)
    shapes, by_solver = list(dict.fromkeys(map(shape_of, rows))), _grouped(rows, solver_label)
    is_pooled = len(shapes) > len(MARKERS)
    markers = {} if is_pooled or len(shapes) == 1 else dict(zip(shapes, MARKERS, strict=False))
    for solver in in_order(by_solver):
        for shape, series in _grouped(by_solver[solver], lambda row: is_pooled or shape_of(row)).items():
            xs, ys = [*map(abscissa.value, series)], [row[measure] for row in series]
            ax.plot(xs, ys, markers.get(shape, "o"), color=styles[solver]["color"], markersize=5, alpha=0.45, mew=0)
            levels = _grouped((row for row in series if row["family"]), itemgetter(abscissa.swept)).values()
            middle = sorted((median(map(abscissa.value, at)), median(row[measure] for row in at)) for at in levels)
            ax.plot([x for x, _ in middle], [y for _, y in middle], **styles[solver])
        ax.plot([], [], label=solver, **styles[solver])
    for marker, label in zip(markers.values(), _shape_labels(list(markers), abscissa.held), strict=True):
        ax.plot([], [], marker, color="0.4", label=label)
    sentences = [f"{_MEASURES[measure].capitalize()} of the runs with a right answer.", abscissa.note]
    if any(row["family"] for row in rows):
        sentences.append(f"Lines join the medians over {'all instances' if is_pooled else 'seeds'}.")
    if (abscissa.name, measure) == ("condition", "rounds"):
        _draw_bound(ax, rows, abscissa)
        sentences.append("The paper's bound for n cones is 1 + n log(condition) / log(1 / 0.96).")
    xs, ys = np.concatenate([line.get_xydata() for line in ax.lines]).T.tolist()
    scale = magnitude_scale if abscissa.name == "size" else linear_scale
    scale(ax.xaxis, xs, whole=abscissa.name != "condition")
    magnitude_scale(ax.yaxis, ys, whole=measure != "seconds")
    return finished(ax, f"{measure}-by-{abscissa.name}", " ".join(filter(None, sentences)))


def _draw_bound(ax: Any, rows: list[Row], abscissa: _Abscissa) -> None:
    """For the fewest cones and the most, between which the bounds for the others lie."""
    low, high = min(map(abscissa.value, rows)), max(map(abscissa.value, rows))
    if high - low < 1:  # a line needs some length to be seen
        low, high = max(0, low - 0.5), high + 0.5
    xs = [low + (high - low) * step / 100 for step in range(101)]
    counts = [row["cones"] for row in rows if row["cones"]]
    for cones, dashes in zip(sorted({min(counts), max(counts)}) if counts else (), ("--", ":"), strict=False):
        ax.plot(xs, [paper_bound(cones, x) for x in xs], dashes, color="0.3", label=f"paper's bound, n = {cones}")


def _share_right(rows: list[Row], parameter: str, styles: dict[str, Any]) -> Plot:
    ax, by_solver = axes(_SWEPT[parameter], "right answers (% of runs)"), _grouped(rows, solver_label)
    values, width = sorted({row[parameter] for row in rows}), 0.8 / len(by_solver)
    for index, solver in enumerate(in_order(by_solver)):
        levels = _grouped(by_solver[solver], lambda row: row[parameter])
        places = [values.index(value) - 0.4 + (index + 0.5) * width for value in levels]
        shares = [100 * sum(row["verdict"] == RIGHT for row in level) / len(level) for level in levels.values()]
        # The edge keeps a share of 0 visible, apart from a solver that did not run.
        colour = styles[solver]["color"]
        ax.bar(places, shares, 0.7 * width, color=colour, edgecolor=colour, label=solver, linewidth=2)
    every = math.ceil(len(values) / 16)
    ax.set_xticks(range(0, len(values), every), map(str, values[::every]))
    ax.set_ylim(-2, 102)
    ax.grid(False, axis="x")
    caption = f"Each solver's share of right answers, by {parameter}. The other runs are wrong or have no answer."
    return finished(ax, f"right-by-{parameter}", caption)


def _verdicts(rows: list[Row]) -> Plot:
    ax, by_solver = axes("runs", "solver"), _grouped(rows, solver_label)
    solvers = in_order(by_solver)
    shades = {RIGHT: COLOURS[0], WRONG: COLOURS[1], NO_ANSWER: "0.75", UNKNOWN: COLOURS[4], UNSUPPORTED: "0.35"}
    left = [0] * len(solvers)
    for verdict in STANDINGS:
        counts = [sum(standing(row) == verdict for row in by_solver[solver]) for solver in solvers]
        if any(counts):
            ax.barh(range(len(solvers)), counts, 0.6, left, color=shades[verdict], label=verdict)
        left = [before + count for before, count in zip(left, counts, strict=True)]
    ax.set_yticks(range(len(solvers)), solvers, parse_math=False)
    ax.set_ylim(len(solvers) - 0.4, -0.6)
    linear_scale(ax.xaxis, [0, *left], whole=True)
    ax.grid(False, axis="y")
    ax.figure.set_figheight(min(1.5 + 0.4 * len(solvers), 12))
    return finished(ax, "verdicts", "The verdicts on each solver's runs.")
