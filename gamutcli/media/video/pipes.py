"""Unbuffered input and output, for files and pipes alike."""

from __future__ import annotations

import io
import os
import select
import stat
import sys
from contextlib import suppress

from gamutcli.errors import FileError, UsageError
from gamutcli.media.formats import PIPE

_PIPE_BYTES = (
    1 << 20
)  # the most that Linux allows without privilege; its 64 kB default wakes both sides 16 times as often


class Input:
    """A file or a pipe whose first bytes can be looked at before a reader is chosen."""

    def __init__(self, path: str) -> None:
        self.path, self._ahead = path, b""
        self._interrupt: KeyboardInterrupt | None = None
        if path == PIPE and os.isatty(0):
            raise UsageError("-: stdin is a terminal; pipe Y4M or NUT into it, or name a file")
        try:
            self.file = io.FileIO(0, "r", closefd=False) if path == PIPE else io.FileIO(path)
        except OSError as error:
            raise FileError(path, f"cannot read: {error.strerror}") from None
        self.is_pipe = path == PIPE or not stat.S_ISREG(os.fstat(self.file.fileno()).st_mode)
        if self.is_pipe:
            _widen(self.file)

    def peek(self, size: int) -> bytes:
        self._ahead = self.read_all(size) + self._ahead
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        """For PyAV, which would swallow Ctrl-C: it ends the input instead, and waits for `raise_interrupt`."""
        memory = bytearray(size)
        try:
            return b"" if self._interrupt else bytes(memory[: self._read_some(memoryview(memory))])
        except KeyboardInterrupt as interrupt:
            self._interrupt = interrupt
            return b""

    def raise_interrupt(self) -> None:
        if self._interrupt:
            raise self._interrupt

    def read_all(self, size: int) -> bytes:
        memory = bytearray(size)
        return bytes(memory[: self.fill(memoryview(memory))])

    def fill(self, memory: memoryview) -> int:
        """Returns the number of bytes read, which falls short only at the end."""
        done = 0
        while done < len(memory) and (count := self._read_some(memory[done:])):
            done += count
        return done

    def _read_some(self, memory: memoryview) -> int:
        if self._ahead:
            given, self._ahead = self._ahead[: len(memory)], self._ahead[len(memory) :]
            memory[: len(given)] = given
            return len(given)
        try:
            while (count := self.file.readinto(memory)) is None:  # the other process made the pipe non-blocking
                select.select([self.file], [], [])
        except OSError as error:
            raise FileError(self.path, f"cannot read: {error.strerror}") from None
        return count

    def close(self) -> None:
        self.file.close()


class Sink:
    """Writes all that it is given to a descriptor that it does not own, and cannot seek."""

    def __init__(self, descriptor: int) -> None:
        self._file = io.FileIO(descriptor, "w", closefd=False)
        self.closed = False
        _widen(self._file)

    def write(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        while rest and not self.closed:
            count = self._file.write(rest)
            if count is None:
                select.select([], [self._file], [])
            rest = rest[count or 0 :]


def _widen(file: io.FileIO) -> None:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
