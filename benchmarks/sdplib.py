"""Proves semidefinite programs, beside CSDP's float solve of those in SDPA's format, as Markdown.

python benchmarks/sdplib.py FILE_OR_FOLDER... [--limit SECONDS] [--save RESULTS.jsonl]

Both times are CPU seconds and include reading the file, and certsoc's includes the check. With --save, each result is
appended as it comes, and a file that already has one is not run again.
"""

import argparse
import gzip
import json
import shutil
import subprocess
import time
from pathlib import Path

from measure import geometric_mean, isolated, ours, table

import certsoc
import certsoc.search.ipm.kkt.schur
from certsoc.exact.numerals import exact_text, rational, rounded
from certsoc.study import csdp

NO_INTERIOR = ("gpp", "qap", "hinf", "inf")  # SDPLIB's families that lack an interior on one side, or nearly


def csdp_row(path, limit):
    if ".dat-s" not in path.name or not shutil.which(csdp.PROGRAM):
        return {}
    data, runs = path.read_bytes(), []
    while len(runs) < 3 and sum(run.cpu_seconds for run in runs) < 1:
        try:
            runs.append(csdp.run(gzip.decompress(data) if path.suffix == ".gz" else data, limit))
        except subprocess.TimeoutExpired:
            return {}
    return {"csdp": min(run.cpu_seconds for run in runs), "value": runs[-1].dual and f"{runs[-1].dual:.7e}"}


def proved(path, limit):
    start = time.process_time()
    try:
        problem = certsoc.read(path)
    except certsoc.InputError:
        return {"status": "refused"}
    reading = time.process_time() - start
    row = ours(lambda: problem, "solve", gap="1e-6", time_limit=limit)
    for side in ("lower", "upper"):
        row[side] = row[side] if row[side] is None else exact_text(rounded(rational(row[side]), 9, up=side == "upper"))
    return row | {"seconds": row["seconds"] + reading}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--limit", type=float, default=120)
    parser.add_argument("--save", type=Path)
    given = parser.parse_args()
    lines = given.save.read_text().splitlines() if given.save and given.save.exists() else []
    saved = {row["name"]: row for row in map(json.loads, lines)}

    def measure(path):
        name = path.name.split(".")[0]
        if (row := saved.get(name)) is None:
            row = {"name": name} | isolated(proved, path, given.limit)
            row |= {} if row["status"] == "refused" else csdp_row(path, given.limit)
            if given.save:
                with given.save.open("a") as file:
                    print(json.dumps(row), file=file)
        row["is_proved"] = row["status"] not in ("undecided", "refused", "crashed")
        row["ratio"] = row["seconds"] / row["csdp"] if row["is_proved"] and "csdp" in row else None
        return [row.get(key) for key in columns], row

    columns = ["name", "status", "lower", "upper", "value", "rounds", "bits", "seconds", "csdp", "ratio", "peak"]
    header = ["problem", "status", "lower", "upper", "CSDP", "rounds", "bits", "s", "CSDP s", "ratio", "peak MB"]
    files = [file for path in given.paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    rows = table(header, measure, files)
    ratios = [row["ratio"] for row in rows if row["ratio"] and not row["name"].startswith(NO_INTERIOR)]
    print(f"{sum(row['is_proved'] for row in rows)} of {len(rows)} proved.")
    if ratios:
        print(f"{geometric_mean(ratios):.2f} times CSDP's time, on {len(ratios)} with an interior on both sides.")


if __name__ == "__main__":
    main()
