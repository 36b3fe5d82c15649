"""Where the rows, bounds and cones of an MPS file went in its Problem."""

from dataclasses import dataclass

from certsoc.exact import Array, Vector


@dataclass(frozen=True, eq=False)
class Layout:
    """The file's variables and rows come first in the Problem, in order. The rest are described here.

    An added linear row has the sign of the row or variable that it limits: it is a'x - limit, in L+ for a lower limit
    and in L- for an upper one. An index of -1 means that there is no such row.
    """

    variables: int  # how many the file has
    rows: int  # how many the file has, without its N rows
    free_rows: tuple[str, ...]  # the names of the N rows, among them the objective
    upper_row: Array  # by file row: the added row for the upper limit of a range
    lower_bound: Array  # by file variable: the added row; both are the same row if the variable is fixed
    upper_bound: Array
    member_row: Array  # by file variable: its row in the first CSECTION that lists it
    # Only in pickles of certsoc 0.1: by auxiliary variable s, the first of the rows (s, p, w) that say s >= w^2 / 2p.
    square_row: Array
    cone_row: Array  # by file row: the first row of the cone that stands for a quadratic row
    cone_scale: Vector  # by file row: its limit minus its activity is this times the determinant of that cone
    square_places: tuple[tuple[int, int], ...] = ()  # each quadratic's row, and how many rows came before its section
