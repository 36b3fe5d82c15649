"""certsoc interior, solve and certify"""

import mmap
import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import click

import certsoc
from certsoc.cli import shared
from certsoc.cli.watch import hard_limit, showing_progress
from certsoc.deadline import OutOfTime
from certsoc.drivers.presentation import saved
from certsoc.drivers.running import require_continuous
from certsoc.errors import InputError, printable
from certsoc.files import require_writable
from certsoc.model.quadratic import NotConvex
from certsoc.numerics.arithmetic import NAMES
from certsoc.readers import read
from certsoc.results.result import Result
from certsoc.results.summary import size_line
from certsoc.stages.options import METHODS, seconds_of
from certsoc.writers.certificate import save_certificate

_GAP = "The most by which the bounds may differ: relative above 1, and absolute below. 0 solves an LP or a QP exactly."
_METHOD = "newton is a primal-dual interior-point method, and paper the published algorithm."
_within_option = click.option(
    "--within", metavar="T", help="Where rounding decides the exact answer, answer for data within T, such as 1e-9."
)
_robust_option = click.option("--robust", metavar="U", help="The answer must hold for all data within a relative U.")
_conflict_option = click.option("--conflict", is_flag=True, help="Make the conflict behind infeasible irreducible.")
_search_options = shared.together(
    click.option("-o", "--output", metavar="FILE", help="Write the certificate, gzipped if the name ends in .gz."),
    shared.json_option,
    click.option("--values", is_flag=True, help="Print the point and the multipliers by name."),
    click.option("--solution", metavar="FILE", help="Write them as a solution file that check reads."),
    shared.sense_option,
    click.option("--exact", is_flag=True, help="Explicit rational vectors in the certificate, not an enclosure."),
    shared.relax_option,
    click.option("--time-limit", metavar="S", help="End in undecided after this many seconds."),
    click.option("--method", type=click.Choice(METHODS), default="auto", help=_METHOD),
    click.option("--arithmetic", type=click.Choice(NAMES), default="auto", help="auto raises precision as needed."),
    click.option("--precision", type=int, metavar="BITS", help="Of a named arithmetic; for auto, the most to use."),
)


@click.command(short_help="Prove that there is an interior point, or none.")
@shared.problem_argument
@_search_options
@_robust_option
@shared.eps_option
@click.option("--ledger", is_flag=True, help="Attach the ledger of cuts to any answer.")
@click.option("--condition", is_flag=True, help="Also prove bounds on the condition number.")
@click.option("--condition-factor", metavar="F", help="The most by which those bounds may differ.  [default: 2]")
def interior(problem_file: str, condition: bool, condition_factor: str | None, **options: Any) -> None:
    """Prove that a point lies strictly inside every cone, or that none does.

    The point must meet the equations. The objective is ignored.
    """
    if condition and condition_factor is None:
        condition_factor = "2"
    _search(certsoc.interior, [problem_file], condition=condition_factor, **options)


@click.command(short_help="Prove the optimal value, infeasibility or unboundedness.")
@shared.problem_argument
@click.option("--gap", metavar="G", help=f"{_GAP}  [default: 1e-6, then toward 1e-8 of the value while that is cheap]")
@_within_option
@_robust_option
@_conflict_option
@_search_options
def solve(problem_file: str, **options: Any) -> None:
    """Prove bounds on the optimal value, or infeasibility, or unboundedness."""
    _search(certsoc.solve, [problem_file], **options)


@click.command()
@shared.problem_argument
@click.argument("solution_file", metavar="SOLUTION")
@click.option("--gap", default="1e-6", show_default=True, metavar="G", help=_GAP)
@_within_option
@_conflict_option
@shared.tol_option
@_search_options
def certify(problem_file: str, solution_file: str, **options: Any) -> None:
    """Turn another solver's answer into a proof, or disprove it."""
    _search(certsoc.certify, [problem_file, solution_file], **options)


def _search(
    search: Callable[..., Result],
    files: list[str],
    output: str | None,
    as_json: bool,
    time_limit: str | None,
    sense: str | None,
    solution: str | None,
    **options: Any,
) -> None:
    start = time.perf_counter()
    limit = seconds_of(time_limit)
    if output is not None:
        require_writable(output, files)
    if solution is not None:
        require_writable(solution, files, "--solution")
        if output is not None and os.path.realpath(output) == os.path.realpath(solution):
            raise InputError("cannot hold both the certificate and the solution", output)
    conclude = partial(_conclude, output=output, solution=solution, as_json=as_json, values=options["values"])
    size = mmap.mmap(-1, mmap.PAGESIZE)  # shared with the process that reads the problem, which the limit may kill

    def at_limit() -> None:
        lines = tuple(size[:].rstrip(b"\0").decode().splitlines())
        conclude(Result("undecided", reason=str(OutOfTime()), lines=lines, seconds=time.perf_counter() - start))

    with hard_limit(limit, at_limit), showing_progress():
        problem = read(files[0], sense)
        size.write(size_line(problem).encode())
        left = None if limit is None else max(0.0, limit - (time.perf_counter() - start))
        if len(files) == 1:  # only an answer that is given may have integer variables
            with shared.blaming(files[0]):
                require_continuous(problem, options["relax"])
        with shared.blaming(files[0], NotConvex):
            result = search(problem, *files[1:], time_limit=left, **options)
    conclude(result)


def _conclude(result: Result, output: str | None, solution: str | None, as_json: bool, values: bool) -> None:
    written, failure = None, None
    try:
        if output is not None and result.certificate is not None:
            save_certificate(result.certificate, output)
            written = output
        result = saved(result, solution)
    except InputError as error:
        failure = error
    statistics, lines = result.statistics, [str(result)]
    if statistics.method:
        work = ""
        if statistics.rounds:
            bits = "" if statistics.arithmetic == "float64" else f" at {statistics.precision} bits"
            noun = "iteration" if statistics.rounds == 1 else "iterations"
            work = f", {statistics.rounds} {noun} in {statistics.arithmetic}{bits}"
        lines.append(f"search: {statistics.method}{work}, {result.seconds:.2f} s")
    if output is not None:
        lines.append(printable(f"certificate: {output}" if written else f"no certificate: {output} was not written"))
    shared.finish("\n  ".join(lines), shared.result_fields(result, written, values=values), as_json, failure)
