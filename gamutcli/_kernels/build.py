"""Compiling the package's C files into shared libraries, one for each vector width. It needs no other module.

They use nothing of Python's, so one wheel serves every Python version and no Python headers are needed.
"""

from __future__ import annotations

import os
import platform
import shlex
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCES = (
    "sweep.c",
    "luts.c",
    "../colorimetry/dolby_vision.c",
    "../colorimetry/tone/local_contrast.c",
    "../analysis/plane_check.c",
    "../mappers/kernel_hsv/kernel.c",
)
# In the order of `vector_level` in sweep.c. Other processors have the first alone; on arm64 that is NEON.
LEVELS = {
    "baseline": "",
    "avx2": "-mavx2 -mfma",
    "avx512": "-mavx2 -mfma -mavx512f -mavx512bw -mavx512dq -mavx512vl -mprefer-vector-width=512",
}
# Without the last two, GCC takes several instructions for each minimum and maximum.
_FLAGS = "-std=c99 -O3 -fPIC -shared -ffp-contract=fast -fno-math-errno -fno-trapping-math"
_FLAGS += " -ffinite-math-only -fno-signed-zeros"
# With these GCC spills fewer registers around the LUT's loads. A compiler that fails with them is run again without.
_TUNING = ("-fschedule-insns", "-fsched-pressure")
_SUFFIX = ".dll" if sys.platform == "win32" else ".so"


def library_path(level: str, folder: Path = HERE) -> Path:
    """The name holds a digest of the sources, so that a checkout never runs the kernels of an older one."""
    text = b"".join((HERE / name).read_bytes() for name in ("rows.h", *SOURCES)).replace(b"\r", b"")
    return folder / f"kernels-{level}-{zlib.crc32(text):08x}{_SUFFIX}"


def build(folder: Path = HERE, flags: Sequence[str] = ()) -> list[Path]:
    """With $CC and $CFLAGS. Raises OSError if not even the baseline compiles; a wider one that fails is left out."""
    if sys.byteorder != "little":
        raise OSError("the kernels are for little-endian processors")
    compiler = shlex.split(os.environ.get("CC") or ("cl" if sys.platform == "win32" else "cc"))
    is_msvc = Path(compiler[0]).stem == "cl"
    has_levels = platform.machine().lower() in ("x86_64", "amd64") and not is_msvc

    def compile_level(level: str) -> Path | None:
        sources, library = [str(HERE / name) for name in SOURCES], library_path(level, folder)
        if is_msvc:
            options = ["/nologo", "/std:c11", "/O2", "/LD", f"/I{HERE}", *sources, f"/Fe{library}"]
        else:
            options = [*_FLAGS.split(), *LEVELS[level].split(), f"-I{HERE}", *sources, "-o", str(library), "-lm"]
        command = [*compiler, *options, *shlex.split(os.environ.get("CFLAGS", "")), *flags]
        with tempfile.TemporaryDirectory() as scratch:
            run = partial(subprocess.run, cwd=scratch, capture_output=True, text=True, errors="replace")
            if level == "baseline" or (done := run([*command, *_TUNING])).returncode:
                done = run(command)
        if done.returncode and (level == "baseline" or flags):
            raise OSError(f"{compiler[0]} failed: {done.stdout}{done.stderr}")
        return None if done.returncode else library

    for old in folder.glob(f"kernels-*{_SUFFIX}"):
        old.unlink()
    with ThreadPoolExecutor() as pool:
        return [path for path in pool.map(compile_level, list(LEVELS)[: None if has_levels else 1]) if path]


if __name__ == "__main__":  # build.py [FOLDER [FLAG...]]; with no folder, in place and only if they are out of date
    try:
        if sys.argv[1:] or not library_path("baseline").exists():
            build(Path(sys.argv[1]).resolve() if sys.argv[1:] else HERE, sys.argv[2:])
    except OSError as error:
        sys.exit(f"The C kernels were not built: {error}")
