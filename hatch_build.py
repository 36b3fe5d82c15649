"""Adds the compiled kernels to the wheel. Where they cannot be compiled, the wheel is pure Python and still works."""

import runpy
import subprocess
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Kernels(BuildHookInterface):
    def initialize(self, version, build_data):
        package = Path(self.root, "certsoc", "numerics", "kernels")
        self.scratch = tempfile.TemporaryDirectory()
        is_in_place = version == "editable"
        try:
            built = runpy.run_path(package / "build.py")["build"](
                package if is_in_place else Path(self.scratch.name), []
            )
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"certsoc is installed without its compiled kernels: {error}")
            return
        if not is_in_place:
            build_data["force_include"][str(built)] = f"certsoc/numerics/kernels/{built.name}"
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version, build_data, artifact_path):
        self.scratch.cleanup()
