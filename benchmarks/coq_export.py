"""How large a certificate can Coq check? Prints the CPU time and memory that coqc takes on exported files.

Each problem has cones Q of dimension 5, half as many inequalities as variables, and both bounds. Its data have three
decimal digits. The x and y have numerators of the given length over a shared denominator. The first line is a
tiny problem, which shows the time that every file spends on the checker's own proofs.
`--matrix ORDER BITS` measures one dense definite matrix with entries of that length instead.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from random import Random

import numpy as np

from certsoc import Certificate, Problem, check
from certsoc.exact import Matrix, Vector, fraction
from certsoc.writers.coq import coq_text

DIMENSION = 5
# Variables, entries in a row, bits.
SIZES = [(10, 5, 64), (300, 10, 1000), (300, 10, 10000), (300, 300, 1000), (3000, 10, 64)]


def planted(n: int, per_row: int, bits: int) -> tuple[Problem, Certificate]:
    """Minimise c'x with Ax + b >= 0, where x and c - A'y lie well inside the cones and y >= 0."""
    rng, m = Random(0), n // 2

    def long_numbers(values: list[int]) -> Vector:
        denominator = rng.getrandbits(bits) | 1 << bits | 1
        return Vector.of(value + Fraction(rng.getrandbits(bits), denominator) for value in values)

    def rounded_up(vector: Vector) -> Vector:
        return Vector.of(-(-value // 1) for value in vector.fractions())

    columns = np.array([rng.sample(range(n), per_row) for _ in range(m)]).ravel()
    entries = Vector.of(Fraction(rng.choice((-1, 1)) * rng.randint(1, 999), 100) for _ in columns)
    a = Matrix.of((m, n), np.repeat(np.arange(m), per_row), columns, entries)
    axis = [DIMENSION * (j % DIMENSION == 0) for j in range(n)]
    x, y = long_numbers(axis), long_numbers([0] * m)
    b, c = rounded_up(-(a @ x)), rounded_up(a.T @ y) + Vector.of(axis)
    problem = Problem(a, b, c, variable_cones=[("Q", DIMENSION)] * (n // DIMENSION), row_cones=[("L+", m)])
    return problem, Certificate("bounds", problem.digest, fraction(-b.dot(y)), fraction(c.dot(x)), x=x, y=y)


def definite(order: int, bits: int) -> tuple[Problem, Certificate]:
    rng = Random(0)
    x = Vector.of(
        order * (i == j) + Fraction(rng.getrandbits(bits), 2**bits) for i in range(order) for j in range(i + 1)
    )
    problem = Problem(None, variable_cones=[("PSD", len(x))])
    return problem, Certificate("feasible", problem.digest, x=x)


def compile_file(text: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "proof.v").write_text(text)
        coqc = subprocess.Popen(["coqc", "proof.v"], cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(coqc.pid, 0)
    if status:
        sys.exit("coqc failed")
    return f"{len(text) / 1e6:7.2f} {usage.ru_utime + usage.ru_stime:8.0f} {usage.ru_maxrss / 1e6:7.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, nargs=3, action="append", metavar=("VARIABLES", "PER_ROW", "BITS"))
    parser.add_argument("--matrix", type=int, nargs=2, metavar=("ORDER", "BITS"))
    options = parser.parse_args()
    if options.matrix:
        print("file MB  seconds      GB", compile_file(coq_text(*definite(*options.matrix))), sep="\n")
        return
    sizes = options.size or SIZES
    print("variables  entries    bits file MB  seconds      GB")
    for n, per_row, bits in sizes:
        problem, certificate = planted(n, per_row, bits)
        if not (report := check(problem, certificate)):
            sys.exit(str(report))
        print(f"{n:9} {n // 2 * per_row:8} {bits:7}", compile_file(coq_text(problem, certificate)), flush=True)


if __name__ == "__main__":
    main()
