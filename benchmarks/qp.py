"""Convex QPs beside Clarabel's own QP solve, in CPU seconds, with our reading and check included.

    python benchmarks/qp.py CORPUS [--gap 1e-6] [--only NAME ...] [--portfolios]

CORPUS holds index.tsv and qp/. A published value is contradicted if it is outside the bounds by more than half a unit
of its last digit.
"""

import tempfile
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import measure
import numpy as np

import certsoc


def contradiction(published, row):
    if not published:
        return None
    value, unit = Fraction(published), Fraction(10) ** Decimal(published).as_tuple().exponent / 2
    below = row.get("lower") is not None and value + unit < row["lower"]
    above = row.get("upper") is not None and value - unit > row["upper"]
    return f"{published} is not in [{float(row['lower']):.12g}, {float(row['upper']):.12g}]" if below or above else None


def portfolio(folder, assets):
    """The least variance for a given return, from twice as many days as assets, written to 17 digits."""
    rng = np.random.default_rng(assets)
    returns = 0.01 * rng.standard_normal((2 * assets, assets)) + 0.01 * rng.standard_normal((2 * assets, 1)) + 0.0005
    q, mean = 2 * np.cov(returns.T), returns.mean(axis=0)
    lines = ["NAME portfolio", "ROWS", " N risk", " E budget", " G return", "COLUMNS"]
    lines += [f" w{j} budget 1 return {value!r}" for j, value in enumerate(mean.tolist())]
    lines += ["RHS", f" rhs budget 1 return {float(np.quantile(mean, 0.7))!r}", "QUADOBJ"]
    lines += [f" w{i} w{j} {value!r}" for i, row in enumerate(q.tolist()) for j, value in enumerate(row[: i + 1])]
    (path := Path(folder, f"portfolio_{assets}.mps")).write_text("\n".join([*lines, "ENDATA", ""]))
    return path


def report(items, gap):
    def compare(item):
        path, published = item
        row = measure.isolated(lambda: measure.solved_file(path, gap=gap, relax=False, time_limit=60, most=1))
        peer = measure.isolated(lambda: measure.clarabel(certsoc.read(path)))
        ratio, note = row["cpu"] / peer["cpu"], contradiction(published, row) or row.get("reason")
        cells = [measure.name_of(path), *map(row.get, ("status", "iterations", "bits", "peak", "cpu"))]
        return [*cells, peer["status"], peer["cpu"], ratio, note], (row, peer, ratio)

    header = ["problem", "status", "iterations", "bits", "MB", "seconds", "Clarabel", "seconds", "ratio", "note"]
    records = measure.table(header, compare, items)
    proved = [record for record in records if record[0]["status"] == "optimal" and record[0]["cpu"] <= 60]
    ratios = [ratio for _, peer, ratio in proved if peer["cpu"] >= measure.MEASURABLE]
    print(f"{len(proved)} of {len(records)} proved to {gap}; over the {len(ratios)} that take Clarabel 0.05 s or more,")
    print(f"{measure.geometric_mean(ratios):.2f} times its time in the geometric mean")


def main():
    parser = measure.start(__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--gap", default="1e-6")
    parser.add_argument("--only", nargs="+", default=[])
    parser.add_argument("--portfolios", action="store_true", help="dense portfolios of 150 and 1,000 assets instead")
    arguments = parser.parse_args()
    if arguments.portfolios:
        with tempfile.TemporaryDirectory() as folder:
            return report([(portfolio(folder, assets), "") for assets in (150, 1000)], arguments.gap)
    index, only = measure.published(arguments.corpus), arguments.only
    rows = [(path, row["objective"]) for path, row in index.items() if row["path"].startswith("qp/")]
    return report([row for row in rows if not only or measure.name_of(row[0]) in only], arguments.gap)


if __name__ == "__main__":
    main()
