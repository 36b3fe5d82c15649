"""Does a study of 1,000 runs keep two cores busy, with memory that does not grow? Needs psutil and a quiet machine.

Busy is the CPU time of the study and its workers over twice the wall time, start-up included. Memory is their
resident total after each tenth of the runs. Its growth is the median rise in a tenth, which a library that a worker
loads once does not affect.
"""

import argparse
import itertools
import os
import statistics
import sys
import tempfile
import time

import psutil

from certsoc import study

WORKERS, LEAST_BUSY, MOST_GROWTH = 2, 0.8, 0.02


def resident_megabytes() -> float:
    this = psutil.Process()
    return sum(process.memory_info().rss for process in (this, *this.children())) / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    seeds = max(1, parser.parse_args().runs // 4)
    memory = {}

    def sample(finished: int, runs: int) -> None:
        if finished and finished % max(1, runs // 10) == 0:
            memory[finished] = resident_megabytes()

    with tempfile.TemporaryDirectory() as folder:
        start, cpu_before = time.perf_counter(), sum(os.times()[:4])
        sweep = {"family": "twins", "kind": ["interior", "empty"], "digits": [2, 6], "seeds": seeds}
        results = study.run(folder, workers=WORKERS, progress=sample, **sweep)
        seconds, cpu = time.perf_counter() - start, sum(os.times()[:4]) - cpu_before
        proved = sum(row["verdict"] == "right" for row in results)
    busy, totals = cpu / (WORKERS * seconds), list(memory.values())
    rise = statistics.median(after - before for before, after in itertools.pairwise(totals))
    print(f"{proved} of {results.planned} runs proved in {seconds:.1f} s, with {WORKERS} cores {busy:.0%} busy")
    print(f"memory in MB: {' '.join(f'{total:.1f}' for total in totals)}; median rise {rise:.2f}")
    return int(proved < results.planned or busy < LEAST_BUSY or 10 * rise > MOST_GROWTH * totals[0])


if __name__ == "__main__":
    sys.exit(main())
