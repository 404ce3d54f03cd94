"""TIFF. The IFDs are handled here; libtiff reads the pixels, through OpenImageIO, in all their variants."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import BinaryIO

import imagecodecs
import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.header import ReadOptions
from gamutcli.media.stills import exif, photoshop
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.ifd import (
    BYTE,
    EXIF,
    LONG,
    LONG8,
    MAKER_NOTE,
    SHORT,
    UNDEFINED,
    Field,
    Ifd,
    Layout,
    parse_ifds,
    serialise,
)
from gamutcli.media.stills.metadata import dropped
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Bytes, Output, Picture, Refusal, Source
from gamutcli.media.stills.storage import FLOAT, PREMULTIPLIED, STRAIGHT, Depth
from gamutcli.media.stills.tags import Claim, icc_claim
from gamutcli.media.workers import in_order

_SUBFILE, _WIDTH, _HEIGHT, _BITS, _COMPRESSION, _PHOTOMETRIC = 254, 256, 257, 258, 259, 262
_STRIP_OFFSETS, _SAMPLES, _STRIP_ROWS, _STRIP_SIZES, _PLANAR, _TRANSFER, _PREDICTOR = 273, 277, 278, 279, 284, 301, 317
_TILE_WIDTH, _TILE_HEIGHT, _TILE_OFFSETS, _TILE_SIZES, _SUB_IFDS, _EXTRA, _SAMPLE_FORMAT = (
    322,
    323,
    324,
    325,
    330,
    338,
    339,
)
_XMP, _TEXTURE_FORMAT, _IPTC, _RESOURCES, _LAYERS = 700, 33302, 33723, 34377, 37724

_GREY, _RGB, _PALETTE = 1, 2, 3
_REFUSED = {4: "a mask", 5: "a CMYK picture", 8: "a CIELAB picture", 9: "a CIELAB picture", 10: "a CIELAB picture"}
_REFUSED |= {32803: "a raw picture", 34892: "a raw picture", 32844: "a LogL picture", 32845: "a LogLuv picture"}
_ALPHAS = {1: PREMULTIPLIED, 2: STRAIGHT}
_COMPRESSIONS = {"none": 1, "lzw": 5, "zip": 8, "packbits": 32773}
_LOSSY = (6, 7)  # JPEG
_UNSIGNED, _FLOAT, _UNKNOWN = 1, 3, 4
_MAKER_NOTE_NAME = (
    "the camera maker's note"  # it holds offsets, which no move to or from a TIFF keeps true
)
_STRIP_BYTES, _ZIP_LEVEL = 2**18, 5
_BIG_FROM = 2**31  # bytes of samples; compression can also make them grow


class Reader(Source):
    def __init__(self, path: str, file: Bytes, options: ReadOptions, index: int = 0, pages: Sequence[Ifd] = ()) -> None:
        self._all = pages or list(parse_ifds(file.read, file.size, strict=True))
        self._index, self._tags = index, self._all[index]
        super().__init__(path, file, options)

    def open(self) -> None:
        tags, metadata = self._tags, self.metadata
        self.width, self.height = self.admit(tags.integer(_WIDTH), tags.integer(_HEIGHT))
        photometric, bits, kind = (
            tags.integer(_PHOTOMETRIC, _RGB),
            tags.integer(_BITS, 1),
            tags.integer(_SAMPLE_FORMAT, 1),
        )
        if photometric in _REFUSED or kind not in (_UNSIGNED, _FLOAT, _UNKNOWN):
            what = _REFUSED.get(photometric, "a picture of signed or complex numbers")
            raise Refusal(f"is {what}, which is not supported; convert it to RGB first")
        for places, sizes in ((_STRIP_OFFSETS, _STRIP_SIZES), (_TILE_OFFSETS, _TILE_SIZES)):
            if any(sum(each) > self.file.size for each in zip(tags.numbers(places), tags.numbers(sizes), strict=False)):
                raise EOFError
        self.grey, self.lossy = photometric <= _GREY, tags.integer(_COMPRESSION) in _LOSSY
        whole_bits = 8 if bits <= 8 or photometric == _PALETTE else 16 if bits <= 16 else 32
        self.depth = FLOAT if kind == _FLOAT and bits != 16 else Depth(whole_bits, kind == _FLOAT)
        self._read_metadata(tags)
        names = {code: name for name, code in _COMPRESSIONS.items()}
        metadata.coding = {
            "compression": names.get(tags.integer(_COMPRESSION, 1), "zip"),
            "subfile": tags.integer(_SUBFILE),
        }
        if _TILE_WIDTH in tags.fields:
            metadata.coding["tile"] = self.admit(tags.integer(_TILE_WIDTH), tags.integer(_TILE_HEIGHT))
        if len(self._all) > 1:
            metadata.unshared.append("the pages after the first")

    def _read_metadata(self, tags: Ifd) -> None:
        metadata, fields = (
            self.metadata,
            {tag: each for tag, each in tags.fields.items() if tag not in exif.STORAGE_TAGS},
        )
        if profile := fields.get(exif.ICC_PROFILE):
            self.claims.append(icc_claim(profile.data, self.grey))
        elif _TRANSFER in fields:
            self.claims.append(Claim("TransferFunction", problem="its TransferFunction tag is not supported"))
        self.claims += exif.claims(tags)
        if packet := fields.pop(_XMP, None):
            metadata.xmp = packet.data
        if resources := fields.pop(_RESOURCES, None):
            metadata.take_photoshop(resources.data)
        if iptc := fields.pop(_IPTC, None):  # its type is often LONG, though it holds bytes
            metadata.photoshop[photoshop.IPTC] = b"", Layout.of(self.file.read(0, 4)).swapped(iptc.kind, iptc.data)
        if fields.pop(_LAYERS, None):
            metadata.stale.append("the Photoshop layers")
        if tags.child(EXIF).fields.pop(MAKER_NOTE, None):
            metadata.stale.append(_MAKER_NOTE_NAME)
        if _SUB_IFDS in tags.fields:
            metadata.stale.append("the SubIFDs")
        metadata.take_tags(Ifd(fields, tags.children))
        metadata.exif_layout = Layout(Layout.of(self.file.read(0, 4)).order)

    def pages(self) -> list[Source]:
        numbers = range(1, len(self._all))
        pages: list[Source] = [Reader(self.path, self.file, self.options, number, self._all) for number in numbers]
        for page in pages:
            page.metadata.format = self.metadata.format
        return pages

    def read(self, threads: int) -> Raster:
        from gamutcli.media.stills import oiio

        # OpenImageIO presents a texture's pages as the levels of one.
        where = (0, self._index) if _TEXTURE_FORMAT in self._all[0].fields else (self._index, 0)
        with oiio.opened(self.path) as image:
            spec = image.spec(*where)
        if (spec.width, spec.height) != (self.width, self.height):
            raise ValueError(f"page {self._index + 1} cannot be found")
        samples = np.empty((self.height, self.width, spec.nchannels), self.depth.dtype)
        unit = spec.tile_height or min(self._tags.integer(_STRIP_ROWS, self.height), self.height) or 1
        share = unit * -(-self.height // (unit * threads))

        def read_share(top: int) -> None:
            bottom, step = min(top + share, self.height), unit * max(1, 4 * _STRIP_BYTES // (unit * samples[0].nbytes))
            with oiio.opened(self.path) as image:
                for start in range(top, bottom, step):
                    rows = range(start, min(start + step, bottom))
                    pixels = oiio.read_rows(image, *where, rows, range(spec.nchannels), samples.dtype)
                    samples[rows.start : rows.stop] = pixels

        list(in_order(read_share, range(0, self.height, share), threads))
        return self._raster(samples)

    def _raster(self, samples: Array) -> Raster:
        colours, kinds = 1 if self.grey else 3, self._tags.numbers(_EXTRA)
        if samples.shape[2] < colours:
            raise ValueError("it has too few channels")
        if _EXTRA not in self._tags.fields and samples.shape[2] == colours + 1:
            kinds = [2]  # as other programs read a fourth channel that is not described
        place = next((place for place, kind in enumerate(kinds[: samples.shape[2] - colours]) if kind in _ALPHAS), None)
        if place:
            samples[..., colours : colours + place + 1] = np.roll(
                samples[..., colours : colours + place + 1], 1, axis=2
            )
        return Raster(samples, self.depth, self.grey, None if place is None else _ALPHAS[kinds[place]])


def write(path: str, picture: Picture, output: Output) -> None:
    layout = Layout(big=picture.raster.samples.nbytes + picture.pages_bytes >= _BIG_FROM)
    with open(path, "wb") as file:
        file.write(layout.start())
        link = layout.word
        for page in chain([picture], picture.pages):
            tags = _metadata_tags(page, output)
            tags.fields |= _write_samples(file, page, output, layout)
            place = file.seek(file.tell() + file.tell() % 2)
            data, next_link = serialise(tags, layout, place)
            file.write(data)
            file.seek(link)
            file.write(layout.place.pack(place))
            file.seek(place + len(data))
            link = next_link


def _metadata_tags(page: Picture, output: Output) -> Ifd:
    metadata = page.metadata
    tags = Ifd(dict(metadata.exif.fields), dict(metadata.exif.children))
    if tags.child(EXIF).fields.pop(MAKER_NOTE, None):
        output.notify(dropped([_MAKER_NOTE_NAME]))
    tags.fields[exif.ICC_PROFILE] = Field(UNDEFINED, build_profile(output.encoding, page.raster.grey))
    if metadata.xmp:
        tags.fields[_XMP] = Field(BYTE, metadata.xmp)
    if photoshop.IPTC in metadata.photoshop:
        tags.fields[_IPTC] = Field(UNDEFINED, metadata.photoshop[photoshop.IPTC][1])
    if metadata.photoshop.keys() - {photoshop.IPTC}:
        tags.fields[_RESOURCES] = Field(BYTE, photoshop.serialise(metadata.photoshop))
    return tags


def _write_samples(file: BinaryIO, page: Picture, output: Output, layout: Layout) -> dict[int, Field]:
    """Returns the tags that describe them."""
    raster, coding = page.raster, page.metadata.coding
    compression, tile = output.storage.compression or coding.get("compression", "zip"), coding.get("tile")
    height, width, channels = raster.samples.shape
    across, down = tile or (width, min(height, max(1, _STRIP_BYTES // raster.samples[0].nbytes)))
    corners = [(top, left) for top in range(0, height, down) for left in range(0, width, across)]

    def encode(corner: tuple[int, int]) -> bytes:
        block = raster.samples[corner[0] : corner[0] + down, corner[1] : corner[1] + across]
        if tile:
            block = np.pad(block, ((0, down - len(block)), (0, across - block.shape[1]), (0, 0)))
        return _encode(np.ascontiguousarray(block), compression)

    places, sizes, wide = [], [], LONG8 if layout.big else LONG
    for data in in_order(encode, corners, output.threads):
        places.append(file.tell())
        sizes.append(file.write(data))
    shorts = {
        _BITS: [raster.depth.bits] * channels,
        _COMPRESSION: [_COMPRESSIONS[compression]],
        _PHOTOMETRIC: [_GREY if raster.grey else _RGB],
        _SAMPLES: [channels],
        _PLANAR: [1],
        _PREDICTOR: [3 if raster.depth.is_float else 2] if compression in ("zip", "lzw") else [],
        _EXTRA: [code for code, kind in _ALPHAS.items() if kind == raster.alpha] + [0] * raster.extras,
        _SAMPLE_FORMAT: [_FLOAT if raster.depth.is_float else _UNSIGNED] * channels,
    }
    longs = {_WIDTH: width, _HEIGHT: height, _SUBFILE: coding.get("subfile", 0)}
    longs |= {_TILE_WIDTH: across, _TILE_HEIGHT: down} if tile else {_STRIP_ROWS: down}
    return (
        {tag: Field.of(SHORT, *values) for tag, values in shorts.items() if values}
        | {tag: Field.of(LONG, value) for tag, value in longs.items() if value}
        | {_TILE_OFFSETS if tile else _STRIP_OFFSETS: Field.of(wide, *places)}
        | {_TILE_SIZES if tile else _STRIP_SIZES: Field.of(wide, *sizes)}
    )


def _encode(block: Array, compression: str) -> bytes:
    if compression == "none":
        return block.tobytes()
    if compression == "packbits":  # each row on its own
        return imagecodecs.packbits_encode(block.view(np.uint8).reshape(len(block), -1), axis=-1)
    predict = imagecodecs.floatpred_encode if block.dtype.kind == "f" else imagecodecs.delta_encode
    steps = predict(block, axis=-2)
    return imagecodecs.lzw_encode(steps) if compression == "lzw" else imagecodecs.deflate_encode(steps, _ZIP_LEVEL)
