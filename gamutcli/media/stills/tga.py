"""TGA (Truevision, version 2.0). Its header and extension area are handled here.

Pillow writes the pixels. OpenImageIO reads them, since Pillow fails where a run goes on into the next row.
"""

from __future__ import annotations

import struct

from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Source
from gamutcli.media.stills.storage import PREMULTIPLIED, STRAIGHT, Depth
from gamutcli.media.stills.tags import gamma_claim

_HEADER = struct.Struct("<3B2xHB4x2H2B")
_FOOTER, _SIGNATURE = struct.Struct("<2I18s"), b"TRUEVISION-XFILE.\0"
# The extension area: its size, author, comments, software, pixel aspect, gamma, and what alpha means.
_EXTENSION = struct.Struct("<H41s324s59x41s7x2H2H12xB")
_ALPHAS = {3: STRAIGHT, 4: PREMULTIPLIED}
_TEXTS = ("Comment", "Author", "Description", "Software")  # the first is the image ID
_GREY, _RUN_LENGTH, _LONGEST_RUN = 3, 8, 128


class Reader(Source):
    depth = Depth(8)

    def open(self) -> None:
        label, mapped, kind, entries, entry_bits, width, height, bits, flags = self.file.unpack(_HEADER.format, 0)
        self.width, self.height = self.admit(width, height)
        self.grey, is_packed, pixel_bytes = kind & ~_RUN_LENGTH == _GREY, bool(kind & _RUN_LENGTH), -(-bits // 8)
        least = width * height // _LONGEST_RUN * (1 + pixel_bytes) if is_packed else width * height * bits // 8
        self.file.need(_HEADER.size + label + mapped * entries * -(-entry_bits // 8) + least)
        self.metadata.coding["compression"] = "rle" if is_packed else "none"
        # Many programs fill a fourth byte with alpha and do not count its bits; others count them, and leave zeros.
        has_alpha = 32 in (bits, mapped * entry_bits) or (bits == 16 and (self.grey or flags & 15))
        self._alpha, self._is_sure = STRAIGHT if has_alpha else None, False
        self._take_text("Comment", self.file.read(_HEADER.size, label))
        footer = self.file.read(max(self.file.size - _FOOTER.size, 0))
        if footer.endswith(_SIGNATURE):
            if 0 < (start := _FOOTER.unpack(footer)[0]) <= self.file.size - _EXTENSION.size:
                self._read_extension(start, flags & 15)
        elif _SIGNATURE[:10] in footer and _SIGNATURE[:-2] not in footer:
            raise EOFError

    def _read_extension(self, start: int, alpha_bits: int) -> None:
        _, author, comments, software, wide, tall, over, under, alpha = self.file.unpack(_EXTENSION.format, start)
        for keyword, text in (("Author", author), ("Description", comments), ("Software", software)):
            self._take_text(keyword, text)
        self.metadata.take_density(tall, wide, None)
        if under and over > under:  # 1.0 stands for "not corrected", and is written whatever the picture
            self.claims.append(gamma_claim("gamma", over / under))
        # Zero, for "no alpha", is also what programs leave that never set the field; the header's count then decides.
        if self._alpha and (alpha or not alpha_bits):
            self._alpha, self._is_sure = _ALPHAS.get(alpha), True

    def _take_text(self, keyword: str, data: bytes) -> None:
        if text := " ".join(data.replace(b"\0", b" ").decode("utf-8", "replace").split()):
            self.metadata.text[keyword] = text

    def read(self, threads: int) -> Raster:
        from gamutcli.media.stills import oiio

        colours = 1 if self.grey else 3
        with oiio.opened(self.path) as image:
            channels = min(image.spec().nchannels, colours + bool(self._alpha))
            pixels = oiio.read_rows(image, 0, 0, range(self.height), range(channels), self.depth.dtype)
        is_unused = not self._is_sure and not pixels[..., colours:].any()
        return Raster.of(pixels[..., :colours] if is_unused else pixels, self.depth, self._alpha or STRAIGHT)


def write(path: str, picture: Picture, output: Output) -> None:
    from gamutcli.media.stills import pillow

    raster, metadata = picture.raster, picture.metadata
    output.note_untagged()
    is_packed = (output.storage.compression or metadata.coding.get("compression", "rle")) == "rle"
    texts = (metadata.text.get(keyword, "").encode("utf-8", "replace") for keyword in _TEXTS)
    label, author, comments, software = texts
    coded = pillow.encode(raster.samples, ".tga", rle=is_packed, id_section=label[:255])
    lines = b"\0".join(comments[start : start + 80] for start in range(0, 320, 80))
    aspect = (0, 0) if metadata.pixel_aspect == 1 else (min(round(1000 * metadata.pixel_aspect), 2**16 - 1), 1000)
    alpha = next((code for code, kind in _ALPHAS.items() if kind == raster.alpha), 0)
    with open(path, "wb") as file:
        start = file.write(memoryview(coded)[: -_FOOTER.size])
        file.write(_EXTENSION.pack(_EXTENSION.size, author[:40], lines, software[:40], *aspect, 0, 0, alpha))
        file.write(_FOOTER.pack(start, 0, _SIGNATURE))
