"""Encoding by an external ffmpeg, which reads the mapped frames from a pipe as NUT."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import av

from gamutcli.colorimetry.transfer import HLG, PQ
from gamutcli.media.cicp import transfer_of
from gamutcli.media.video.containers import NUT
from gamutcli.media.video.delivery import ExternalFfmpeg, StreamMap
from gamutcli.media.video.external.command import input_arguments, output_arguments
from gamutcli.media.video.frame_buffer import FrameBuffer
from gamutcli.media.video.libav import file_url, open_input, tidy
from gamutcli.media.video.muxer import Muxer, muxer_options
from gamutcli.media.video.output import HDR_DEPTH, Output
from gamutcli.media.video.pipes import Sink
from gamutcli.media.video.pixels import unpacked_format
from gamutcli.media.video.probe import main_video
from gamutcli.media.video.remuxer import Remuxer
from gamutcli.media.video.track import EncodingError


def _command(external: ExternalFfmpeg, output: Output, stream_map: StreamMap, remuxer: Remuxer | None) -> list[str]:
    words = [external.path, *input_arguments(external, output)]
    if remuxer:
        words += [word for pair in remuxer.video_metadata.items() for word in ("-metadata:s:v:0", "=".join(pair))]
        words += ["-disposition:v:0", str(int(remuxer.video_disposition))]
        words += ["-metadata", f"timecode={remuxer.timecode}"] if remuxer.timecode else []
    options = muxer_options(output, remuxer)
    return words + output_arguments(external, output, stream_map, remuxer.video_index if remuxer else 0, options)


class ExternalWriter:
    def __init__(
        self,
        path: str | None,
        external: ExternalFfmpeg,
        output: Output,
        stream_map: StreamMap,
        remuxer: Remuxer | None,
    ) -> None:
        """`path` is None for stdout. `remuxer` feeds the pipe, unless ffmpeg reads the source itself."""
        self._name, self._path = os.path.basename(external.path), path
        self._is_hdr = transfer_of(output.track.tags.transfer) in (PQ, HLG)
        with ExitStack() as stack:
            self._log = stack.enter_context(tempfile.TemporaryFile())
            try:
                command = [*_command(external, output, stream_map, remuxer), file_url(path) if path else "pipe:1"]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=self._log if path else None, stderr=self._log, bufsize=0
                )
            except OSError as error:
                raise EncodingError(f"cannot start {external.path}: {error.strerror}") from None
            stack.callback(self._end_process)
            assert self._process.stdin is not None
            raw = replace(
                output, container=NUT, track=replace(output.track, codec="rawvideo"), encoder="rawvideo", options=()
            )
            with self._heeding():
                self._muxer = Muxer(
                    Sink(self._process.stdin.fileno()), raw, None if external.source else remuxer, 1, external.delay
                )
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
        if self._path:
            self._check(self._path)

    def _check(self, path: str) -> None:
        """The user's options may have chosen a format that we do not read, but they may not spoil HDR."""
        if not os.path.getsize(path):
            raise EncodingError(f"{self._name} wrote no video")
        with suppress(av.FFmpegError, ValueError), open_input(path) as written:
            format = main_video(written).codec_context.format
            if self._is_hdr and format and unpacked_format(format.name).depth < HDR_DEPTH:
                raise EncodingError(f"{self._name} wrote HDR in 8 bits, which bands; give it a 10-bit -pix_fmt")

    def _end_process(self) -> None:
        with self._process:  # closes its pipe and waits for it
            self._process.kill()

    def close(self) -> None:
        self._stack.close()
