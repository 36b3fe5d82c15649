"""Float solvers at their default settings, for comparison. Nothing that they say is trusted.

A peer gives cells of a row: `status` in our words, `reason` in its own, `objective` in the problem's sense and with its
constant, and `seconds` for its set-up and solve. A failure, or an answer that it calls inaccurate, is "undecided".
A peer that refuses a problem, as ECOS does when an equation has no entries, raises its own exception.
"""

import importlib.util
import math
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from certsoc.deadline import OutOfTime, remaining
from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import FREE, LORENTZ, MINUS, NAMES, PLUS, ZERO, Cones
from certsoc.model.cones.triangle import dimension_of, place_of
from certsoc.model.conic import Conic
from certsoc.model.homogeneous import Homogeneous, lorentz_map
from certsoc.model.problem import Problem, conic_of
from certsoc.search.transforms.quadratics import stack_for
from certsoc.study.slack import Slack
from certsoc.study.table import Row

_CSDP_CODES = (
    *("Solved", "Primal infeasible", "Dual infeasible", "Solved with reduced accuracy", "Too many iterations"),
    *("Stuck at the edge of primal feasibility", "Stuck at the edge of dual feasibility"),
    *("No progress", "A singular matrix", "A number that is not finite"),
)


def clarabel(problem: Problem, threads: int = 1, timed: Callable[..., Any] | None = None) -> Row:
    """With 0 `threads` it chooses their number. A benchmark may time the call in its own way."""
    import clarabel as peer

    data = Slack.of(_in_cones(problem)).scaled(lambda order: np.arange(dimension_of(order)))
    cones = [peer.ZeroConeT(data.zeros), peer.NonnegativeConeT(data.half_lines)]
    cones += [*map(peer.SecondOrderConeT, data.cones), *map(peer.PSDTriangleConeT, data.orders)]
    settings = peer.DefaultSettings()
    settings.verbose, settings.max_threads = False, threads
    arguments = data.p, data.c, data.g, data.h, cones, settings
    found, seconds = (timed or _timed)(lambda: peer.DefaultSolver(*arguments).solve())
    words = ("Solved", "PrimalInfeasible", "DualInfeasible")
    return _answer(problem, str(found.status), words, found.obj_val, seconds)


def ecos(problem: Problem) -> Row:
    import ecos as peer

    data = Slack.of(_in_cones(problem, objective_too=True))
    if data.orders:
        return _unsupported("ECOS has no semidefinite cones")
    equations = {"A": data.g[: data.zeros], "b": data.h[: data.zeros]} if data.zeros else {}
    g, h, dims = data.g[data.zeros :], data.h[data.zeros :], {"l": data.half_lines, "q": data.cones}
    found, seconds = _timed(lambda: peer.solve(data.c, g, h, dims, verbose=False, **equations)["info"])
    words = ("Optimal solution found", "Primal infeasible", "Dual infeasible")
    return _answer(problem, found["infostring"], words, found["pcost"], seconds)


def scs(problem: Problem) -> Row:
    import scs as peer

    data = Slack.of(_in_cones(problem)).scaled(lambda order: place_of(*np.triu_indices(order)))
    cones = {"z": data.zeros, "l": data.half_lines, "q": data.cones, "s": data.orders}
    matrices = {"A": data.g, "b": data.h, "c": data.c} | ({"P": data.p} if data.p.nnz else {})
    found, seconds = _timed(lambda: peer.SCS(matrices, cones, verbose=False).solve()["info"])
    return _answer(problem, found["status"], ("solved", "infeasible", "unbounded"), found["pobj"], seconds)


def highs(problem: Problem) -> Row:
    import highspy

    conic = conic_of(problem)
    if (conic.cones.kind >= LORENTZ).any() or conic.quadratic_rows:
        return _unsupported(f"HiGHS has no {'semidefinite' if conic.cones.matrices.any() else 'second-order'} cones")
    a, model, solver = conic.a.floats.tocsc(), highspy.HighsLp(), highspy.Highs()
    model.num_row_, model.num_col_ = a.shape
    model.col_cost_ = conic.c.floats()
    model.col_lower_, model.col_upper_ = _limits(conic.variables, np.zeros(len(conic.c)))
    model.row_lower_, model.row_upper_ = _limits(conic.rows, -conic.b.floats())
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = a.indptr, a.indices, a.data
    solver.setOptionValue("output_flag", False)
    whole = highspy.HighsModel()
    whole.lp_ = model
    if conic.q is not None:
        lower, hessian = conic.q.keep(conic.q.row <= conic.q.col).floats, whole.hessian_
        hessian.dim_ = a.shape[1]
        hessian.start_, hessian.index_, hessian.value_ = lower.indptr, lower.indices, lower.data
    _, seconds = _timed(lambda: (solver.passModel(whole), solver.run()))
    said = solver.modelStatusToString(solver.getModelStatus())
    return _answer(problem, said, ("Optimal", "Infeasible", "Unbounded"), solver.getObjectiveValue(), seconds)


def csdp(problem: Problem) -> Row:
    """CSDP gets the program or its dual as a matrix inequality: the one with fewer equations, which it must split."""
    conic = conic_of(problem)
    if conic.quadratics or (conic.cones.curved & ~conic.cones.matrices).any():
        return _unsupported("CSDP has no second-order cones and no quadratics")
    equations, dual_equations = (int((conic.cones.kind == kind).sum()) for kind in (ZERO, FREE))
    is_dual = (dual_equations, len(conic.b)) < (equations, len(conic.c))
    sdpa = Slack.of(conic.dual if is_dual else conic).sdpa_text().encode()
    (said, primal, dual), seconds = _timed(lambda: run_csdp(sdpa))
    solved, no_primal, no_dual = _CSDP_CODES[:3]
    if is_dual:
        return _answer(problem, said, (solved, no_primal, no_dual), -primal, seconds)
    return _answer(problem, said, (solved, no_dual, no_primal), dual, seconds)


def run_csdp(sdpa: bytes) -> tuple[str, float, float]:
    """CSDP's words, and its primal and dual values to eight digits or NaN. The SDPA file is what it calls the dual."""
    # A folder of its own keeps the default settings, since CSDP reads any param.csdp where it starts.
    with tempfile.TemporaryDirectory(prefix="certsoc-csdp-") as folder:
        Path(folder, "problem").write_bytes(sdpa)
        command, limit = ["csdp", "problem"], remaining() if math.isfinite(remaining()) else None
        try:
            done = subprocess.run(command, cwd=folder, input="", capture_output=True, text=True, timeout=limit)
        except subprocess.TimeoutExpired:
            raise OutOfTime from None
    found = (re.search(rf"{side} objective value: (\S+)", done.stdout) for side in ("Primal", "Dual"))
    primal, dual = (float(value[1]) if value else math.nan for value in found)
    failure = f"Failed with code {done.returncode}: {''.join(done.stdout.strip().splitlines()[-1:])}"
    return dict(enumerate(_CSDP_CODES)).get(done.returncode, failure), primal, dual


class Peer(NamedTuple):
    solve: Callable[[Problem], Row]
    package: str | None  # None for a program, which has the peer's name


PEERS = {
    "clarabel": Peer(clarabel, "clarabel"),
    "ecos": Peer(ecos, "ecos"),
    "scs": Peer(scs, "scs"),
    "highs": Peer(highs, "highspy"),
    "csdp": Peer(csdp, None),
}


def installed() -> list[str]:
    return [
        name
        for name, peer in PEERS.items()
        if (importlib.util.find_spec(peer.package) if peer.package else shutil.which(name))
    ]


def chosen(names: list[str]) -> list[str]:
    """By a user, who may say "all"."""
    for name in names:
        if name != "all" and name not in PEERS:
            raise InputError(f"there is no peer {name!r}; choose from {', '.join(PEERS)}, or all that are installed")
        if name != "all" and name not in installed():
            package = PEERS[name].package
            remedy = f"pip install {package}" if package else f"put the program {name} on the PATH"
            raise InputError(f"the peer {name} is not installed: {remedy}")
    return installed() if "all" in names else names


def interior(solve: Callable[[Problem], Row], problem: Problem) -> Row:
    """A peer's answer to the paper's question: the sign of its margin, which is the answer's objective."""
    answer = solve(margin_program(problem))
    if answer["status"] == "optimal":
        return answer | {"status": "interior" if answer["objective"] > 0 else "no-interior"}
    renamed = {"infeasible": "no-interior", "unbounded": "undecided"}
    return answer | {"status": renamed.get(answer["status"], answer["status"])}


def margin_program(problem: Problem) -> Problem:
    """Maximise t <= 1 over the solutions whose blocks v have e'v = e'e and v - t e in the cones.

    The value is positive exactly when the problem has an interior point. The variables are x, then tau if the
    problem is not homogeneous, then t.
    """
    conic = _in_cones(problem)
    system = Homogeneous(conic)
    n, taus = len(conic.c), int(system.has_tau)
    everything, unit = np.arange(n + taus + 1), Matrix.identity(n + taus + 1)
    rows = Matrix.beside([conic.a, Matrix.column(conic.b)]) if system.has_tau else conic.a
    rows = rows.placed((len(conic.b), len(everything)))
    forms = Matrix.stack([unit.select(everything[:n], everything), rows, unit.select(everything[n:-1], everything)])
    equations = forms.select(np.flatnonzero(system.form_cones.kind == ZERO), everything)
    cones = system.form_cones[system.proper]
    v = lorentz_map(cones).times(forms.select(system.proper, everything))
    is_lorentz = cones.having("is_lorentz")
    identity = Vector.of(np.where(is_lorentz, cones.first, cones.centre).tolist())
    t, e, count = unit.select(everything[-1:], everything), Matrix.column(identity), equations.shape[0]
    names = ("Q" if is_lorentz[start] else NAMES[cones.kind[start]] for start in cones.starts)
    blocks = [("L+" if size == 1 else name, size) for name, size in zip(names, cones.sizes.tolist(), strict=True)]
    return Problem(
        Matrix.stack([equations, e.T.times(v), v - e.times(t), -t]),
        Vector.of([0] * count + [-identity.dot(identity)] + [0] * v.shape[0] + [1]),
        Vector.of([0] * (n + taus) + [1]),
        row_cones=[("L=", count + 1), *blocks, ("L+", 1)],
        sense="max",
    )


def _in_cones(problem: Problem, *, objective_too: bool = False) -> Conic:
    """Quadratic rows go into cones, and the objective too for a peer that takes none."""
    return stack_for(problem, objective_too=objective_too).conic


def _unsupported(reason: str) -> Row:
    return {"status": "unsupported", "objective": None, "seconds": 0.0, "reason": reason}


def _limits(cones: Cones, origin: Array) -> tuple[Array, Array]:
    lower = np.where(np.isin(cones.kind, (ZERO, PLUS)), origin, -np.inf)
    return lower, np.where(np.isin(cones.kind, (ZERO, MINUS)), origin, np.inf)


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def _answer(problem: Problem, said: str, words: tuple[str, str, str], minimum: float, seconds: float) -> Row:
    """`words` are the peer's for optimal, infeasible and unbounded."""
    status = dict(zip(words, ("optimal", "infeasible", "unbounded"), strict=True)).get(said, "undecided")
    value = float(minimum if problem.sense == "min" else -minimum) + float(problem.constant)
    objective = value if status == "optimal" else None
    return {"status": status, "objective": objective, "seconds": round(seconds, 6), "reason": said}
