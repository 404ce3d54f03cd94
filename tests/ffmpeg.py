"""The ffmpeg command, as the maker of inputs and the independent reader of outputs."""

import re
import subprocess

import imageio_ffmpeg

FFMPEG = imageio_ffmpeg.get_ffmpeg_exe()


def ffmpeg(*args, input=b""):
    """Its stdout. It must succeed, and log no error."""
    done = run_ffmpeg(*args, input=input)
    # x265 and SVT-AV1 print their settings whatever ffmpeg's log level is.
    errors = [line for line in done.stderr.splitlines() if line and not re.match(rb"x265 |Svt|encoded ", line)]
    assert not errors, errors
    return done.stdout


def ffmpeg_log(*args, input=b"", level="info", check=True):
    return run_ffmpeg(*args, input=input, level=level, check=check).stderr.decode(errors="replace")


def run_ffmpeg(*args, input=b"", level="error", check=True):
    """A string that starts with a dash is split at its spaces, a list gives its words, and all else is one word."""
    command = [FFMPEG, "-hide_banner", "-nostdin", "-y", "-v", level, *(word for arg in args for word in _words(arg))]
    done = subprocess.run(command, input=input, capture_output=True, timeout=300)
    assert done.returncode == 0 or not check, done.stderr.decode(errors="replace")
    return done


def _words(arg):
    if isinstance(arg, list):
        return map(str, arg)
    return arg.split() if isinstance(arg, str) and arg[:1] in ("-", "") else [str(arg)]
