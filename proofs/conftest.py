"""Runs Coq for the tests that need it, and skips them where it is missing."""

import shutil
import subprocess
from pathlib import Path

import pytest

PROOFS = Path(__file__).resolve().parent / "coq"


@pytest.fixture
def coqc():
    """Compiles a file, with nothing but Coq's standard library unless options say so."""
    if shutil.which("coqc") is None:
        pytest.skip("coqc is not installed")

    def compile_file(path, *options):
        command = ["coqc", "-noglob", *options, path.name]
        return subprocess.run(command, cwd=path.parent, capture_output=True, text=True, timeout=3000)

    return compile_file


@pytest.fixture
def with_proofs(coqc, tmp_path):
    """Compiles a text after the built proofs, which saves compiling them again."""
    built = PROOFS / "Sound.vo"
    if not built.exists() or built.stat().st_mtime < max(source.stat().st_mtime for source in PROOFS.glob("*.v")):
        pytest.skip("the Coq proofs are not built or are out of date: run make -C proofs/coq")

    def compile_text(text):
        path = tmp_path / "cases.v"
        path.write_text(f"From Certsoc Require Import Sound.\nOpen Scope Q_scope.\n{text}\n")
        return coqc(path, "-Q", PROOFS, "Certsoc")

    return compile_text
