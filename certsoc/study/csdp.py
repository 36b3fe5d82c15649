"""Runs the program `csdp`, which minimises c'x with x_1 F_1 + ... + x_m F_m - F_0 positive semidefinite."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from certsoc.study.slack import Slack

PROGRAM = "csdp"
# What its exit codes mean. CSDP calls the program above its dual.
SOLVED, PRIMAL_INFEASIBLE, DUAL_INFEASIBLE = "Solved", "Primal infeasible", "Dual infeasible"
_WORDS = dict(
    enumerate([SOLVED, PRIMAL_INFEASIBLE, DUAL_INFEASIBLE, "Solved with reduced accuracy", "Too many iterations"])
)
_WORDS |= {5: "Stuck at the edge of primal feasibility", 6: "Stuck at the edge of dual feasibility"}
_WORDS |= {7: "No progress", 8: "A singular matrix", 9: "A number that is not finite"}


class Outcome(NamedTuple):
    said: str
    primal: float | None  # CSDP's objective values, to the eight digits that it prints
    dual: float | None
    seconds: float  # of the whole process, which reads its file too
    cpu_seconds: float


def run(sdpa: bytes, limit: float | None) -> Outcome:
    """On a file in SDPA's sparse format. Raises subprocess.TimeoutExpired after `limit` seconds."""
    # A folder of its own keeps the default settings, since CSDP reads any param.csdp where it starts.
    with tempfile.TemporaryDirectory(prefix="certsoc-csdp-") as folder:
        Path(folder, "problem").write_bytes(sdpa)
        start, before = time.perf_counter(), _cpu_of_children()
        done = subprocess.run(
            [PROGRAM, "problem"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=limit
        )
        seconds, cpu_seconds = time.perf_counter() - start, _cpu_of_children() - before
    found = (re.search(rf"{side} objective value: (\S+)", done.stdout) for side in ("Primal", "Dual"))
    primal, dual = (float(value[1]) if value else None for value in found)
    last = "".join(done.stdout.strip().splitlines()[-1:])
    said = _WORDS.get(done.returncode) or f"Failed with code {done.returncode}: {last}"
    return Outcome(said, primal, dual, seconds, cpu_seconds)


def _cpu_of_children() -> float:
    try:
        import resource
    except ImportError:  # this clock is coarser
        return sum(os.times()[2:4])
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))


def sdpa_text(data: Slack) -> str:
    """For a program with no second-order cone and no quadratic. An equation becomes two inequalities."""
    from scipy.sparse import csr_matrix, hstack, vstack

    used = (data.c != 0) | (np.diff(data.g.indptr) > 0)  # CSDP refuses a variable that occurs nowhere
    forms = hstack([csr_matrix(-data.h[:, None]), -data.g[:, used]], format="csr")
    forms = vstack([-forms[: data.zeros], forms], format="csc")
    forms.eliminate_zeros()
    diagonal = 2 * data.zeros + data.half_lines
    sizes = [-diagonal] * (diagonal > 0) + data.orders
    places = [
        f"{block} {j + 1} {i + 1}"
        for block, size in enumerate(sizes, 1)
        for i in range(abs(size))
        for j in (range(i + 1) if size > 0 else [i])
    ]
    listed = forms.tocoo()
    entries = zip(listed.col.tolist(), listed.row.tolist(), listed.data.tolist(), strict=True)
    head = [[int(used.sum())], [len(sizes)], sizes, data.c[used].tolist()]
    lines = [*(" ".join(map(repr, line)) for line in head), *(f"{k} {places[at]} {v!r}" for k, at, v in entries)]
    return "\n".join(lines) + "\n"
