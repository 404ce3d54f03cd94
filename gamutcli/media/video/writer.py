"""Opening whichever writer an output needs, so that the file appears whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from gamutcli.errors import FileError, Notify, UsageError
from gamutcli.media.atomic import Backups, replacing
from gamutcli.media.formats import PIPE
from gamutcli.media.video import y4m
from gamutcli.media.video.delivery import Delivery
from gamutcli.media.video.frame_buffer import FrameBuffer, Writer
from gamutcli.media.video.one_rate import OneRateWriter, uneven_notice
from gamutcli.media.video.output import Output
from gamutcli.media.video.pipes import Sink
from gamutcli.media.video.track import EncodingError, Source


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
    notify: Notify = lambda text: None,
) -> Iterator[Writer]:
    """The block must run `finish` to its end. `source` has the streams to carry. Raises FileError or UsageError."""
    if path == PIPE and os.isatty(1):
        raise UsageError("-: stdout is a terminal; pipe it into a command, or name a file")
    with ExitStack() as stack:
        temporary = None if path == PIPE else stack.enter_context(replacing(path, backups))
        try:
            with ExitStack() as inner:
                writer, complete = _open(temporary, delivery, source, threads, notify, inner)
                inner.callback(writer.close)
                if delivery.repeats_frames:
                    text = uneven_notice(delivery.output.container.name, delivery.output.track.fps)
                    writer = OneRateWriter(writer, delivery.timing, lambda: notify(text))
                yield writer
            if temporary and complete:
                complete(temporary)
        except EncodingError as error:
            raise FileError(path, str(error)) from None
        except BrokenPipeError:
            raise FileError(path, "the pipe was closed before the last frame; see the command that reads it") from None
        except OSError as error:
            raise FileError(path, f"cannot write: {error.strerror or error}") from None


def _open(
    path: str | None,
    delivery: Delivery,
    source: Source | None,
    threads: int,
    notify: Notify,
    stack: ExitStack,
) -> tuple[Writer, Callable[[str], None] | None]:
    """With what is still to be done to the file once it is closed."""
    output, external = delivery.output, delivery.external
    if delivery.is_own_y4m:
        return Y4mWriter(Sink(stack.enter_context(open(path, "wb")).fileno() if path else 1), output), None
    from gamutcli.media.video.external.writer import ExternalWriter
    from gamutcli.media.video.muxer import Muxer, complete_file
    from gamutcli.media.video.read_back import read_back
    from gamutcli.media.video.remuxer import Remuxer
    from gamutcli.media.video.source import AvSource

    remuxer = None
    if isinstance(source, AvSource):
        stream_map = delivery.piped if external and not external.source else delivery.stream_map
        container = external.first_container(output.container) if external else output.container
        remuxer = stack.enter_context(closing(Remuxer(source, stream_map, container, delivery.window, notify)))
    writer = ExternalWriter(path, delivery, remuxer) if external else Muxer(path or Sink(1), output, remuxer, threads)

    def complete(path: str) -> None:
        if not (external and "metadata" in external.decides):
            complete_file(path, output, remuxer)
        read_back(path, delivery, writer.written, notify)

    return writer, complete
