import itertools
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from certsoc.errors import InputError
from certsoc.exact.numerals import NumeralError, approximate_text, exact_text, parse, parse_lines, rational, rounded


@pytest.fixture(autouse=True, params=[0, 30])
def few(request, monkeypatch):
    """Short lists go through NumPy too."""
    monkeypatch.setattr("certsoc.exact.numerals._FEW", request.param)


def parse_all(texts):
    return parse_lines("".join(text + "\n" for text in texts))


def random_decimal(rng):
    whole, fractional = ("".join(rng.choices("0012345679", k=rng.choice([0, 1, 3, 25]))) for _ in range(2))
    digits = rng.choice([f"{whole}.{fractional}", whole]) if whole else f".{fractional}0"
    exponent = rng.choice(["", "", f"e{rng.randint(-40, 40)}", f"E+{rng.randint(0, 40):03}"])
    return rng.choice(["", "+", "-"]) + digits + exponent


@pytest.mark.parametrize("others", [[], ["-2/3"], ["1e-1500"]])
def test_many_numbers_at_once_agree_with_fractions(others):
    rng = random.Random(1)
    texts = [random_decimal(rng) for _ in range(3000 if others else 20_000)] + others
    assert parse_all(texts).fractions() == list(map(Fraction, texts))


def test_every_short_text_is_a_number_exactly_when_python_says_so():
    for length in range(5):
        for text in map("".join, itertools.product("10.e-+/", repeat=length)):
            try:
                expected = Fraction(text)
            except (ValueError, ZeroDivisionError):
                with pytest.raises(NumeralError) as caught:
                    parse_all(["1", "1", text])
                assert caught.value.index == 2
            else:
                assert parse(text) == expected == parse_all([text]).at(0)


@pytest.mark.parametrize("text", ["nan", "inf", "0x10", "1_0", " 1", "\u0661", "1,5", "1/0"])
def test_what_is_no_plain_number_is_refused(text):
    with pytest.raises(NumeralError, match="not a finite number"):
        parse_all([text])


def test_numbers_longer_than_python_converts_are_read():
    assert parse_all(["1" + "0" * 6000 + ".5"]).at(0) == 10**6000 + Fraction(1, 2)


@pytest.mark.parametrize("start", ["", "1/", "1e"])
def test_a_long_text_that_fails_at_its_end_does_not_hang(start):
    with pytest.raises(InputError, match="not a finite number"):
        parse(start + "1" * 900_000 + "x")


def test_limits_refuse_and_can_be_changed(monkeypatch):
    with pytest.raises(InputError, match="CERTSOC_MAX_EXPONENT"):
        parse_all(["1e999999999"])
    monkeypatch.setenv("CERTSOC_MAX_EXPONENT", "200000")
    assert parse("1e-200000") * 10**200000 == 1
    monkeypatch.setenv("CERTSOC_MAX_DIGITS", "150")
    with pytest.raises(InputError, match="CERTSOC_MAX_DIGITS"):
        parse_all(["1" * 200])


def test_many_huge_numbers_are_refused():
    with pytest.raises(InputError, match="CERTSOC_MAX_EXPANSION"):
        parse_all(["1e99999", "1e-99999"] * 50_000)


def test_one_tiny_number_does_not_lengthen_the_others():
    vector = parse_all(["1"] * 5000 + ["1e-99999"])
    assert vector.at(5000) * 10**99999 == 1
    assert vector.num[0] == 1


def test_python_numbers_keep_their_exact_value():
    assert rational(0.1) == Fraction(3602879701896397, 2**55)
    assert rational(" 0.1 ") == rational(Decimal("0.1")) == rational(Fraction(1, 10)) == mpq(1, 10)
    assert rational(np.float32(0.5)) * rational(np.uint8(200)) == 100


def test_printing_is_exact_and_rounding_goes_the_way_asked():
    rng = random.Random(2)
    for _ in range(300):
        value = mpq(Fraction(random_decimal(rng))) / rng.choice([1, 1, 3, 64])
        assert Fraction(exact_text(value)) == value
        low, high = rounded(value, 5, up=False), rounded(value, 5, up=True)
        assert low <= value <= high
        assert high - low <= abs(value) / 10**4
    assert approximate_text(mpq(3, 10**400)) == "3e-400"
