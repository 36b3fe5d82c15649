"""A study on disk: study.json, results.csv and certificates/.

A run is finished once its line of results.csv is whole. The certificate is written before it, and lines are only
appended, so whatever stops a study can leave no more than part of one line, which the next start removes.
"""

import csv
import json
import os
import platform
import sys
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from certsoc.errors import InputError
from certsoc.files import write_atomically, writing
from certsoc.study import table
from certsoc.study.peers import PEERS
from certsoc.study.plan import Plan
from certsoc.study.table import Row

FORMAT, VERSION = "certsoc-study", 1
MANIFEST, RESULTS, CERTIFICATES = "study.json", "results.csv", "certificates"
_LIBRARIES = ("certsoc", "numpy", "scipy", "python-flint", "gmpy2", "mpmath", "qdldl")


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"is not a study: its {MANIFEST} cannot be read ({error.strerror})", str(folder)) from None
    except (ValueError, RecursionError):
        raise InputError("is damaged: it is not JSON", str(path)) from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f'is not a JSON object with "format": "{FORMAT}"', str(path))
    if manifest.get("version") != VERSION:
        raise InputError(f"its version is {manifest.get('version')!r}, and this certsoc reads {VERSION}", str(path))
    for name, kind in (("settings", dict), ("sha256", dict), ("versions", list), ("runs", int)):
        if not isinstance(manifest.get(name), kind):
            raise InputError(f"is damaged: {name} is missing or of the wrong type", str(path))
    return manifest


def read_rows(folder: Path) -> Iterator[tuple[int, Row]]:
    """Each finished run, with the offset of its line."""
    path, number = folder / RESULTS, 1
    try:
        with path.open("rb") as file:
            names = table.cells(file.readline())
            offset = file.tell()
            for line in file:
                number += 1
                if line.endswith(b"\n") and line.strip():
                    yield offset, table.decode(names, line)
                offset += len(line)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(path)) from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"the row is damaged: {error}", str(path), number) from None


class Journal:
    """The finished runs of a study that is being made. It keeps eight bytes a run in memory."""

    def __init__(self, folder: Path, file: BinaryIO, runs: int) -> None:
        self._folder, self._file = folder, file
        with (folder / RESULTS).open("rb") as lines:
            self._columns = table.cells(lines.readline())
        self._offsets = array("q", [0]) * runs
        self.finished = 0
        for offset, row in read_rows(folder):
            if not 0 <= row["run"] < runs or row["run"] in self:
                raise InputError(f"run {row['run']} is repeated, or no part of this study", str(folder / RESULTS))
            self._offsets[row["run"]] = offset
            self.finished += 1

    def __contains__(self, number: int) -> bool:
        return self._offsets[number] > 0

    def __getitem__(self, number: int) -> Row:
        with (self._folder / RESULTS).open("rb") as file:
            file.seek(self._offsets[number])
            return table.decode(self._columns, file.readline())

    def add(self, row: Row) -> None:
        if certificate := row.get("certificate"):
            row = row | {"certificate": f"{CERTIFICATES}/{row['run']}.json.gz"}
            write_atomically(self._folder / row["certificate"], certificate)
        self._offsets[row["run"]] = _append(self._file, table.encode(row, self._columns))
        self.finished += 1


@contextmanager
def opened(folder: Path, plan: Plan, sha256: dict[str, str]) -> Iterator[Journal]:
    """Starts a study, or takes up one that has the same settings and at most as many seeds."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / RESULTS).exists() and (folder / RESULTS).stat().st_size and not (folder / MANIFEST).exists():
            raise InputError(f"has a {RESULTS} that is no part of a study; choose another folder", str(folder))
        file = (folder / RESULTS).open("a+b", buffering=0)
    with file:
        _lock(file, folder)
        _write_manifest(folder, plan, sha256)
        with writing(folder):
            (folder / CERTIFICATES).mkdir(exist_ok=True)
            _drop_torn_line(file, folder / RESULTS)
        yield Journal(folder, file, plan.runs)


def _append(file: BinaryIO, line: bytes) -> int:
    with writing(file.name):
        offset = file.seek(0, os.SEEK_END)
        while line:
            line = line[file.write(line) :]
        os.fsync(file.fileno())
    return offset


def _drop_torn_line(file: BinaryIO, path: Path) -> None:
    with path.open("rb") as lines:
        first = lines.readline()
        if not table.header().startswith(first) and first != table.header(table.FIRST_COLUMNS):
            raise InputError("its columns have been changed, so the study cannot go on", str(path), 1)
        lines.seek(0)
        whole = sum(len(line) for line in lines if line.endswith(b"\n"))
    file.truncate(whole)
    if not whole:
        _append(file, table.header())


def _lock(file: BinaryIO, folder: Path) -> None:
    """The lock ends with the process. Where the system has none, as on some network disks, there is no guard."""
    with suppress(ImportError, OSError):
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another study is running in this folder", str(folder)) from None


def _write_manifest(folder: Path, plan: Plan, sha256: dict[str, str]) -> None:
    settings, versions = plan.settings, [_versions(plan.settings["peers"])]
    earlier = read_manifest(folder) if (folder / MANIFEST).exists() else None
    if earlier is not None:
        for name, value in settings.items():
            before = earlier["settings"].get(name)
            if before != value and not (name == "seeds" and isinstance(before, int) and before < value):
                cause = f"holds a study with {name} {before}, not {value}; repeat its settings or choose another folder"
                raise InputError(cause, str(folder))
        for name, digest in sha256.items():
            if earlier["sha256"].get(name) != digest:
                raise InputError(f"has changed since the study in {folder} began", name)
        versions = earlier["versions"] + [entry for entry in versions if entry not in earlier["versions"]]
    manifest = {"format": FORMAT, "version": VERSION, "runs": plan.runs, "settings": settings}
    manifest |= {"sha256": sha256, "versions": versions}
    if manifest != earlier:
        write_atomically(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")


def _versions(peers: list[str]) -> dict[str, str]:
    from importlib import metadata

    versions = {"python": platform.python_version(), "platform": f"{sys.platform} {platform.machine()}"}
    for package in (*_LIBRARIES, *filter(None, (PEERS[name].package for name in peers))):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
