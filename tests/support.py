"""What the tests of every part share."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
MEDIA = Path(os.environ.get("GAMUTMAP_MEDIA") or ROOT.parent / "shared" / "media")
GAMUTMAP = str(Path(sys.executable).with_name("gamutmap"))
needs_media = pytest.mark.skipif(not MEDIA.is_dir(), reason="the real test media is not beside the checkout")


def colour_science():
    """The independent oracle, imported without its warnings about optional packages."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import colour
    return colour


def run_gamutmap(*args, **options):
    """The installed command in a process of its own, for signals, pipes and what libraries print."""
    return subprocess.run([GAMUTMAP, *map(str, args)], **{"capture_output": True, "timeout": 300} | options)
