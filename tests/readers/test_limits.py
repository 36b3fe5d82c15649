"""A small file cannot make a reader, or the digest, take much memory."""

import bz2
import gzip
import io
import tracemalloc

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import certsoc
from certsoc.errors import InputError, InputWarning

CBF = "VER\n3\nOBJSENSE\nMIN\n"
TALL = scipy.sparse.csc_array((10**6, 1))


def mat(**variables):
    scipy.io.savemat(file := io.BytesIO(), variables, do_compression=True)
    return file.getvalue()


def squares(count):
    return "min\nst\n" + "".join(f"[x{j}^2]<1\n" for j in range(count)) + "end"


REFUSED = {
    "variables": lambda: f"{CBF}VAR\n99999999 1\nF 99999999\n",
    "variables and rows": lambda: f"{CBF}VAR\n4000000 1\nF 4000000\nCON\n4000000 1\nQ 4000000\n",
    "CBF blocks": lambda: f"{CBF}PSDVAR\n20\n" + "3000\n" * 20,
    "SDPA blocks": lambda: "1\n20\n" + "3000 " * 20 + "\n1\n",
    "diagonal block": lambda: "1\n1\n-99999999\n1\n",
    "sparse shape": lambda: mat(A=scipy.sparse.csc_array((9 * 10**7, 1)), K={"l": 1}),
    "SeDuMi cone": lambda: mat(A=[], K={"l": 9 * 10**7}),
    "SeDuMi blocks": lambda: mat(A=[], K={"s": [3000] * 20}),
    "bounded variables": lambda: mat(A=[], K={"l": 10**6}, ub=TALL),
    "linprog variables": lambda: mat(f=TALL),
    "MOSEK blocks": lambda: mat(a=1, blc=1, bardim=3000),
    "packed ones": lambda: mat(A=np.ones((2000, 2000), np.uint8), K={"l": 2000}),
    "packed terms": lambda: gzip.compress(b"min\n" + b"+x" * 10**7 + b"\nend"),
    "sum with a long number": lambda: gzip.compress(b"min 1e-99999 x" + b"+x" * 30_000 + b"\nend"),
    "long numbers by section": lambda: gzip.compress(b"min\n" + (b"st\n" + b"x<1e99999\n" * 500) * 9 + b"end"),
    "quadratic rows": lambda: gzip.compress(b"min\nst\n" + b"[x^2]<1\n" * 12_000 + b"end"),
    "packed twice": lambda: gzip.compress(gzip.compress(b"min\n" + b"+x" * 10**7 + b"\nend", 1)),
}


def peak_of(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def saved(content, folder):
    (path := folder / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize("name", REFUSED)
def test_a_small_file_that_asks_for_much_is_refused_in_little_memory(name, tmp_path):
    path = saved(REFUSED[name](), tmp_path)

    def read():
        with pytest.raises(InputError, match=r"past the limit of \d+.*CERTSOC_MAX_(DECLARED|EXPANSION)"):
            certsoc.read(path)

    assert path.stat().st_size < 25_000 and peak_of(read) < 10**8


@pytest.mark.parametrize(
    ("text", "what"), [("min x\n" + "gen x\n" * 500 + "end", "sections"), (squares(1000), "quadratics")], ids=range(2)
)
def test_parts_that_cost_more_than_their_bytes_are_counted(text, what, tmp_path, monkeypatch):
    monkeypatch.setenv("CERTSOC_MAX_DECLARED", "0")
    with pytest.raises(InputError, match=f"the number of {what}"):
        certsoc.read(saved(bz2.compress(text.encode()), tmp_path))


@pytest.mark.parametrize(("terms", "value", "copies"), [(3000, "1", 1), (100, "1e99999", 1), (1, "1", 100)])
def test_squares_that_are_large_when_multiplied_out_stay_cones(terms, value, copies, tmp_path):
    n = max(terms, 10**6 * (copies > 1))
    entries = [f"{i} {n + i} 1\n{copies + 3 * i} {n + i} 1\n" for i in range(copies)]
    entries += [f"{copies + 3 * i + 2} {j} {value}\n" for i in range(copies) for j in range(terms)]
    text = (
        f"{CBF}VAR\n{n + copies} 1\nF {n + copies}\nCON\n{4 * copies} {copies + 1}\nL- {copies}\n" + "QR 3\n" * copies
    )
    text += f"ACOORD\n{copies * (terms + 2)}\n{''.join(entries)}BCOORD\n{copies}\n"
    text += "".join(f"{copies + 3 * i + 1} 0.5\n" for i in range(copies))
    comment = f"# certsoc: the last {copies} variables stand for the squares of quadratics\n"
    with pytest.warns(InputWarning, match="read as the cones that stand for them.*CERTSOC_MAX_DECLARED"):
        problem = certsoc.read(saved(comment + text, tmp_path))
    assert problem.shape == (4 * copies, n + copies)


def test_the_entries_of_a_cone_with_a_long_weight_count_as_work(tmp_path, monkeypatch):
    monkeypatch.setenv("CERTSOC_MAX_FACTORING", "10000")
    text = "min t\nst\n" + "[ x^2 - {} t^2 ] <= 0\n" * 30 + "end"
    assert certsoc.read(saved(text.replace("{}", "0.7"), tmp_path)).shape[1] == 2
    with pytest.raises(InputError, match="CERTSOC_MAX_FACTORING"):
        certsoc.read(saved(text.replace("{}", "7e999"), tmp_path))


def test_the_limit_grows_with_the_file_and_can_be_raised(tmp_path, monkeypatch):
    text = f"{CBF}VAR\n50000 1\nF 50000\n"
    monkeypatch.setenv("CERTSOC_MAX_DECLARED", "1000")
    with pytest.raises(InputError, match="line 6: the number of variables and rows, 50000, is past"):
        certsoc.read(saved(text, tmp_path))
    assert certsoc.read(saved(text + "#" * 250, tmp_path)).shape == (0, 50000)
    monkeypatch.setenv("CERTSOC_MAX_DECLARED", "50000")
    assert certsoc.read(saved(text, tmp_path)).shape == (0, 50000)


@pytest.mark.parametrize(
    "text",
    [
        "min 1e-99999 x\nst\n" + "+".join(f"x{j}" for j in range(2000)) + "<1\nend",
        "min\nst\n1e-99999 x<1\nbounds\n" + "".join(f"x{j}<1\n" for j in range(2000)) + "end",
        f"{CBF}PSDVAR\n1\n1\nVAR\n2000 1\nF 2000\nCON\n1 1\nL= 1\nFCOORD\n1\n0 0 0 0 1e-99999\nACOORD\n2000\n"
        + "".join(f"0 {j} 1\n" for j in range(2000)),
    ],
    ids=range(3),
)
@pytest.mark.filterwarnings("ignore::certsoc.errors.InputWarning")
def test_one_long_denominator_is_not_shared_by_all_entries(text, tmp_path):
    # The memory of GMP's numbers is not traced, so their lengths are added up.
    conic = certsoc.read(saved(text, tmp_path))._conic
    numbers = [*conic.a.entries.num, *conic.c.num]
    assert sum(number.numerator.bit_length() + number.denominator.bit_length() for number in numbers) < 10**6
