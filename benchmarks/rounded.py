"""Rounded data: which public files are fragile, what the test costs, and what --robust and --within prove.

    python benchmarks/rounded.py CORPUS [flagged] [robust] [covariance]

CORPUS holds netlib/, netlib-infeas/, cbf/continuous/, cbf/relaxed/ and sedumi/. Times are CPU seconds.
"""

import sys
from functools import partial
from pathlib import Path

from measure import ROOT, UNPROVED, about, best, geometric_mean, isolated, name_of, ours, start, table

import certsoc
from certsoc.drivers.nearby.fragility import watched

FOLDERS = ("netlib", "netlib-infeas", "cbf/continuous", "cbf/relaxed", "sedumi")
ROBUST = "afiro blend grow7 israel kb2 scagr7 scsd1 sctap1 share1b share2b"


def files(corpus):
    return [path for folder in FOLDERS for path in sorted((corpus / folder).glob("*.gz"))]


def default_answer(path):
    problem = certsoc.read(path)
    whole, result = best(lambda: certsoc.solve(problem, relax=True, time_limit=120), most=1)
    test, _ = best(lambda: watched(problem, result), most=1)
    row = {"status": result.status, "value": result.upper, "share": test["cpu"] / whole["cpu"]}
    if fragile := result.fragile:
        row |= {"nearby": fragile.upper, "distance": float(fragile.distance), "nearby_status": fragile.status}
        row["evidence"] = certsoc.check(problem, fragile.certificate).status
    return row


def flagged(corpus):
    rows = {path: isolated(partial(default_answer, path)) for path in files(corpus)}
    header = ["file", "exact", "value", "nearby", "value", "distance", "evidence"]
    odd = [path for path, row in rows.items() if "distance" in row or row["status"] in UNPROVED]

    def cells(path):
        row = rows[path]
        exact = [f"{path.parent.name}/{path.name}", row["status"], about(row.get("value"))]
        nearby = [row.get("nearby_status"), about(row.get("nearby")), row.get("distance"), row.get("evidence")]
        return exact + nearby, row

    table(header, cells, odd)
    shares = sorted(row["share"] for path, row in rows.items() if path not in odd)
    print(f"{sum('distance' in row for row in rows.values())} of {len(rows)} files are flagged. On the others the test")
    print(f"takes {geometric_mean(shares):.1%} of the time in the geometric mean, and {shares[-1]:.1%} at most.")


def robust(corpus):
    """Ten LPs, and CBLIB's continuous problems of up to 300 kB."""

    def cells(path):
        row = isolated(lambda: ours(certsoc.solve, certsoc.read(path), robust="1e-12", time_limit=120, most=1)[0])
        return [path.name, row["status"], about(row.get("lower")), about(row.get("upper")), row["cpu"]], row

    linear = [path for path in files(corpus) if name_of(path) in ROBUST.split()]
    conic = [path for path in sorted((corpus / "cbf/continuous").glob("*.gz")) if path.stat().st_size < 300_000]
    table(["file", "status", "lower", "upper", "seconds"], cells, linear + conic)


def covariance(_):
    """A singular sample covariance of 150 assets, through CVXPY on both sides. The best of five runs counts."""
    sys.path.append(str(ROOT / "tests" / "helpers"))
    from models import few_days

    from certsoc.cvxpy import CertSOC

    def seconds(solver):
        return min(best(partial(few_days()[0].solve, solver=solver), most=1)[0]["cpu"] for _ in range(5))

    own, peer = seconds(CertSOC(within="1e-9")), seconds("CLARABEL")
    print(f"few_days with within: {own:.3f} s, Clarabel {peer:.3f} s, ratio {own / peer:.1f}")


def main():
    parts = {part.__name__: part for part in (flagged, robust, covariance)}
    parser = start(__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.corpus)


if __name__ == "__main__":
    main()
