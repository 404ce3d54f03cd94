"""GIF (version 89a). Its blocks are handled here, and Pillow codes each frame's pixels."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.stills import pillow
from gamutcli.media.stills.animation import Animation, Clock, Disposal, Patch, Rectangle, changed_area, composited
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.metadata import Metadata
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import AnimationSink, Output, Picture, Source
from gamutcli.media.stills.storage import Depth
from gamutcli.media.stills.tags import icc_claim

_IMAGE, _EXTENSION, _END = b",", b"!", b";"
_CONTROL, _COMMENT, _APPLICATION = 0xF9, 0xFE, 0xFF
_LOOP, _ICC, _XMP = (b"NETSCAPE2.0", b"ANIMEXTS1.0"), b"ICCRGBG1012", b"XMP DataXMP"
_XMP_TRAILER = bytes([1, *range(255, -1, -1), 0])  # it leads a reader of sub-blocks to the end, wherever that lands
_KEEP, _CLEAR = 1, 2
_DISPOSALS = {_CLEAR: Disposal.CLEAR, 3: Disposal.RESTORE, 4: Disposal.RESTORE}  # browsers take 4 for 3
_TICKS_A_SECOND, _SHORTEST_TICKS = 100, 2  # players show a shorter frame for a tenth of a second
_MOST_PIXELS_IN_A_BYTE = 4096  # more than LZW can reach
_COLOURS, _TRANSPARENT = 256, 1 << 24
_GREYS = np.arange(_COLOURS, dtype=np.uint8).repeat(3).tobytes()
_INTERLACED = 0x40


class Reader(Source):
    depth = Depth(8)

    def open(self) -> None:
        self._data = data = self.file.read()
        self.width, self.height, flags, aspect = self.file.unpack("<2HBxB", 6)
        self.metadata.pixel_aspect = (aspect + 15) / 64 if aspect else 1.0
        place = 13 + _palette_bytes(flags)
        self._palette = data[13:place] or _GREYS
        self._patches: list[Patch] = []
        self._plays, self._control = 1, bytes(4)
        while (kind := data[place : place + 1]) in (_IMAGE, _EXTENSION, b"\0"):
            if kind == _IMAGE:
                place = self._take_image(place + 1)
            elif kind == _EXTENSION:
                place = self._take_extension(place + 1)
            else:
                place += 1
        if kind != _END:
            if not self._patches:
                raise EOFError
            self.notices.append("it has no end marker, so later frames may be missing")
        durations = tuple(patch.duration for patch in self._patches)
        self.animate(Animation(durations, self._plays, Fraction(_SHORTEST_TICKS - 1, _TICKS_A_SECOND)))

    def _sub_blocks(self, place: int) -> tuple[list[slice], int]:
        """Each one's data, and the offset after them."""
        data, found = self._data, []
        while place < len(data) and (size := data[place]):
            found.append(slice(place + 1, place + 1 + size))
            place += 1 + size
        if place >= len(data):
            raise EOFError
        return found, place + 1

    def _take_extension(self, place: int) -> int:
        blocks, end = self._sub_blocks(place + 1)
        kind, (name, *rest) = self._data[place], [self._data[each] for each in blocks] or [b""]
        if kind == _CONTROL:
            self._control = name[:4].ljust(4, b"\0")
        elif kind == _COMMENT:
            self.metadata.text["Comment"] = b"".join([name, *rest]).decode("utf-8", "replace").rstrip("\0")
        elif kind == _APPLICATION and name in _LOOP and rest and rest[0][0] == 1:
            repeats = int.from_bytes(rest[0][1:3], "little")
            self._plays = repeats and repeats + 1
        elif kind == _APPLICATION and name == _ICC:
            self.claims = [icc_claim(b"".join(rest), grey=False)]
        elif kind == _APPLICATION and name == _XMP:
            self.metadata.xmp = self._data[blocks[0].stop : end].partition(_XMP_TRAILER[:3])[0]
        elif kind != _APPLICATION or not name.startswith(b"ImageMagick"):  # which repeats the palette's gamma
            self.metadata.stale.append(f"the extension {name[:11].decode('ascii', 'replace')!r}")
        return end

    def _take_image(self, start: int) -> int:
        *numbers, flags = self.file.unpack("<4HB", start)
        area, control, self._control = Rectangle(*numbers), self._control, bytes(4)
        self.admit(area.width, area.height, len(self._patches) + 1)
        if not self._patches:  # as in browsers, the screen grows to hold the first frame
            self.width, self.height = max(self.width, area.left + area.width), max(self.height, area.top + area.height)
        coded = start + 9 + _palette_bytes(flags)
        _, end = self._sub_blocks(coded + 1)
        if area.width * area.height > (end - start) * _MOST_PIXELS_IN_A_BYTE:
            raise EOFError
        opaque = not control[0] & 1

        def decode() -> Array:
            """As a GIF of its own, whose palette of greys gives the indices."""
            head = struct.pack("<6s2HB2x", b"GIF89a", *area[2:], 0xF7) + _GREYS
            still = head + _IMAGE + struct.pack("<4x2HB", *area[2:], flags & _INTERLACED) + self._data[coded:end] + _END
            entries = np.full((_COLOURS, 4), 255, np.uint8)
            table = (self._data[start + 9 : coded] or self._palette).ljust(3 * _COLOURS, b"\0")
            entries[:, :3], entries[control[3], 3] = np.frombuffer(table, np.uint8).reshape(-1, 3), 0
            return entries[:, : 3 if opaque else 4].take(pillow.decode(still, *area[2:], "L"), axis=0)

        duration = Fraction(int.from_bytes(control[1:3], "little"), _TICKS_A_SECOND)
        disposal = _DISPOSALS.get(control[0] >> 2 & 7, Disposal.KEEP)
        self._patches.append(Patch(area, duration, decode, opaque, True, disposal))
        return end

    def read(self, threads: int) -> Raster:
        return next(self.frames(threads))

    def frames(self, threads: int) -> Iterator[Raster]:
        return composited(self._patches, self.width, self.height, self.depth, self.grey)


def write(path: str, picture: Picture, output: Output) -> None:
    with open(path, "wb") as file:
        writer = AnimationWriter(file, output, plays=1)
        writer.add(picture, Fraction(0))
        writer.finish()


class AnimationWriter(AnimationSink):
    """A frame holds only the pixels that it changes, so a GIF's own frames keep their colours exactly.

    No frame can make a pixel transparent: the one before must clear it. So each waits for the next.
    """

    def __init__(self, file: BinaryIO, output: Output, plays: int) -> None:
        super().__init__(file, output, plays)
        self._clock = Clock(_TICKS_A_SECOND, 2**16 - 1, _SHORTEST_TICKS)
        self._shown: Array | None = None  # like the next, with each pixel as one number
        self._waiting: tuple[Array, int] | None = None  # and its duration
        self._has_alpha = False
        self._notices: dict[str, None] = {}

    def add(self, picture: Picture, duration: Fraction) -> None:
        colours = self._colours(picture.raster)
        if self._waiting is None:
            self._start(picture.metadata, picture.raster)
        else:
            self._write(
                *self._waiting, clears=bool(((colours == _TRANSPARENT) > (self._waiting[0] == _TRANSPARENT)).any())
            )
        self._waiting = colours, self._clock.ticks(duration)
        if self._clock.behind <= -_SHORTEST_TICKS:
            self._notices["GIF shows at most 50 frames a second, so it plays more slowly"] = None

    def finish(self) -> None:
        if self._waiting:
            self._write(*self._waiting, clears=False)
        self.file.write(_END)
        for text in self._notices:
            self.output.notify(text)

    def _start(self, metadata: Metadata, raster: Raster) -> None:
        file, self._has_alpha = self.file, bool(raster.alpha)
        aspect = 0 if metadata.pixel_aspect == 1 else min(max(round(64 * metadata.pixel_aspect) - 15, 1), 255)
        file.write(struct.pack("<6s2H3B6x", b"GIF89a", *raster.size[::-1], 0xF0, 0, aspect))  # with two unused colours
        if self.plays != 1:
            repeats = min(max(self.plays - 1, 0), 2**16 - 1)
            file.write(_extension(_APPLICATION, _LOOP[0], struct.pack("<BH", 1, repeats)))
        if not self.output.is_srgb and (profile := build_profile(self.output.encoding)):
            file.write(_extension(_APPLICATION, _ICC, profile))
            self._notices["few programs follow a GIF's ICC profile; for the web, give --to srgb"] = None
        if comment := metadata.text.get("Comment"):
            file.write(_extension(_COMMENT, comment.encode("utf-8", "replace")))
        if metadata.xmp:
            file.write(_extension(_APPLICATION, _XMP)[:-1] + metadata.xmp.replace(b"\0", b"") + _XMP_TRAILER)

    def _colours(self, raster: Raster) -> Array:
        red, green, blue = (raster.samples[..., place].astype(np.uint32) for place in range(3))
        colours = red << 16 | green << 8 | blue
        if raster.alpha:
            alpha = raster.samples[..., 3]
            colours[alpha < 128] = _TRANSPARENT
            if ((alpha > 0) & (alpha < 255)).any():
                self._notices["GIF has no partial transparency, so alpha is cut at one half"] = None
        return colours

    def _write(self, colours: Array, ticks: int, clears: bool) -> None:
        area = changed_area(None if clears or self._shown is None else self._shown[..., None], colours[..., None])
        patch = colours[area.slices]
        if self._shown is not None:
            changes = np.where(patch == self._shown[area.slices], _TRANSPARENT, patch)
            # With no entry left for transparency, all of it may still fit.
            patch = patch if len(np.unique(changes)) > _COLOURS >= len(np.unique(patch)) else changes
        image, transparent = self._indexed(patch)
        settings = {"duration": ticks * 10, "disposal": _CLEAR if clears else _KEEP, "include_color_table": True}
        settings |= {} if transparent is None else {"transparency": transparent}
        self.file.writelines(GifImagePlugin.getdata(image, area[:2], **settings))
        self._shown = None if clears else colours

    def _indexed(self, patch: Array) -> tuple[Image.Image, int | None]:
        """The picture with a palette, and the index that is transparent."""
        hidden, palette = patch == _TRANSPARENT, np.unique(patch)
        if len(palette) <= _COLOURS:
            indices, entries = np.searchsorted(palette, patch).astype(np.uint8), _rgb(palette[palette != _TRANSPARENT])
        else:
            self._notices["GIF holds 256 colours in a frame, so its colours are reduced and dithered"] = None
            chosen = Image.fromarray(_rgb(patch[~hidden])[None]).quantize(_COLOURS - 1, Image.Quantize.MEDIANCUT)
            indices = np.array(Image.fromarray(_rgb(patch)).quantize(palette=chosen))
            entries = np.array(chosen.getpalette(), np.uint8).reshape(-1, 3)[: _COLOURS - 1]
            indices[hidden] = len(entries)
        if len(entries) > 1 and (entries == np.arange(len(entries))[:, None]).all():
            # Pillow takes a table of the greys in order for none, and then makes RGB by the global table.
            entries[:2], indices = entries[1::-1].copy(), indices ^ (indices < 2)
        # Some programs clear to a colour unless the frame names a transparent index.
        transparent = len(entries) if hidden.any() or (self._has_alpha and len(entries) < _COLOURS) else None
        image = Image.fromarray(indices)
        image.putpalette(entries.tobytes() + bytes(0 if transparent is None else 3))
        return image, transparent


def _rgb(colours: Array) -> Array:
    return np.stack([(colours >> shift).astype(np.uint8) for shift in (16, 8, 0)], axis=-1)


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


def _extension(kind: int, *parts: bytes) -> bytes:
    """Each part starts a sub-block."""
    blocks = (part[start : start + 255] for part in parts for start in range(0, len(part), 255))
    return _EXTENSION + bytes([kind]) + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0"
