"""What every figure shares. matplotlib is used without pyplot, so no window or global state is touched."""

from __future__ import annotations

import io
import math
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from certsoc.exact import Rational

# The palette of Okabe and Ito, which colour-blind readers can tell apart, less its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "osD^vP"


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


def legend_beside(ax: Any, handles: list[Any] | None = None) -> None:
    """Outside the axes, where it can cover nothing."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if handles:
        legend = ax.figure.legend(handles=handles, loc="outside right upper", frameon=False, fontsize="small")
        for text in legend.get_texts():
            text.set_parse_math(False)


def log10(value: Rational) -> float:
    """Of a positive rational of any size."""
    return math.log10(int(value.numerator)) - math.log10(int(value.denominator))
