"""Compiles the kernels. Running this file, with any flags for the compiler, does it in place. `pip install` calls it.

It imports nothing of certsoc, whose dependencies are absent while a wheel is built.
"""

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
_FLAGS = [
    "-std=c++17",
    "-O2",
    "-fno-tree-vectorize",
    "-fPIC",
    "-pthread",
    "-fvisibility=hidden",
    "-ffp-contract=fast",
    "-Wno-psabi",
]
_LINKING = ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]


def build(folder: Path, flags: list[str]) -> Path:
    """Raises OSError or CalledProcessError where there is no GCC or Clang, or no Python headers."""
    compiler = shlex.split(os.environ.get("CXX") or "c++")
    headers = {sysconfig.get_path("include"), sysconfig.get_path("platinclude"), np.get_include()}
    command = [*compiler, *_FLAGS, *shlex.split(os.environ.get("CXXFLAGS", "")), *flags]
    target = folder / f"_native{sysconfig.get_config_var('EXT_SUFFIX')}"
    with tempfile.TemporaryDirectory(dir=folder) as scratch, ThreadPoolExecutor(2) as pool:

        def compiled(source: Path) -> str:
            output = f"{scratch}/{source.stem}.o"
            subprocess.run([*command, *(f"-isystem{path}" for path in headers), "-c", source, "-o", output], check=True)
            return output

        objects = list(pool.map(compiled, sorted(HERE.glob("src/*.cpp"))))
        subprocess.run([*command, *_LINKING, *objects, "-o", f"{scratch}/linked"], check=True)
        os.replace(f"{scratch}/linked", target)  # a process that has the old one loaded keeps it
    return target


if __name__ == "__main__":
    print(build(HERE, sys.argv[1:]))
