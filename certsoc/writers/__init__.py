"""The files that certsoc writes: CBF, certificates, solutions and Coq."""

import os
import re

from certsoc.errors import InputError
from certsoc.files import write_atomically
from certsoc.model.problem import Problem, require_problem
from certsoc.readers.text import warn
from certsoc.writers.cbf import cbf_text


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Writes CBF, gzipped if the name ends in .gz. Nothing is rounded: 1/3 is written as 1/3, with a warning."""
    require_problem(problem)
    if ending := re.search(r"\.(mps|lp|mat|dat-s|bz2|xz|zip)(\.gz)?$", os.fspath(path), re.IGNORECASE):
        raise InputError(f"certsoc writes only CBF: use the ending .cbf or .cbf.gz, not {ending[0]}", os.fspath(path))
    text = cbf_text(problem)
    if "/" in text:
        warn("some numbers are no finite decimals and are written p/q, which only certsoc reads", os.fspath(path))
    write_atomically(path, text)
