"""Float solvers at their default settings, for comparison. Nothing that they say is trusted.

A peer that refuses a problem, as ECOS does when an equation has no entries, raises its own exception.
"""

from __future__ import annotations

import importlib.util
import math
import shutil
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from certsoc.deadline import OutOfTime, remaining
from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import FREE, LORENTZ, MINUS, NAMES, PLUS, ZERO, Cones
from certsoc.model.cones.triangle import dimension_of, place_of
from certsoc.model.conic import Conic
from certsoc.model.homogeneous import Homogeneous, lorentz_map
from certsoc.model.problem import Problem, conic_of
from certsoc.search.transforms.posed import Posing, pose
from certsoc.study import csdp as csdp_program
from certsoc.study.slack import Slack


@dataclass(frozen=True)
class Answer:
    """`status` is in our words. An answer that the peer itself calls inaccurate, or a failure, is "undecided"."""

    status: str
    objective: float | None  # in the problem's own sense, with its constant
    seconds: float  # of the peer's set-up and solve, without our conversion to its floats
    said: str  # the status in the peer's words


def clarabel(problem: Problem) -> Answer:
    import clarabel as peer

    data = Slack.of(_in_cones(problem)).scaled(lambda order: np.arange(dimension_of(order)))
    cones = [peer.ZeroConeT(data.zeros), peer.NonnegativeConeT(data.half_lines)]
    cones += [*map(peer.SecondOrderConeT, data.cones), *map(peer.PSDTriangleConeT, data.orders)]
    settings = peer.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    found, seconds = _timed(lambda: peer.DefaultSolver(data.p, data.c, data.g, data.h, cones, settings).solve())
    words = ("Solved", "PrimalInfeasible", "DualInfeasible")
    return _answer(problem, str(found.status), words, found.obj_val, seconds)


def ecos(problem: Problem) -> Answer:
    import ecos as peer

    data = Slack.of(_in_cones(problem, objective_too=True))
    if data.orders:
        return _unsupported("ECOS has no semidefinite cones")
    equations = {"A": data.g[: data.zeros], "b": data.h[: data.zeros]} if data.zeros else {}
    g, h, dims = data.g[data.zeros :], data.h[data.zeros :], {"l": data.half_lines, "q": data.cones}
    found, seconds = _timed(lambda: peer.solve(data.c, g, h, dims, verbose=False, **equations)["info"])
    words = ("Optimal solution found", "Primal infeasible", "Dual infeasible")
    return _answer(problem, found["infostring"], words, found["pcost"], seconds)


def scs(problem: Problem) -> Answer:
    import scs as peer

    data = Slack.of(_in_cones(problem)).scaled(lambda order: place_of(*np.triu_indices(order)))
    cones = {"z": data.zeros, "l": data.half_lines, "q": data.cones, "s": data.orders}
    matrices = {"A": data.g, "b": data.h, "c": data.c} | ({"P": data.p} if data.p.nnz else {})
    found, seconds = _timed(lambda: peer.SCS(matrices, cones, verbose=False).solve()["info"])
    return _answer(problem, found["status"], ("solved", "infeasible", "unbounded"), found["pobj"], seconds)


def highs(problem: Problem) -> Answer:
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
        hessian.dim_, hessian.start_, hessian.index_, hessian.value_ = (
            a.shape[1],
            lower.indptr,
            lower.indices,
            lower.data,
        )
    _, seconds = _timed(lambda: (solver.passModel(whole), solver.run()))
    said = solver.modelStatusToString(solver.getModelStatus())
    return _answer(problem, said, ("Optimal", "Infeasible", "Unbounded"), solver.getObjectiveValue(), seconds)


def csdp(problem: Problem) -> Answer:
    """CSDP gets the program or its dual as a matrix inequality: the one with fewer equations, which it must split."""
    conic = conic_of(problem)
    if conic.quadratics or (conic.cones.curved & ~conic.cones.matrices).any():
        return _unsupported("CSDP has no second-order cones and no quadratics")
    equations, dual_equations = (int((conic.cones.kind == kind).sum()) for kind in (ZERO, FREE))
    is_dual = (dual_equations, len(conic.b)) < (equations, len(conic.c))
    sdpa = csdp_program.sdpa_text(Slack.of(conic.dual if is_dual else conic))
    try:
        found = csdp_program.run(sdpa.encode(), remaining() if math.isfinite(remaining()) else None)
    except subprocess.TimeoutExpired:
        raise OutOfTime from None
    solved, primal, dual = csdp_program.SOLVED, csdp_program.PRIMAL_INFEASIBLE, csdp_program.DUAL_INFEASIBLE
    words, value = ((solved, primal, dual), found.primal) if is_dual else ((solved, dual, primal), found.dual)
    return _answer(
        problem, found.said, words, math.nan if value is None else -value if is_dual else value, found.seconds
    )


class Peer(NamedTuple):
    solve: Callable[[Problem], Answer]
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


def interior(solve: Callable[[Problem], Answer], problem: Problem) -> Answer:
    """A peer's answer to the paper's question: the sign of its margin, which is the answer's objective."""
    answer = solve(margin_program(problem))
    if answer.status == "optimal" and answer.objective is not None:
        return replace(answer, status="interior" if answer.objective > 0 else "no-interior")
    renamed = {"infeasible": "no-interior", "unbounded": "undecided"}
    return replace(answer, status=renamed.get(answer.status, answer.status))


def margin_program(problem: Problem) -> Problem:
    """Maximise t <= 1 over the solutions whose blocks v have e'v = e'e and v - t e in the cones.

    The value is positive exactly when the problem has an interior point. The variables are x, then tau if the
    problem is not homogeneous, then t.
    """
    conic = _in_cones(problem)
    system = Homogeneous(conic)
    n, taus = len(conic.c), int(system.has_tau)
    everything, unit = np.arange(n + taus + 1), Matrix.identity(n + taus + 1)
    rows = Matrix.beside([conic.a, *[Matrix.column(conic.b)] * taus, Matrix.zeros(len(conic.b), 1)])
    forms = Matrix.stack([unit.select(everything[:n], everything), rows, unit.select(everything[n:-1], everything)])
    equations = forms.select(np.flatnonzero(system.form_cones.kind == ZERO), everything)
    cones = system.form_cones[system.proper]
    v = lorentz_map(cones).times(forms.select(system.proper, everything))
    identity = Vector.of(np.where(cones.matrices, cones.signs, cones.first).tolist())
    t, e, count = unit.select(everything[-1:], everything), Matrix.column(identity), equations.shape[0]
    names = (NAMES[cones.kind[start]] if cones.matrices[start] else "Q" for start in cones.starts)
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
    return conic_of(pose(Posing(problem), objective_too=objective_too).problem)


def _unsupported(reason: str) -> Answer:
    return Answer("unsupported", None, 0.0, reason)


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
