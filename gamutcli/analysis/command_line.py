"""The command line that makes one of a comparison's results."""

from __future__ import annotations

import os
import shlex

from gamutcli.mappers.parameters import spell
from gamutcli.media.formats import kind_of
from gamutcli.pipeline.options import Options

_FLAGS = {"source": "--from", "target": "--to"}
_CARRIED = (
    *("source", "from_transfer", "from_peak", "from_range", "from_matrix", "content", "white", "max_pixels"),
    *("ocio", "gain_map", "layer", "data_layers", "light_layers", "tone"),
    *("target", "to_transfer", "to_peak"),
)


def output_name(path: str, label: str) -> str:
    """A file of the input's kind, in the current folder. A prefix leaves a frame pattern as it is."""
    name = f"{label}-{os.path.basename(path)}"
    return name if kind_of(name) else f"{name}.png"


def command_line(path: str, options: Options, label: str) -> str:
    """For a POSIX shell, in the folder where `compare` ran. It converts the whole input, not the one frame."""
    words = ["gamutmap", os.path.join(os.curdir, path) if path.startswith("-") else path]
    words += [output_name(path, label), "--algo", options.algo]
    for key, value in options.settings.items():
        words += ["--set", f"{key}={spell(value)}"]
    defaults = Options()
    for name in _CARRIED:
        value = getattr(options, name)
        if name == "target" or (name == "white" and options._white_given) or value != getattr(defaults, name):
            for each in value if isinstance(value, tuple) else (value,):
                words += [_FLAGS.get(name, f"--{name.replace('_', '-')}"), spell(each)]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """A page cannot carry a control character or a stray byte, so those are written as $'\\ooo' (POSIX.1-2024)."""
    if word.isprintable():
        return shlex.quote(word)
    plain = (char if char.isprintable() and char not in "'\\" else _octal(char) for char in word)
    return f"$'{''.join(plain)}'"


def _octal(char: str) -> str:
    return "".join(f"\\{byte:03o}" for byte in os.fsencode(char))
