"""The problems on which float64 gives out, or nearly does, beside Clarabel at its defaults, as Markdown.

    python benchmarks/cliffs.py [--corpus FOLDER] [twins] [stretched] [scaled] [wall] [growth] [kernels]

Times include the check, and are the best of three where a run is short. Ratios are of wall times.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as on the command line

import argparse
import copy
import math
import time
from functools import partial
from pathlib import Path

import numpy as np

import certsoc
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import arithmetic_named
from certsoc.numerics.linalg.supernodal import SupernodalLdl
from certsoc.study import generate, peers

SPARSE = {"blocks": 300, "density": 0.01}


def best(run, argument):
    """Wall and CPU seconds, and the result. Each run has a fresh copy, so that nothing cached carries over."""
    runs = []
    while len(runs) < 3 and sum(each[0] for each in runs) < 8:
        fresh, wall, cpu = copy.deepcopy(argument), time.monotonic(), time.process_time()
        result = run(fresh)
        runs.append((time.monotonic() - wall, time.process_time() - cpu, result))
    return min(runs, key=lambda each: each[0])


def compare(name, question, problem, peer_problem, target):
    wall, cpu, result = best(partial(question, time_limit=300), problem)
    peer = min(best(peers.clarabel, peer_problem)[2].seconds for _ in range(1 + (wall < 5)))
    cells = [name, result.status, result.statistics.rounds, result.statistics.precision]
    print("|", *(f"{cell} |" for cell in [*cells, *(f"{x:.3g}" for x in (wall, cpu, peer, wall / peer)), target]))


def twins(_):
    for blocks, density, digits, target in ((100, 1, 6, 1.5), (100, 1, 100, 20), (450, 0.01, 30, 20)):
        for kind in ("interior", "empty"):
            recipe = {"kind": kind, "blocks": blocks, "dim": 4, "rows": 2 * blocks, "density": density}
            problem = generate("twins", digits=digits, **recipe).problem
            name = f"{'dense' if density == 1 else 'sparse'} {2 * blocks} x {4 * blocks + 1} twin, k = {digits}, {kind}"
            compare(name, certsoc.interior, problem, peers.margin_program(problem), target)


def beside_plain(family, digits, seeds, target, recipe=SPARSE):
    """Clarabel gets the same program with no stretch and no units."""
    for seed in seeds:
        problem, plain = (generate(family, digits=each, seed=seed, **recipe).problem for each in (digits, 0))
        name = f"`{family}`, {recipe['blocks']} blocks, {digits} digits, seed {seed}"
        compare(name, partial(certsoc.solve, gap="1e-6"), problem, plain, target)


def growth(_):
    """Ten times the blocks, with as many entries in a row."""
    for family, digits in (("optimal", 0), ("optimal", 8), ("scaled", 20)):
        beside_plain(family, digits, [0], "", {"blocks": 3000, "density": 0.001})


def wall(corpus):
    problem = certsoc.read(next(corpus.glob("cbf/*/db_shear_wall.cbf*")))
    compare("db_shear_wall, gap 1e-8", partial(certsoc.solve, gap="1e-8"), problem, problem, 15)


def kernel_speeds(_):
    print("\n| bits | add | multiply | divide | dot | dense product | LDL' of order 600 |\n" + "|---" * 7 + "|")
    rng, (row, col) = np.random.default_rng(0), np.triu_indices(600)
    ldl = SupernodalLdl(600, row, col)
    for bits in kernels.native.DTYPES:
        words = arithmetic_named("long", bits)
        x, y = words.from_floats(rng.normal(size=(2, 90_000))) / 3
        square, values = x.reshape(300, 300), words.from_floats(rng.normal(size=len(row)) + 600 * (row == col)) / 3
        jobs = [(partial(operation, x, y), len(x)) for operation in (np.add, np.multiply, np.divide, np.dot)]
        jobs += [(partial(words.product, square, square), 300**3), (partial(ldl.factor, values), ldl.products())]
        nanoseconds = [best(lambda _, job=job: job(), None)[0] * 1e9 / count for job, count in jobs]
        print(f"| {bits} |", *(f"{each:.{max(0, 1 - math.floor(math.log10(each)))}f} |" for each in nanoseconds))


SETS = {
    "twins": twins,
    "stretched": lambda _: beside_plain("optimal", 8, range(3), 20),
    "scaled": lambda _: beside_plain("scaled", 20, (0, 1, 41), 5),
    "wall": wall,
    "growth": growth,
    "kernels": kernel_speeds,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=["twins", "stretched", "scaled", "wall", "kernels"])
    parser.add_argument("--corpus", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "corpus")
    arguments = parser.parse_args()
    print(kernels.description())
    print("\n| problem | status | rounds | bits | wall s | CPU s | Clarabel s | ratio | aim |\n" + "|---" * 9 + "|")
    for chosen in arguments.sets:
        SETS[chosen](arguments.corpus)
