"""Float solvers at their default settings, for comparison. Nothing that they say is trusted.

A peer that refuses a problem, as ECOS does when an equation has no entries, raises its own exception.
"""

from __future__ import annotations

import importlib.util
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from certsoc.cones import FREE, LORENTZ, MINUS, PLUS, ZERO, Cones
from certsoc.exact import Array, Matrix, Vector
from certsoc.homogeneous import Homogeneous, lorentz_map
from certsoc.problem import Problem, conic_of
from certsoc.stages.posed import Posing, pose


@dataclass(frozen=True)
class Answer:
    """`status` is in our words. An answer that the peer itself calls inaccurate, or a failure, is "undecided"."""

    status: str
    objective: float | None  # in the problem's own sense, with its constant
    seconds: float  # of the peer's set-up and solve, without our conversion to its floats
    said: str  # the status in the peer's words


class _Slack(NamedTuple):
    """Minimise c'x + x'Px/2 with h - Gx in a zero cone, then half-lines, then second-order cones."""

    g: Any
    h: Array
    c: Array
    zeros: int
    half_lines: int
    cones: list[int]
    p: Any  # the upper triangle of a quadratic objective


def clarabel(problem: Problem) -> Answer:
    import clarabel as peer

    data = _slack_form(problem)
    cones = [peer.ZeroConeT(data.zeros), peer.NonnegativeConeT(data.half_lines)]
    cones += map(peer.SecondOrderConeT, data.cones)
    settings = peer.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    found, seconds = _timed(lambda: peer.DefaultSolver(data.p, data.c, data.g, data.h, cones, settings).solve())
    words = ("Solved", "PrimalInfeasible", "DualInfeasible")
    return _answer(problem, str(found.status), words, found.obj_val, seconds)


def ecos(problem: Problem) -> Answer:
    import ecos as peer

    data = _slack_form(problem, objective_too=True)
    equations = {"A": data.g[: data.zeros], "b": data.h[: data.zeros]} if data.zeros else {}
    g, h, dims = data.g[data.zeros :], data.h[data.zeros :], {"l": data.half_lines, "q": data.cones}
    found, seconds = _timed(lambda: peer.solve(data.c, g, h, dims, verbose=False, **equations)["info"])
    words = ("Optimal solution found", "Primal infeasible", "Dual infeasible")
    return _answer(problem, found["infostring"], words, found["pcost"], seconds)


def scs(problem: Problem) -> Answer:
    import scs as peer

    data = _slack_form(problem)
    matrices, cones = {"A": data.g, "b": data.h, "c": data.c}, {"z": data.zeros, "l": data.half_lines, "q": data.cones}
    matrices |= {"P": data.p} if data.p.nnz else {}
    found, seconds = _timed(lambda: peer.SCS(matrices, cones, verbose=False).solve()["info"])
    return _answer(problem, found["status"], ("solved", "infeasible", "unbounded"), found["pobj"], seconds)


def highs(problem: Problem) -> Answer:
    import highspy

    conic = conic_of(problem)
    if (conic.cones.kind >= LORENTZ).any() or conic.quadratic_rows:
        return Answer("unsupported", None, 0.0, "HiGHS has no second-order cones")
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
        hessian.dim_, hessian.start_, hessian.index_, hessian.value_ = (
            a.shape[1],
            lower.indptr,
            lower.indices,
            lower.data,
        )
    _, seconds = _timed(lambda: (solver.passModel(whole), solver.run()))
    said = solver.modelStatusToString(solver.getModelStatus())
    return _answer(problem, said, ("Optimal", "Infeasible", "Unbounded"), solver.getObjectiveValue(), seconds)


class Peer(NamedTuple):
    solve: Callable[[Problem], Answer]
    package: str


PEERS = {
    "clarabel": Peer(clarabel, "clarabel"),
    "ecos": Peer(ecos, "ecos"),
    "scs": Peer(scs, "scs"),
    "highs": Peer(highs, "highspy"),
}


def installed() -> list[str]:
    return [name for name, peer in PEERS.items() if importlib.util.find_spec(peer.package)]


def interior(solve: Callable[[Problem], Answer], problem: Problem) -> Answer:
    """A peer's answer to the paper's question: the sign of its margin, which is the answer's objective."""
    answer = solve(margin_program(problem))
    if answer.status == "optimal" and answer.objective is not None:
        return replace(answer, status="interior" if answer.objective > 0 else "no-interior")
    renamed = {"infeasible": "no-interior", "unbounded": "undecided"}
    return replace(answer, status=renamed.get(answer.status, answer.status))


def margin_program(problem: Problem) -> Problem:
    """Maximise t <= 1 over the solutions whose n blocks v have e'v = n and v - t e in the cones.

    The value is positive exactly when the problem has an interior point. The variables are x, then tau if the
    problem is not homogeneous, then t.
    """
    conic = conic_of(pose(Posing(problem)).problem)
    system = Homogeneous(conic)
    n, taus = len(conic.c), int(system.has_tau)
    everything, unit = np.arange(n + taus + 1), Matrix.identity(n + taus + 1)
    rows = Matrix.beside([conic.a, *[Matrix.column(conic.b)] * taus, Matrix.zeros(len(conic.b), 1)])
    forms = Matrix.stack([unit.select(everything[:n], everything), rows, unit.select(everything[n:-1], everything)])
    equations = forms.select(np.flatnonzero(system.form_cones.kind == ZERO), everything)
    v = lorentz_map(system.form_cones[system.proper]).times(forms.select(system.proper, everything))
    t, e, count = unit.select(everything[-1:], everything), Matrix.column(system.identity), equations.shape[0]
    blocks = [("L+" if size == 1 else "Q", size) for size in system.cones.sizes.tolist()]
    return Problem(
        Matrix.stack([equations, e.T.times(v), v - e.times(t), -t]),
        Vector.of([0] * count + [-len(blocks)] + [0] * v.shape[0] + [1]),
        Vector.of([0] * (n + taus) + [1]),
        row_cones=[("L=", count + 1), *blocks, ("L+", 1)],
        sense="max",
    )


def _slack_form(problem: Problem, *, objective_too: bool = False) -> _Slack:
    """Quadratic rows go into cones, and the objective too for a peer that takes none."""
    from scipy.sparse import csc_matrix, eye, vstack

    conic = conic_of(pose(Posing(problem), objective_too=objective_too).problem)
    cones, n = conic.cones, len(conic.c)
    to_lorentz = lorentz_map(cones).floats
    group = np.select([cones.kind == ZERO, cones.sizes[cones.block] == 1], [0, 1], 2)
    kept = np.flatnonzero(cones.kind != FREE)
    kept = kept[np.argsort(group[kept], kind="stable")]
    g = csc_matrix(-(to_lorentz @ vstack([eye(n), conic.a.floats], format="csr"))[kept])
    g.sort_indices()
    h = (to_lorentz @ np.concatenate([np.zeros(n), conic.b.floats()]))[kept]
    zeros, half_lines, _ = np.bincount(group[kept], minlength=3).tolist()
    p = csc_matrix((n, n) if conic.q is None else conic.q.keep(conic.q.row <= conic.q.col).floats)
    return _Slack(g, h, conic.c.floats(), zeros, half_lines, cones.sizes[cones.sizes > 1].tolist(), p)


def _limits(cones: Cones, origin: Array) -> tuple[Array, Array]:
    lower = np.where(np.isin(cones.kind, (ZERO, PLUS)), origin, -np.inf)
    return lower, np.where(np.isin(cones.kind, (ZERO, MINUS)), origin, np.inf)


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def _answer(problem: Problem, said: str, words: tuple[str, str, str], minimum: float, seconds: float) -> Answer:
    """`words` are the peer's for optimal, infeasible and unbounded."""
    status = dict(zip(words, ("optimal", "infeasible", "unbounded"), strict=True)).get(said, "undecided")
    objective = float(minimum if problem.sense == "min" else -minimum) + float(problem.constant)
    return Answer(status, objective if status == "optimal" else None, seconds, said)
