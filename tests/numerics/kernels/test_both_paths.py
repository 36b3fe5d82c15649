"""The same planted answers with the compiled kernels and without them."""

import os
import subprocess
import sys

import pytest

import certsoc
from certsoc.numerics import kernels
from certsoc.search.ipm import precision as table
from certsoc.study import generate


@pytest.fixture(params=["multiword", "mpfr"])
def long_floats(request, monkeypatch):
    if request.param == "mpfr":
        monkeypatch.setattr(kernels, "native", None)
    elif kernels.native is None:
        pytest.skip("the kernels are not built")
    return request.param


@pytest.mark.parametrize(("level", "kind"), [("folding", "interior"), ("deflated", "empty"), ("long", "interior")])
def test_twins_past_float64(long_floats, level, kind, monkeypatch):
    monkeypatch.setattr(table, "suits_dense", lambda *_: level == "folding")
    monkeypatch.setattr(table, "_DEAR", 0 if level == "deflated" else 10**9)
    instance = generate("twins", digits=22, blocks=8, kind=kind)
    result = certsoc.interior(instance.problem)
    assert (result.status, result.statistics.arithmetic) == (instance.status, long_floats)


def test_a_narrow_gap(long_floats):
    instance = generate("optimal", blocks=8, digits=0)
    result = certsoc.solve(instance.problem, gap="1e-30")
    assert result.lower <= instance.value <= result.upper
    assert (result.status, result.statistics.arithmetic) == ("optimal", long_floats)


@pytest.mark.parametrize("blocks", [2, 7])
def test_mpfr_takes_over_from_the_longest_words(blocks):
    instance = generate("twins", blocks=blocks, digits=150 if blocks == 2 else 300)
    result = certsoc.interior(instance.problem)
    assert (result.status, result.statistics.arithmetic) == (instance.status, "mpfr")


@pytest.mark.parametrize("precision", [100, 300])
def test_the_ceiling_holds_between_the_lengths_of_words(precision):
    result = certsoc.interior(generate("twins", blocks=3, digits=120).problem, precision=precision)
    assert (result.status, result.statistics.precision) == ("undecided", precision)


@pytest.mark.parametrize("setting", ["0", "1"])
def test_the_version_says_which_path_it_is(setting):
    environment = os.environ | {"CERTSOC_KERNELS": setting, "CERTSOC_THREADS": "3"}
    script = [sys.executable, "-m", "certsoc", "--version"]
    first, second = subprocess.check_output(script, env=environment, text=True).splitlines()
    assert first == f"certsoc, version {certsoc.__version__}"
    if setting == "0":
        assert second == "no compiled kernels"
    elif kernels.native:
        assert second.startswith("compiled kernels") and second.endswith("3 threads")
