"""Whether the answer of a run is right."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from certsoc.study.families.catalogue import FAMILIES
from certsoc.study.table import Row

RIGHT, WRONG, NO_ANSWER, UNKNOWN = VERDICTS = ("right", "wrong", "no answer", "unknown")
UNSUPPORTED = "unsupported"  # the status of a run that a peer cannot attempt, which has no verdict
PEER_TOLERANCE = Fraction(1, 1000)  # relative; ten times the loosest that a peer sets itself by default
ROUNDING = Fraction(1, 10**9)  # relative; how far rounding to float64 may move an optimum that does not hang on it
FLOAT_GAP = Fraction(1, 10**6)  # an answer for nearby data comes from float64, and need not meet a smaller gap

_NEARBY = "-nearby"
_ANSWERS = {
    "optimal": "feasible",  # a peer calls a problem with no objective optimal
    **{status: status for status in ("interior", "no-interior", "feasible", "infeasible", "unbounded")},
}


class _Known(NamedTuple):
    """A proved or planted answer, with any bounds on the optimal value."""

    status: str
    lower: Fraction | None
    upper: Fraction | None


def of_ours(row: Row, gap: Fraction) -> str:
    """A proved answer is right, unless it contradicts the planted one, which would be a defect of certsoc."""
    exact, nearby, planted = _exact(row), _nearby(row), _planted(row)
    if not exact and not nearby:
        return NO_ANSWER
    if not planted:
        return RIGHT if row["status"] != "undecided" else NO_ANSWER
    status, value, _ = planted[0]
    if _is_rounded(row):  # the user must be told the meant value, by either answer
        assert value is not None
        return RIGHT if any(_pins_down(known, value, gap) for known in exact + nearby) else WRONG
    if not exact:
        return NO_ANSWER
    found, lower, upper = exact[0]
    if value is not None and lower is not None and upper is not None and not lower <= value <= upper:
        return WRONG
    return RIGHT if found in (status, "no-eps-interior") else WRONG


def of_peer(row: Row, ours: Iterable[Row]) -> str | None:
    """By our proof on the same instance, or by the planted answer if we have none or the data are rounded.

    Nobody knows whether a file's numbers were meant exactly. So where its answer is fragile, either one is right.
    """
    if row["status"] not in _ANSWERS:
        return None if row["status"] == UNSUPPORTED else NO_ANSWER
    sound = [] if _is_rounded(row) else [other for other in ours if other.get("verdict") != WRONG]
    exact = [known for other in sound for known in _exact(other)] + _planted(row)
    nearby = [] if _planted(row) else [known for other in sound for known in _nearby(other)]
    verdicts = {_against(row, truth) for truth in exact[:1] + nearby[:1]} | ({UNKNOWN} if not exact else set())
    return next(verdict for verdict in (RIGHT, UNKNOWN, WRONG) if verdict in verdicts)


def _exact(row: Row) -> list[_Known]:
    return [_Known(row["status"], row.get("lower"), row.get("upper"))] if row["status"] in _ANSWERS else []


def _nearby(row: Row) -> list[_Known]:
    """From a status such as optimal-nearby, or from what a fragile result says beside its exact answer."""
    prefix = "" if row["status"].endswith(_NEARBY) else "nearby_"
    status = (row.get(f"{prefix}status") or "").removesuffix(_NEARBY)
    return [_Known(status, row.get(f"{prefix}lower"), row.get(f"{prefix}upper"))] if status in _ANSWERS else []


def _planted(row: Row) -> list[_Known]:
    return [_Known(row["planted"], row.get("planted_value"), row.get("planted_value"))] if row.get("planted") else []


def _is_rounded(row: Row) -> bool:
    return row.get("family") in FAMILIES and FAMILIES[row["family"]][row["kind"]].is_rounded


def _against(peer: Row, truth: _Known) -> str:
    if (peer["status"], truth.status) == ("unbounded", "infeasible"):
        return UNKNOWN  # a peer claims only that the dual is infeasible, and that may also be so
    if _ANSWERS[peer["status"]] != _ANSWERS[truth.status]:
        return UNKNOWN if truth.status == "no-eps-interior" else WRONG
    if truth.status != "optimal":
        return RIGHT
    if truth.lower is None or truth.upper is None:
        return UNKNOWN
    if not math.isfinite(peer["objective"]):
        return WRONG
    room = PEER_TOLERANCE * max(Fraction(1), abs(truth.lower), abs(truth.upper))
    return RIGHT if truth.lower - room <= Fraction(peer["objective"]) <= truth.upper + room else WRONG


def _pins_down(known: _Known, value: Fraction, gap: Fraction) -> bool:
    _, lower, upper = known
    if lower is None or upper is None:
        return False
    size = max(Fraction(1), abs(lower), abs(upper))
    room = (gap + ROUNDING) * size
    return lower - room <= value <= upper + room and upper - lower <= (max(gap, FLOAT_GAP) + ROUNDING) * size
