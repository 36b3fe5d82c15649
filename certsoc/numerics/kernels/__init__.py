"""The compiled kernels of the search, if they were built. The checker never uses them. See docs/search.md."""

import importlib
import os
from typing import Any

from certsoc.errors import InputError

_MOST_THREADS = 8  # by default; the factorisations here seldom have work for more


def _load() -> Any:
    if os.environ.get("CERTSOC_KERNELS") == "0":
        return None
    try:
        return importlib.import_module(f"{__name__}._native")
    except ImportError:
        return None


native = _load()


def threads() -> int:
    """Read at each use, so that a program can change it between two solves."""
    if asked := os.environ.get("CERTSOC_THREADS"):
        if not (asked.isdecimal() and len(asked) < 5 and int(asked) > 0):
            raise InputError(f"CERTSOC_THREADS must be a whole number from 1 to 9999, not {asked!r}")
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    shared = os.environ.get("OMP_NUM_THREADS", "")  # which job schedulers and pools of workers set
    return max(1, min(cores, int(shared) if shared.isdecimal() else _MOST_THREADS))


def description() -> str:
    if native is None:
        return "no compiled kernels"
    instructions, count = " with AVX2" if native.allow_avx2(True) else "", threads()
    return f"compiled kernels{instructions}, {count} {'thread' if count == 1 else 'threads'}"
