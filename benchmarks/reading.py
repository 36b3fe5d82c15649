"""Time and memory of reading a problem, against its size, beside the MPS reader of HiGHS.

    python benchmarks/reading.py [ENTRIES ...]

Each reading runs in a process of its own. Time is CPU time, and memory is the growth of the peak resident size (Linux).
"""

import math
import tempfile
from pathlib import Path

import highspy
import numpy as np
import scipy.io
import scipy.sparse
from measure import best, isolated, print_header, print_row, start

import certsoc

PER_COLUMN = 10


def write_files(folder: Path, entries: int) -> dict[str, Path]:
    """One LP in each format. Its entries are all different and have 17 digits, which is the slow case."""
    rng = np.random.default_rng(0)
    n, m = entries // PER_COLUMN, entries // PER_COLUMN // 2
    row = ((rng.integers(m, size=(n, 1)) + np.arange(PER_COLUMN) * (m // PER_COLUMN)) % m).ravel()
    col, value = np.repeat(np.arange(n), PER_COLUMN), rng.normal(size=n * PER_COLUMN)
    b, c = rng.normal(size=m), rng.normal(size=n)
    triples = list(zip(row.tolist(), col.tolist(), value.tolist(), strict=True))
    cbf = ["VER", "1", "OBJSENSE", "MIN", "VAR", f"{n} 1", f"L+ {n}", "CON", f"{m} 1", f"L= {m}"]
    cbf += ["OBJACOORD", str(n), *(f"{j} {v}" for j, v in enumerate(c.tolist()))]
    cbf += ["ACOORD", str(len(triples)), *(f"{i} {j} {v}" for i, j, v in triples)]
    cbf += ["BCOORD", str(m), *(f"{i} {-v}" for i, v in enumerate(b.tolist()))]
    mps = ["NAME", "ROWS", " N cost", *(f" E r{i}" for i in range(m)), "COLUMNS"]
    for place, (i, j, v) in enumerate(triples):
        if place % PER_COLUMN == 0:
            mps.append(f" x{j} cost {c[j]}")
        mps.append(f" x{j} r{i} {v}")
    mps += ["RHS", *(f" rhs r{i} {v}" for i, v in enumerate(b.tolist())), "ENDATA"]
    terms: list[list[str]] = [[] for _ in range(m)]
    for i, j, v in triples:
        terms[i].append(f"{'-' if v < 0 else '+'} {abs(v)} x{j}")
    lp = ["Minimize", *(f" {v:+} x{j}" for j, v in enumerate(c.tolist())), "Subject To"]
    lp += [*(f" r{i}: {' '.join(terms[i])} = {v}" for i, v in enumerate(b.tolist())), "End"]
    sdpa = [str(n), "1", str(-m), " ".join(map(str, c.tolist()))]
    sdpa += [f"{j + 1} 1 {i + 1} {i + 1} {v}" for i, j, v in triples]
    texts = {"LP": lp, "MPS": mps, "CBF": cbf, "SDPA": sdpa, "MPS, dense QUADOBJ": dense_quadratic(rng, entries)}
    paths = {name: folder / f"{place}.{name[:3].lower()}" for place, name in enumerate(texts)}
    for name, lines in texts.items():
        paths[name].write_text("\n".join(lines) + "\n")
    paths["SeDuMi"] = folder / "lp.mat"
    a = scipy.sparse.csc_array((value, (row, col)), shape=(m, n))
    scipy.io.savemat(paths["SeDuMi"], {"A": a, "b": b, "c": c, "K": {"l": n}})
    return paths


def dense_quadratic(rng: np.random.Generator, entries: int) -> list[str]:
    """One triangle of a positive definite matrix. Order 1,000 has 500,000 entries."""
    n = math.isqrt(2 * entries)
    q = (rng.normal(size=(n, n)) + 4 * math.sqrt(n) * np.eye(n)).tolist()
    lines = ["NAME", "ROWS", " N cost", "COLUMNS", *(f" x{j} cost 1" for j in range(n)), "QUADOBJ"]
    return [*lines, *(f" x{i} x{j} {q[i][j]}" for i in range(n) for j in range(i, n)), "ENDATA"]


def highs_read(path: Path) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError


def fastest(read, path: Path) -> dict[str, float]:
    """Of three readings."""
    return min((isolated(lambda: best(read, path, most=1)[0]) for _ in range(3)), key=lambda row: row["cpu"])


def compare(folder: Path, entries: int) -> None:
    paths = isolated(lambda: write_files(folder, entries))  # so that no reader inherits the memory that this frees
    rows = {name: fastest(certsoc.read, path) for name, path in paths.items()}
    rows["HiGHS, MPS"] = peer = fastest(highs_read, paths["MPS"])
    for name, row in rows.items():
        seconds, memory = row["cpu"], row["memory"]
        each = f"{seconds / entries * 1e6:.1f}", f"{memory / entries * 1e6:.0f}"
        print_row(name, f"{entries:,}", f"{seconds:.2f}", f"{memory:.0f}", *each, f"{seconds / peer['cpu']:.1f}")


if __name__ == "__main__":
    parser = start(__doc__)
    parser.add_argument("entries", nargs="*", type=int, default=[500_000, 1_000_000])
    sizes = parser.parse_args().entries
    print_header("reader", "entries", "seconds", "MB", "µs an entry", "bytes an entry", "times HiGHS")
    for entries in sizes:
        with tempfile.TemporaryDirectory() as folder:
            compare(Path(folder), entries)
