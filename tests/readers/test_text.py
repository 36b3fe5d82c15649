import bz2
import codecs
import gzip
import io
import lzma
import tracemalloc
import zipfile
from fractions import Fraction

import pytest

from certsoc.errors import InputError
from certsoc.readers import parse_problem, read
from certsoc.readers.text import decode, load_json, read_sized

TEXT = "* coût €\nNAME\nROWS\n N cost\nCOLUMNS\n größe cost 1.5\nENDATA\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"]
)
def test_encodings_and_line_ends(encoding, end):
    assert decode(TEXT.replace("\n", end).encode(encoding), "f") == TEXT


@pytest.mark.parametrize(("encoding", "name"), [("cp866", "ба"), ("shift_jis", "あい"), ("cp437", "más")])  # noqa: RUF001
def test_names_in_other_code_pages_stay_one_word(encoding, name):
    problem = parse_problem(f"ROWS\n N c\nCOLUMNS\n {name} c 1\n {name[::-1]} c 1\nENDATA\n".encode(encoding), "f")
    assert problem.shape == (0, 2)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packing_is_told_from_the_content(pack, tmp_path, monkeypatch):
    path, packed = tmp_path / "MODEL", pack(TEXT.encode())
    path.write_bytes(gzip.compress(packed))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert read(path).variable_names == read("-").variable_names == ["größe"]
    path.write_bytes(packed[:-9])
    with pytest.raises(InputError, match=r"MODEL: the \w+ data are damaged or cut short"):
        read(path)


def test_a_bomb_is_refused_in_little_memory(tmp_path, monkeypatch):
    (tmp_path / "bomb").write_bytes(gzip.compress(b" " * (1 << 24)) * 1000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="CERTSOC_MAX_EXPANSION"):
            read_sized(tmp_path / "bomb")
        assert tracemalloc.get_traced_memory()[1] < 2 * 10**8
    finally:
        tracemalloc.stop()
    monkeypatch.setenv("CERTSOC_MAX_BYTES", "1000")
    with pytest.raises(InputError, match="CERTSOC_MAX_BYTES"):
        read_sized(tmp_path / "bomb")


def test_missing_files_and_directories(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="is a directory"):
        read(tmp_path)


def zipped():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("model.mps", TEXT)
    return data.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \n", "is empty"),
        (b"x,y\n1,2\n", "not a problem in the LP, MPS, CBF, SDPA or MAT format"),
        (b"A model\nMaximize\n x\nSubject To\nBounds\nEnd\n", "starts with Minimize or Maximize"),
        (b"/* a model */\nmax: 3x + 2y;\n", "lp_solve"),
        (b'{"format": "certsoc-certificate"}', "is a certificate"),
        (zipped(), "zip archive"),
        (codecs.BOM_UTF16_LE + b"V\0E", "damaged UTF-16"),
        (TEXT.encode() + b"\0", "line 8: is not text"),
    ],
)
def test_other_files_are_named(data, cause):
    with pytest.raises(InputError, match=cause):
        parse_problem(data, "f")


def test_json_numbers_are_exact():
    document = load_json('{"a": [0.1, 7, 1e-400, 1' + "0" * 5000 + '], "[[": "]\\"["}', "f")
    assert document == {"a": [Fraction(1, 10), 7, Fraction(1, 10**400), 10**5000], "[[": ']"['}
    assert type(document["a"][1]) is type(document["a"][3]) is int


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": {"a": 1},\n"b": {"a": 1},\n"a": 2}', "line 3: the key 'a' occurs twice"),
        ('["NaN", true,\nNaN]', "line 2: 'NaN' is not a finite number"),
        ("[1,\n1e999999999]", "line 2: the exponent"),
        ("[1,\n2", "line 2: not valid JSON"),
        ("\n" + "[" * 5000, "line 2: the nesting depth"),
    ],
    ids=range(5),
)
def test_bad_json_gets_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        load_json(text, "f")
