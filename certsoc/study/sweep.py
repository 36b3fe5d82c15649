"""A study from start to end."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from certsoc.errors import InputError
from certsoc.exact import fraction
from certsoc.exact.numerals import rational
from certsoc.study import folder, verdict
from certsoc.study.plan import Plan
from certsoc.study.results import Results

_T = TypeVar("_T")
Swept: TypeAlias = _T | Iterable[_T]


def run(
    output: str | os.PathLike[str],
    *,
    files: Swept[str | os.PathLike[str]] = (),
    question: str = "solve",
    family: Swept[str] = (),
    kind: Swept[str] = (),
    digits: Swept[int] = 2,
    blocks: Swept[int] = 10,
    dim: Swept[int] = 3,
    order: Swept[int] = (),
    rows: Swept[int] = (),
    depth: Swept[int] = 1,
    density: Swept[float] = 1.0,
    seeds: int = 1,
    method: Swept[str] = "auto",
    arithmetic: Swept[str] = "auto",
    peers: Swept[str] = (),
    precision: int | None = None,
    gap: Any = "1e-6",
    eps: Any = None,
    condition: Any = 2,
    ledger: bool = False,
    relax: bool = False,
    sense: str | None = None,
    time_limit: float = 60.0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Runs every combination of the swept keywords, and writes the folder `output`. The same call resumes it.

    `question` is what is asked of `files`, and `sense` overrides theirs; a family has its own of both. `progress` is
    told the number of finished runs and of all runs. docs/studies.md has the rest.
    """
    given = dict(locals())
    plan = Plan({name: given[name] for name in given if name not in ("output", "workers", "scheduler", "progress")})
    # These load the solver and asyncio, which neither `generate` nor `report` needs.
    from certsoc.study.executors import executor
    from certsoc.study.measure import Run

    def unfinished(solvers: range) -> Iterator[Run]:
        for index, source in enumerate(plan.instances()):
            first = index * len(plan.solvers)
            if wanted := [solver for solver in solvers if first + solver not in journal]:
                stored = _read(source) if isinstance(source, str) else b""
                for solver in wanted:
                    yield Run(first + solver, source, stored, *plan.solvers[solver], plan.settings)

    place, tell = executor(workers, scheduler), progress or (lambda finished, runs: None)
    sha256 = {name: hashlib.sha256(_read(name)).hexdigest() for name in plan.settings["files"]}
    exact_gap = fraction(rational(plan.settings["gap"]))
    with place as perform, folder.opened(Path(output), plan, sha256) as journal:
        tell(journal.finished, plan.runs)
        # Ours come first, because the peers are judged by them.
        for solvers in (range(len(plan.ours)), range(len(plan.ours), len(plan.solvers))):
            for row in perform(unfinished(solvers)):
                ours = (journal[number] for number in plan.our_runs_beside(row["run"]))
                row["verdict"] = verdict.of_ours(row, exact_gap) if row["arithmetic"] else verdict.of_peer(row, ours)
                journal.add(row)
                tell(journal.finished, plan.runs)
    return Results(output)


def _read(name: str) -> bytes:
    if not os.path.isfile(name):
        raise InputError("is not a regular file" if os.path.exists(name) else "no such file", name)
    try:
        return Path(name).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", name) from None
