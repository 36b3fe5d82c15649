"""Conflicts beside HiGHS's own finder, and integer solutions, on a folder of public files.

    python benchmarks/answers.py conflicts CORPUS/netlib-infeas
    python benchmarks/answers.py integers CORPUS/mip

Times leave out reading the problem, and include the check. Each table is Markdown.
"""

import tempfile
import time
from pathlib import Path

import highspy
from measure import about, name_of, print_header, print_row, start, unpacked, use_all_cores

import certsoc


def highs_conflict(path, seconds):
    """The number of rows and bounds in HiGHS's irreducible set, or None if it gives none, and its time."""
    highs, strategy = highspy.Highs(), highspy.IisStrategy
    for name, value in {
        "output_flag": False,
        "time_limit": seconds,
        "iis_time_limit": seconds,
        "iis_strategy": int(strategy.kIisStrategyFromLp) + int(strategy.kIisStrategyIrreducible),
    }.items():
        highs.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder, "problem.mps")).write_bytes(unpacked(path))
        highs.readModel(str(plain))
    began = time.perf_counter()
    _, found = highs.getIis()
    elapsed, sides = time.perf_counter() - began, highspy.IisBoundStatus
    binding = {int(sides.kIisBoundStatusLower), int(sides.kIisBoundStatusUpper), int(sides.kIisBoundStatusBoxed)}
    size = sum(int(side) in binding for side in [*found.row_bound_, *found.col_bound_])
    return (size if found.valid_ and size and elapsed < seconds else None), elapsed


def conflicts(paths, seconds, with_highs):
    print_header("problem", "rows x variables", "in the proof", "irreducible", "seconds", "HiGHS", "seconds")
    for path in paths:
        problem = certsoc.read(path)
        first = certsoc.solve(problem, time_limit=seconds)
        result = certsoc.solve(problem, conflict=True, time_limit=seconds)
        assert result.status != "infeasible" or certsoc.check(problem, result.certificate)
        size = f"{len(result.conflict)}{' (not shown)' if result.reason else ''}" if result.conflict else result.status
        theirs, elapsed = highs_conflict(path, seconds) if with_highs else ("-", 0)
        shape = f"{len(first.duals)} x {problem.shape[1]}"
        ours = len(first.conflict or ()), size, f"{result.seconds:.2f}"
        print_row(name_of(path), shape, *ours, theirs or "none", f"{elapsed:.2f}")


def integers(paths, seconds):
    print_header("solution", "status", "objective", "relaxation", "certificate", "seconds")
    for path in paths:
        problem = certsoc.read(path)
        for solution in sorted(set(path.parent.glob(name_of(path) + ".*")) - {path}):
            result = certsoc.certify(problem, solution, time_limit=seconds)
            bounds = (result.upper, result.lower) if problem.sense == "min" else (result.lower, result.upper)
            texts = (about(bound, 10) or "-" for bound in bounds)
            verdict = certsoc.check(problem, result.certificate).status
            print_row(solution.name.removesuffix(".gz"), result.status, *texts, verdict, f"{result.seconds:.2f}")


def main():
    use_all_cores()
    parser = start(__doc__)
    parser.add_argument("table", choices=["conflicts", "integers"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only these problems")
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--no-highs", action="store_true")
    options = parser.parse_args()
    paths = sorted(options.folder.glob("*.mps.gz"))
    paths = [path for path in paths if not options.names or name_of(path) in options.names]
    if options.table == "conflicts":
        conflicts(paths, options.time_limit, not options.no_highs)
    else:
        integers(paths, options.time_limit)


if __name__ == "__main__":
    main()
