"""Proves semidefinite programs, beside CSDP's float solve of those in SDPA's format, as Markdown.

python benchmarks/sdplib.py FILE_OR_FOLDER... [--limit SECONDS] [--save RESULTS.jsonl]

Both times are CPU seconds and include reading the file, and certsoc's includes the check. With --save, each result is
appended as it comes, and a file that already has one is not run again.
"""

import json
import math
import shutil
from pathlib import Path

from measure import UNPROVED, best, geometric_mean, isolated, name_of, solved_file, start, table, unpacked

from certsoc.deadline import OutOfTime, time_limit
from certsoc.exact.numerals import exact_text, rational, rounded
from certsoc.study.peers import run_csdp

NO_INTERIOR = ("gpp", "qap", "hinf", "inf")  # SDPLIB's families that lack an interior on one side, or nearly


def csdp_row(path, limit):
    if ".dat-s" not in path.name or not shutil.which("csdp"):
        return {}
    try:
        row, (_, _, value) = best(time_limit(limit)(run_csdp), unpacked(path))
    except OutOfTime:
        return {}
    return {"csdp": row["cpu"], "value": None if math.isnan(value) else f"{value:.7e}"}


def proved(path, limit):
    row = solved_file(path, gap="1e-6", time_limit=limit)
    for side in ("lower", "upper"):
        if row.get(side) is not None:
            row[side] = exact_text(rounded(rational(row[side]), 9, up=side == "upper"))
    return row


def main():
    parser = start(__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--limit", type=float, default=120)
    parser.add_argument("--save", type=Path)
    given = parser.parse_args()
    lines = given.save.read_text().splitlines() if given.save and given.save.exists() else []
    saved = {row["name"]: row for row in map(json.loads, lines)}

    def measure(path):
        name = name_of(path)
        if (row := saved.get(name)) is None:
            row = {"name": name} | isolated(lambda: proved(path, given.limit))
            row |= {} if row["status"] == "refused" else csdp_row(path, given.limit)
            if given.save:
                with given.save.open("a") as file:
                    print(json.dumps(row), file=file)
        row["is_proved"] = row["status"] not in UNPROVED
        row["ratio"] = row["cpu"] / row["csdp"] if row["is_proved"] and "csdp" in row else None
        return [row.get(key) for key in columns], row

    columns = ["name", "status", "lower", "upper", "value", "iterations", "bits", "cpu", "csdp", "ratio", "peak"]
    header = ["problem", "status", "lower", "upper", "CSDP", "iterations", "bits", "s", "CSDP s", "ratio", "peak MB"]
    files = [file for path in given.paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    rows = table(header, measure, files)
    ratios = [row["ratio"] for row in rows if row["ratio"] and not row["name"].startswith(NO_INTERIOR)]
    print(f"{sum(row['is_proved'] for row in rows)} of {len(rows)} proved.")
    if ratios:
        print(f"{geometric_mean(ratios):.2f} times CSDP's time, on {len(ratios)} with an interior on both sides.")


if __name__ == "__main__":
    main()
