"""Rounded data: which public files are fragile, what the test costs, and what --robust and --within reach.

    python benchmarks/rounded.py CORPUS [flagged] [robust] [covariance]

CORPUS holds netlib/, netlib-infeas/, cbf/continuous/, cbf/relaxed/ and sedumi/.
"""

import argparse
import sys
import time
from pathlib import Path

from measure import geometric_mean, isolated, table

import certsoc
from certsoc.drivers.running import watched

FOLDERS = ("netlib", "netlib-infeas", "cbf/continuous", "cbf/relaxed", "sedumi")
ROBUST = "afiro blend grow7 israel kb2 scagr7 scsd1 sctap1 share1b share2b"


def files(corpus):
    return [path for folder in FOLDERS for path in sorted((corpus / folder).glob("*.gz"))]


def near(number):
    return None if number is None else f"{float(number):.9g}"


def default_answer(path):
    problem = certsoc.read(path)
    result = certsoc.solve(problem, relax=True, time_limit=120)
    start = time.perf_counter()
    watched(problem, result)
    row = {"status": result.status, "value": result.upper, "share": (time.perf_counter() - start) / result.seconds}
    if fragile := result.fragile:
        row |= {"nearby": fragile.upper, "distance": float(fragile.distance), "nearby_status": fragile.status}
        row["evidence"] = certsoc.check(problem, fragile.certificate).status
    return row


def flagged(corpus):
    rows = {path: isolated(default_answer, path) for path in files(corpus)}
    header = ["file", "exact", "value", "nearby", "value", "distance", "evidence"]
    odd = [path for path, row in rows.items() if "distance" in row or row["status"] in ("undecided", "crashed")]

    def cells(path):
        row = rows[path]
        exact = [f"{path.parent.name}/{path.name}", row["status"], near(row.get("value"))]
        return [
            *exact,
            row.get("nearby_status"),
            near(row.get("nearby")),
            row.get("distance"),
            row.get("evidence"),
        ], row

    table(header, cells, odd)
    shares = sorted(row["share"] for path, row in rows.items() if path not in odd)
    print(f"{sum('distance' in row for row in rows.values())} of {len(rows)} files are flagged. On the others the test")
    print(f"takes {geometric_mean(shares):.1%} of the time in the geometric mean, and {shares[-1]:.1%} at most.")


def robust_answer(path):
    result = certsoc.solve(certsoc.read(path), robust="1e-12", time_limit=120)
    return {"status": result.status, "lower": result.lower, "upper": result.upper, "seconds": result.seconds}


def robust(corpus):
    """Ten LPs, and CBLIB's continuous problems of up to 300 kB."""

    def cells(path):
        row = isolated(robust_answer, path)
        return [path.name, row["status"], near(row.get("lower")), near(row.get("upper")), row["seconds"]], row

    linear = [path for path in files(corpus) if path.name.split(".")[0] in ROBUST.split()]
    conic = [path for path in sorted((corpus / "cbf/continuous").glob("*.gz")) if path.stat().st_size < 300_000]
    table(["file", "status", "lower", "upper", "seconds"], cells, linear + conic)


def covariance(_):
    """A singular sample covariance of 150 assets, through CVXPY on both sides. The best of five runs counts."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "helpers"))
    from models import few_days

    from certsoc.cvxpy import CertSOC

    def seconds(solver):
        model, start = few_days()[0], time.perf_counter()
        model.solve(solver=solver)
        return time.perf_counter() - start

    ours, theirs = (min(seconds(solver) for _ in range(5)) for solver in (CertSOC(within="1e-9"), "CLARABEL"))
    print(f"few_days with within: {ours:.3f} s, Clarabel {theirs:.3f} s, ratio {ours / theirs:.1f}")


def main():
    parts = {part.__name__: part for part in (flagged, robust, covariance)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.corpus)


if __name__ == "__main__":
    main()
