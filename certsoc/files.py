"""Writing a file so that it is either whole or as it was."""

import gzip
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from certsoc.errors import InputError


def require_writable(output: str, inputs: Iterable[str] = (), flag: str = "-o") -> None:
    """Before the work, so that it is not lost."""
    if output in ("", "-"):
        raise InputError(f"{flag} needs the name of a file")
    if os.path.isdir(output):
        raise InputError("cannot be written: it is a folder", output)
    if not Path(output).parent.is_dir():
        raise InputError("cannot be written: its folder does not exist", output)
    if os.path.isfile(output) and any(os.path.exists(name) and os.path.samefile(name, output) for name in inputs):
        raise InputError("is an input, and would be overwritten", output)


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Gzips the content when the name ends in .gz."""
    data = content.encode() if isinstance(content, str) else content
    if os.fspath(path).lower().endswith(".gz"):
        data = gzip.compress(data, compresslevel=6, mtime=0)
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(8)}.part"
    with writing(path):
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device must not be replaced
            Path(path).write_bytes(data)
            return
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", os.fspath(path)) from error
