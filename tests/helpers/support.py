"""Where tests find their files."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"
CORPUS = ROOT.parent / "shared" / "corpus"


def corpus_file(name):
    """A file or folder of the public corpus, which is not part of the project."""
    if not (CORPUS / name).exists():
        pytest.skip(f"the public corpus is not beside the checkout ({name})")
    return CORPUS / name
