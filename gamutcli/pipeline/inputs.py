"""Opening an input to look at it, and keeping it safe from what is written about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress

from gamutcli.errors import FileError, UsageError
from gamutcli.media.formats import PIPE
from gamutcli.media.frames import Reader, open_reader
from gamutcli.media.sequence_names import input_pattern
from gamutcli.pipeline.encodings import read_options
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.routes import identity_of, input_shape


@contextmanager
def opened(path: str, options: Options) -> Iterator[Reader]:
    input_shape(path)
    with closing(open_reader(path, read_options(options))) as reader:
        yield reader


def check_outputs(outputs: Iterable[str], inputs: Iterable[str]) -> None:
    """Raise UsageError if an output is an input, or a frame of one, by any path or link."""
    existing = {identity_of(path): path for path in outputs}
    existing.pop(None, None)
    for path in _files(inputs) if existing else ():
        if output := existing.get(identity_of(path)):
            raise UsageError(f"{output}: this is an input; give the output another name")


def _files(inputs: Iterable[str]) -> Iterator[str | int]:
    for path in inputs:
        if pattern := input_pattern(path):
            with suppress(FileError):  # it fails aloud when it is opened
                yield from map(pattern.path, pattern.numbers())
        else:
            yield 0 if path == PIPE else path
