"""Reading parts of a file that cannot be trusted."""

from __future__ import annotations

import io
import struct
import threading
from typing import Any, BinaryIO


class Bytes:
    """A file's bytes, for any thread. No size that the file claims is allocated unless the file is that long."""

    def __init__(self, stream: BinaryIO | bytes) -> None:
        self._stream = io.BytesIO(stream) if isinstance(stream, bytes) else stream
        self._lock = threading.Lock()
        self.size = self._stream.seek(0, io.SEEK_END)

    def read(self, start: int = 0, count: int | None = None) -> bytes:
        count = self.size - start if count is None else count
        if start < 0 or count < 0:
            raise EOFError
        self.need(start + count)
        with self._lock:
            self._stream.seek(start)
            data = self._stream.read(count)
        if len(data) < count:
            raise EOFError
        return data

    def need(self, size: int) -> None:
        """So that a small file which claims a huge picture fails before that is allocated."""
        if size > self.size:
            raise EOFError

    def unpack(self, layout: str, start: int) -> tuple[Any, ...]:
        return struct.unpack(layout, self.read(start, struct.calcsize(layout)))

    def close(self) -> None:
        self._stream.close()
