"""Opening whichever writer an output needs, so that the file appears whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Protocol

from gamutcli.errors import FileError, UsageError
from gamutcli.media.atomic import Backups, replacing
from gamutcli.media.formats import PIPE
from gamutcli.media.video import y4m
from gamutcli.media.video.delivery import Delivery
from gamutcli.media.video.frame_buffer import FrameBuffer
from gamutcli.media.video.output import Output
from gamutcli.media.video.pipes import Sink
from gamutcli.media.video.track import EncodingError, Source


class Writer(Protocol):
    def write(self, buffer: FrameBuffer) -> None: ...

    def finish(self) -> Iterator[None]:
        """Writes what is left, with pauses at which the caller may give up."""

    def close(self) -> None: ...


class Y4mWriter:
    def __init__(self, sink: Sink, output: Output) -> None:
        self._sink = sink
        sink.write(y4m.format_header(output.track))

    def write(self, buffer: FrameBuffer) -> None:
        self._sink.write(y4m.FRAME)
        self._sink.write(buffer.memory.data)

    def finish(self) -> Iterator[None]:
        return iter(())

    def close(self) -> None:
        self._sink.closed = True


@contextmanager
def writing(
    path: str,
    delivery: Delivery,
    source: Source | None,
    threads: int,
    backups: Backups | None = None,
    notify: Callable[[str], None] = lambda text: None,
) -> Iterator[Writer]:
    """The block must run `finish` to its end. `source` has the streams to carry. Raises FileError or UsageError."""
    if path == PIPE and os.isatty(1):
        raise UsageError("-: stdout is a terminal; pipe it into a command, or name a file")
    with ExitStack() as stack:
        temporary = None if path == PIPE else stack.enter_context(replacing(path, backups))
        try:
            with ExitStack() as inner:
                yield inner.enter_context(closing(_open(temporary, delivery, source, threads, inner)))
            if temporary and not delivery.external and delivery.output.container.muxer in ("matroska", "webm"):
                from gamutcli.media.video.matroska import write_display_size

                write_display_size(temporary, delivery.output.track)
        except EncodingError as error:
            raise FileError(path, str(error)) from None
        except BrokenPipeError:
            raise FileError(path, "the pipe was closed before the last frame; see the command that reads it") from None
        except OSError as error:
            raise FileError(path, f"cannot write: {error.strerror or error}") from None


def _open(path: str | None, delivery: Delivery, source: Source | None, threads: int, stack: ExitStack) -> Writer:
    output = delivery.output
    if delivery.is_own_y4m:
        return Y4mWriter(Sink(stack.enter_context(open(path, "wb")).fileno() if path else 1), output)
    from gamutcli.media.video.external.writer import ExternalWriter
    from gamutcli.media.video.muxer import Muxer
    from gamutcli.media.video.remuxer import Remuxer
    from gamutcli.media.video.source import AvSource

    remuxer, external, stream_map = None, delivery.external, delivery.stream_map
    if isinstance(source, AvSource):
        if external and not external.source:
            stream_map = delivery.piped
        container = external.first_container(output.container) if external else output.container
        remuxer = stack.enter_context(closing(Remuxer(source, stream_map, container, delivery.window)))
    if external:
        return ExternalWriter(path, external, output, delivery.stream_map, remuxer)
    return Muxer(path or Sink(1), output, remuxer, threads)
