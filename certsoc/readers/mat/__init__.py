"""Problems in MAT files, under the names that SeDuMi, MOSEK or MATLAB's linprog give their data."""

from __future__ import annotations

from certsoc.errors import InputError
from certsoc.model.problem import Problem
from certsoc.readers.mat.bounded import LINPROG_NAMES, MOSEK_NAMES, read_linprog, read_mosek
from certsoc.readers.mat.container import load_mat
from certsoc.readers.mat.sedumi import SEDUMI_NAMES, read_sedumi
from certsoc.readers.mat.workspace import SHARED_NAMES, Workspace
from certsoc.readers.text import warn


def parse_mat(data: bytes, source: str, sense: str | None, stored: int) -> Problem:
    """`stored` is the size of the file."""
    try:
        space = Workspace(load_mat(data, {*SHARED_NAMES, *SEDUMI_NAMES, *MOSEK_NAMES, *LINPROG_NAMES}, stored), stored)
        if space.has("a") and space.has("blc", "buc"):
            read = read_mosek
        elif not space.has("K") and (space.has("Aeq", "Aineq") or (space.has("f") and not space.has("c", "C"))):
            read = read_linprog
        else:
            read = read_sedumi
        problem = read(space, sense or "min")
        space.account_for_the_rest()
    except InputError as error:
        raise InputError(error.cause, source) from None
    for note in space.notes:
        warn(note, source)
    return problem
