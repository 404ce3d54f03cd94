"""Netpbm's PBM, PGM and PPM. Pillow reads those of 8 bits, and OpenImageIO the deeper ones, which Pillow would cut."""

from __future__ import annotations

import re

import numpy as np

from gamutcli.media.formats import extension
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Source
from gamutcli.media.stills.storage import STRAIGHT, Depth

_HEADER_BYTES = 2**16
_WORD = re.compile(rb"(?:\s|#[^\r\n]*+)*+([^\s#]{1,40})[\s#]")
_COMMENT = re.compile(rb"# *([^\r\n]*)")


class Reader(Source):
    def open(self) -> None:
        kind = int(self.file.read(1, 1))
        is_bilevel, self.grey = kind in (1, 4), kind not in (3, 6)
        words, start = self.header_words(3 if is_bilevel else 4)
        self.width, self.height = self.admit(int(words[1]), int(words[2]))
        if not 0 < (top := 1 if is_bilevel else int(words[3])) < 2**16:
            raise ValueError(f"its largest value is {top}")
        self.depth = Depth(8 if top < 256 else 16)
        row = self.width * (1 if self.grey else 3)
        row_bytes = (
            -(-row // 8) if kind == 4 else row * self.depth.dtype.itemsize if kind > 4 else row
        )  # text, at least
        self.file.need(start + row_bytes * self.height)

    def header_words(self, count: int) -> tuple[list[bytes], int]:
        """And where the samples start."""
        header, words, place = self.file.read(0, min(self.file.size, _HEADER_BYTES)), list[bytes](), 0
        while len(words) < count:
            if not (found := _WORD.match(header, place)):
                raise EOFError
            words.append(found[1])
            place = found.end(1)
        if comments := _COMMENT.findall(header, 0, place):
            self.metadata.text["Comment"] = b"\n".join(comments).decode("utf-8", "replace")
        return words, place + 1

    def read(self, threads: int) -> Raster:
        if self.depth.bits == 8:
            from gamutcli.media.stills import pillow

            pixels = pillow.decode(self.file.read(), self.width, self.height, "L" if self.grey else "RGB")
            return Raster.of(pixels, self.depth, STRAIGHT)
        from gamutcli.media.stills import oiio

        with oiio.opened(self.path) as image:
            if (image.spec().width, image.spec().height) != (self.width, self.height):
                raise ValueError("its pixels contradict its header")
            pixels = oiio.read_rows(image, 0, 0, range(self.height), range(1 if self.grey else 3), self.depth.dtype)
        return Raster.of(pixels, self.depth, STRAIGHT)


def write(path: str, picture: Picture, output: Output) -> None:
    """The extension chooses among the three; .pnm takes any."""
    raster, ending = picture.raster, extension(path)
    samples, top = raster.samples, raster.depth.top
    if ending in (".pgm", ".pbm") and (samples != samples[..., :1]).any():
        raise OSError(f"{ending} holds no colour; choose .ppm")
    if ending == ".pbm" and ((samples > 0) & (samples < top)).any():
        raise OSError(".pbm holds black and white alone; choose .pgm")
    output.note_untagged()
    kind = {".pbm": 4, ".pgm": 5, ".ppm": 6}.get(ending, 5 if raster.grey else 6)
    comments = "".join(f"# {line}\n" for line in picture.metadata.text.get("Comment", "").splitlines())
    header = f"P{kind}\n{comments}{raster.size[1]} {raster.size[0]}\n" + (f"{top}\n" if kind > 4 else "")
    samples = np.broadcast_to(samples, (*raster.size, 3)) if kind == 6 else samples[..., 0]
    with open(path, "wb") as file:
        file.write(header.encode("utf-8", "replace"))
        for row in samples:
            file.write((np.packbits(row == 0) if kind == 4 else row.astype(row.dtype.newbyteorder(">"))).tobytes())
