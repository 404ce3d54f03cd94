"""Telling a file that gamutmap wrote from a user's original, in any format and without changing a byte of it.

The mark is a digest of the file's content, so it lapses when the file is edited or replaced. It is an extended
attribute. Where there are none (NFS 3, macOS, Windows), it is the digits below 10 ms of the modification time.
"""

from __future__ import annotations

import os
import sys
import zlib
from contextlib import suppress

_ATTRIBUTE = "user.gamutmap.written"
# A larger file is sampled, to spare reading a film twice. Its mark then also lapses when its time changes.
_BLOCKS, _BLOCK_BYTES = 64, 64 * 1024
_TICK_NS, _WINDOW_NS = 100, 10_000_000  # NTFS and SMB keep times in such ticks


def mark_as_ours(path: str) -> None:
    """For a finished file. One that takes no mark will be treated as an original."""
    with suppress(OSError):
        status = os.stat(path)
        digest = _digest(path, status.st_size)
        if sys.platform == "linux":
            with suppress(OSError):
                os.setxattr(path, _ATTRIBUTE, _attribute(digest, status))
                return
        later = (_time_digits(digest) - status.st_mtime_ns) % _WINDOW_NS  # never earlier, or it might seem stale
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns + later))


def is_ours(path: str) -> bool:
    """Whether the file is as gamutmap wrote it."""
    with suppress(OSError):
        status = os.stat(path)
        digest = _digest(path, status.st_size)
        if status.st_mtime_ns % _WINDOW_NS == _time_digits(digest):
            return True
        if sys.platform == "linux":
            return os.getxattr(path, _ATTRIBUTE) == _attribute(digest, status)
    return False


def _digest(path: str, size: int) -> int:
    digest = zlib.crc32(size.to_bytes(8))
    last = max(size - _BLOCK_BYTES, (_BLOCKS - 1) * _BLOCK_BYTES)
    with open(path, "rb") as file:
        for block in range(_BLOCKS):
            if (start := last * block // (_BLOCKS - 1)) >= size:
                break
            file.seek(start)
            digest = zlib.crc32(file.read(_BLOCK_BYTES), digest)
    return digest


def _attribute(digest: int, status: os.stat_result) -> bytes:
    sampled = status.st_size > _BLOCKS * _BLOCK_BYTES
    return b"%08x %d %d" % (digest, status.st_size, status.st_mtime_ns if sampled else 0)


def _time_digits(digest: int) -> int:
    """An odd number of ticks, which no time of a coarser clock (a camera's card, an archive) can end in."""
    return (digest % (_WINDOW_NS // _TICK_NS) | 1) * _TICK_NS
