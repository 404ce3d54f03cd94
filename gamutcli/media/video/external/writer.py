"""Encoding by an external ffmpeg, which reads the mapped frames from a pipe as NUT."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

from gamutcli.media.video import moov
from gamutcli.media.video.containers import NUT
from gamutcli.media.video.delivery import Delivery, ExternalFfmpeg
from gamutcli.media.video.external.command import input_arguments, output_arguments, specified
from gamutcli.media.video.frame_buffer import FrameBuffer
from gamutcli.media.video.libav import file_url, tidy
from gamutcli.media.video.muxer import Muxer, freeform_items, muxer_options, video_metadata
from gamutcli.media.video.output import Output
from gamutcli.media.video.pipes import Sink
from gamutcli.media.video.remuxer import Remuxer
from gamutcli.media.video.track import EncodingError, Tags


def _command(external: ExternalFfmpeg, delivery: Delivery, remuxer: Remuxer | None, stack: ExitStack) -> list[str]:
    output, marked = delivery.output, "metadata" not in external.decides
    words = [external.path, *input_arguments(external, delivery)]
    metadata = {":s:v:0": video_metadata(output, remuxer, display_size=False, marked=marked)}
    if remuxer:
        words += ["-disposition:v:0", str(int(remuxer.video_disposition))]
        metadata[""] = {"timecode": remuxer.timecode} if remuxer.timecode else {}
    stream_map = delivery.stream_map
    if remuxer and remuxer.cover_art and output.container.muxer == "matroska":  # mapped, it would become a video track
        stream_map = tuple(entry for entry in stream_map if entry.index not in remuxer.cover_art)
        for place, index in enumerate(remuxer.cover_art, sum(entry.kind == "attachment" for entry in stream_map)):
            name, media_type, data = remuxer.attachment(index)
            picture = stack.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
            picture.write(data)
            picture.flush()
            words += ["-attach", file_url(picture.name)]
            metadata[f":s:t:{place}"] = {"filename": name, "mimetype": media_type}
    if remuxer and marked:
        metadata[""] |= moov.items_placeholder(freeform_items(output, remuxer))
        for entry, specifier in specified(stream_map):
            metadata[f":s:{specifier}"] = remuxer.placeholders(entry.index, output.container)
    words += [
        word for of, pairs in metadata.items() for pair in pairs.items() for word in (f"-metadata{of}", "=".join(pair))
    ]
    video_index = remuxer.video_index if remuxer else 0
    return words + output_arguments(external, output, stream_map, video_index, muxer_options(output, remuxer))


def _piped(output: Output) -> Output:
    """Raw video has no place for closed captions, so those travel in lossless H.264."""
    if not output.takes_captions:
        return replace(
            output, container=NUT, track=replace(output.track, codec="rawvideo"), encoder="rawvideo", options=()
        )
    track = replace(output.track, codec="h264", tags=Tags(), fields=None, stereo=None)
    return replace(
        output, container=NUT, track=track, encoder="libx264", options=(("preset", "ultrafast"), ("qp", "0"))
    )


class ExternalWriter:
    def __init__(self, path: str | None, delivery: Delivery, remuxer: Remuxer | None) -> None:
        """`path` is None for stdout. `remuxer` feeds the pipe, unless ffmpeg reads the source itself."""
        external = delivery.external
        assert external is not None
        self._name, self._path = os.path.basename(external.path), path
        with ExitStack() as stack:
            self._log = stack.enter_context(tempfile.TemporaryFile())
            try:
                command = [*_command(external, delivery, remuxer, stack), file_url(path) if path else "pipe:1"]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=self._log if path else None, stderr=self._log, bufsize=0
                )
            except OSError as error:
                raise EncodingError(f"cannot start {external.path}: {error.strerror}") from None
            stack.callback(self._end_process)
            assert self._process.stdin is not None
            with self._heeding():
                self._muxer = Muxer(
                    Sink(self._process.stdin.fileno()),
                    _piped(delivery.output),
                    None if external.source else remuxer,
                    1,
                    external.delay,
                )
            self.written = self._muxer.written
            stack.callback(self._muxer.close)
            self._stack = stack.pop_all()

    @contextmanager
    def _heeding(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(5)
            raise self._failure() from None

    def _failure(self) -> EncodingError:
        status = self._process.returncode
        if not status:
            return EncodingError(f"{self._name} stopped reading before the last frame; to cut a clip, use --frames")
        self._log.seek(0)
        lines = self._log.read(1 << 16).decode(errors="replace").splitlines()
        first = next((line for line in lines if line.strip() and not re.search(r"\[(info|warn)", line)), "no message")
        how = f"was killed by signal {-status}" if status < 0 else f"failed with status {status}"
        return EncodingError(f"{self._name} {how}: {tidy(re.sub(r' @ 0x[0-9a-f]+', '', first))}")

    def write(self, buffer: FrameBuffer) -> None:
        with self._heeding():
            self._muxer.write(buffer)

    def finish(self) -> Iterator[None]:
        with self._heeding():
            yield from self._muxer.finish()
        assert self._process.stdin is not None
        self._process.stdin.close()
        while self._process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0.1)
            yield
        if self._process.returncode:
            raise self._failure()
        if self._path and not os.path.getsize(self._path):
            raise EncodingError(f"{self._name} wrote no video")

    def _end_process(self) -> None:
        with self._process:  # closes its pipe and waits for it
            self._process.kill()

    def close(self) -> None:
        self._stack.close()
