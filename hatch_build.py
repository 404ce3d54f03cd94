"""The wheel's build hook: the C kernels go in where a compiler works, and the wheel is pure Python where none does."""

import os
import runpy
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

build = runpy.run_path(str(Path(__file__).parent / "gamutcli/_kernels/build.py"))["build"]


class KernelsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        try:
            libraries = build() if version == "editable" else build(Path(self._scratch.name))
        except OSError as error:
            print(f"The C kernels are left out, and clips will run on NumPy: {error}", file=sys.stderr)
            return
        if version != "editable":
            build_data["force_include"] |= {str(path): f"gamutcli/_kernels/{path.name}" for path in libraries}
            platform = os.environ.get("_PYTHON_HOST_PLATFORM") or sysconfig.get_platform()
            build_data.update(pure_python=False, tag=f"py3-none-{platform.replace('-', '_').replace('.', '_')}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
