"""Files that are not plain ASCII: packed ones, archives, and those in Unicode or in a legacy code page."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from typing import Any

from certsoc.errors import InputError
from certsoc.limits import enforce_unpacked

_OPENERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_ARCHIVES = {"zip": rb"PK\x03\x04", "Zstandard": rb"\x28\xb5\x2f\xfd", "7z": rb"7z\xbc\xaf", "tar": rb"(?s).{257}ustar"}
_KEPT = 1 << 26
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Windows-1252, with the five bytes that it leaves out taken from Latin-1: different names stay different.
_LEGACY = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def inflated(data: bytes, packing: str, stored: int, allowance: int) -> bytes:
    """Large content is measured before any of it is kept, so that a refusal takes little memory."""
    packed, chunks, size = io.BytesIO(data), [], 0
    try:
        with _OPENERS[packing](packed) as file:
            while chunk := file.read(1 << 20):
                size += len(chunk)
                enforce_unpacked(size, min(packed.tell(), stored), "the unpacked file", allowance)
                if size <= _KEPT:
                    chunks.append(chunk)
        return b"".join(chunks) if size <= _KEPT else _OPENERS[packing](io.BytesIO(data)).read(size)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the {packing} data are damaged or cut short ({error})") from None


def decoded(data: bytes, source: str, blank: str) -> str:
    """`blank` takes the place of a legacy code page's no-break space."""
    for name, magic in _ARCHIVES.items():
        if re.match(magic, data) and (name != "tar" or b"\0" in data[:257]):
            raise InputError(f"is a {name} archive; unpack it first", source)
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"is not text, or is damaged {encoding.upper()}", source) from None
    table: Any = _LEGACY.replace("\xa0", blank)
    return codecs.charmap_decode(data.removeprefix(codecs.BOM_UTF8), "strict", table)[0]


def is_legacy(data: bytes) -> bool:
    """Whether `decoded` takes it for Windows-1252."""
    if data.isascii() or _wide_encoding(data):
        return False
    try:
        data.decode()
    except UnicodeDecodeError:
        return True
    return False


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the mark, or else by where the zero bytes of ASCII characters fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zeros = [head[place::4].count(0) > len(head) / 16 for place in range(4)]
    if zeros[1] and zeros[2]:
        return "utf-32-be" if head[0] == 0 else "utf-32-le"
    if any(zeros):
        return "utf-16-be" if zeros[0] or zeros[2] else "utf-16-le"
    return None
