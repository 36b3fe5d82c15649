"""What every figure shares. matplotlib is used without pyplot, so no window or global state is touched.

Every axis has at least two ticks, as plain numbers, and whole where the values are.
"""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from certsoc.errors import InputError
from certsoc.exact import Rational

try:
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, NullLocator
except ImportError:
    raise InputError("a report needs matplotlib: pip install 'certsoc[plot]'") from None

# The palette of Okabe and Ito, which colour-blind readers can tell apart, less its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "osD^vP"
_WIDE = 20  # values that differ by a larger factor get a logarithmic axis
_MOST_TICKS = 9
_MARGIN = 0.04  # of the length of an axis, so that no marker is cut in half


@dataclass(frozen=True)
class Plot:
    name: str  # of its file
    caption: str
    figure: Figure

    def rendered(self, extension: str) -> bytes:
        """The same bytes for the same data: no date, and no random ids."""
        content = io.BytesIO()
        undated = {"Date" if extension == "svg" else "CreationDate": None}
        with matplotlib.rc_context({"svg.hashsalt": self.name, "pdf.fonttype": 42}):
            self.figure.savefig(content, format=extension, metadata=undated)
        return content.getvalue()


def blank() -> Figure:
    return Figure(figsize=(7.2, 4.0), layout="constrained")


def axes(x_label: str, y_label: str) -> Any:
    ax = blank().add_subplot(xlabel=x_label, ylabel=y_label)
    ax.grid(color="0.9")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finished(ax: Any, name: str, caption: str) -> Plot:
    """With its legend outside the axes, where that can cover nothing."""
    if handles := ax.get_legend_handles_labels()[0]:
        legend = ax.figure.legend(handles=handles, loc="outside right upper", frameon=False, fontsize="small")
        for text in legend.get_texts():
            text.set_parse_math(False)
    return Plot(name, caption, ax.figure)


def log10(value: Rational) -> float:
    """Of a positive rational of any size."""
    return math.log10(int(value.numerator)) - math.log10(int(value.denominator))


def linear_scale(axis: Any, values: Sequence[float], *, whole: bool) -> None:
    """Spans at least 1, so that equal or nearly equal values still have ticks on both sides."""
    low, high = min(values), max(values)
    if high - low < 1:
        low, high = math.ceil(low) - 1, math.floor(high) + 1
        low = max(low, 0) if min(values) >= 0 else low
    _mark(axis, _even_ticks(low, high, whole))


def magnitude_scale(axis: Any, values: Sequence[float], *, whole: bool) -> None:
    """For counts and times, which are not negative: linear from 0, or logarithmic if they differ widely."""
    least, most = min((value for value in values if value > 0), default=1), max(values) or 1
    if most <= _WIDE * least:
        _mark(axis, _even_ticks(0, most, whole))
        return
    ticks, set_scale = _logarithmic_ticks(least, most), getattr(axis.axes, f"set_{axis.axis_name}scale")
    if min(values) > 0:
        set_scale("log")
        _mark(axis, ticks)
    else:
        set_scale("symlog", linthresh=ticks[0], linscale=math.log10(ticks[1] / ticks[0]))
        _mark(axis, [0, *ticks])


def _even_ticks(low: float, high: float, whole: bool) -> list[float]:
    return list(MaxNLocator(_MOST_TICKS - 2, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high))


def _logarithmic_ticks(low: float, high: float) -> list[float]:
    """From one at or below `low` to one at or above `high`: 1, 2, 5, 10 where those fit, or else powers of ten."""
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    fine = [leading * 10.0**power for power in range(first - 1, last + 1) for leading in (1, 2, 5)]
    start, end = max(tick for tick in fine if tick <= low), min(tick for tick in fine if tick >= high)
    if len(fine := [tick for tick in fine if start <= tick <= end]) <= _MOST_TICKS:
        return fine
    stride = math.ceil((last - first) / (_MOST_TICKS - 1))
    return [10.0**power for power in range(first, last + stride, stride)]


def _mark(axis: Any, ticks: list[float]) -> None:
    axis.set_ticks(ticks, [f"{tick + 0.0:,.10g}" for tick in ticks])  # adding 0.0 turns -0 into 0
    axis.set_minor_locator(NullLocator())
    scale = axis.get_transform()
    low, high = scale.transform([ticks[0], ticks[-1]])
    margin = _MARGIN * (high - low)
    getattr(axis.axes, f"set_{axis.axis_name}lim")(*scale.inverted().transform([low - margin, high + margin]))
