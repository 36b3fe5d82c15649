"""Whether the answer of a run is right."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from certsoc.study.table import Row

RIGHT, WRONG, NO_ANSWER, UNKNOWN = VERDICTS = ("right", "wrong", "no answer", "unknown")
PEER_TOLERANCE = Fraction(1, 1000)  # relative; ten times the loosest that a peer sets itself by default

_ANSWERS = {
    "optimal": "feasible",  # a peer calls a problem with no objective optimal
    **{status: status for status in ("interior", "no-interior", "feasible", "infeasible", "unbounded")},
}


def of_ours(row: Row) -> str:
    """A proved answer is right, unless it contradicts the planted one, which would be a defect of certsoc."""
    if row["status"] not in _ANSWERS:
        return NO_ANSWER
    if row.get("planted") is None:
        return RIGHT
    value = row.get("planted_value")
    agrees = row["status"] == row["planted"] and (value is None or row["lower"] <= value <= row["upper"])
    return RIGHT if agrees else WRONG


def of_peer(row: Row, ours: Iterable[Row]) -> str | None:
    """By our proof on the same instance, or by the planted answer if we have none."""
    if row["status"] not in _ANSWERS:
        return None if row["status"] == "unsupported" else NO_ANSWER
    planted = {"status": row.get("planted"), "lower": row.get("planted_value"), "upper": row.get("planted_value")}
    sound = (other for other in (*ours, planted) if other.get("verdict") != WRONG)
    truth = next((other for other in sound if other["status"] in _ANSWERS), None)
    if truth is None:
        return UNKNOWN
    if (row["status"], truth["status"]) == ("unbounded", "infeasible"):
        return UNKNOWN  # a peer means that the dual is infeasible, which may be true as well
    if _ANSWERS[row["status"]] != _ANSWERS[truth["status"]]:
        return WRONG
    if truth["status"] != "optimal":
        return RIGHT
    if not math.isfinite(row["objective"]):
        return WRONG
    room = PEER_TOLERANCE * max(1, abs(truth["lower"]), abs(truth["upper"]))
    return RIGHT if truth["lower"] - room <= Fraction(row["objective"]) <= truth["upper"] + room else WRONG
