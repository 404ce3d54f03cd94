"""TIFF. The IFDs are handled here; libtiff reads most kinds of pixels, through OpenImageIO."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.header import ReadOptions
from gamutcli.media.stills import exif, photoshop
from gamutcli.media.stills import tiff_tags as tag
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.ifd import (
    BYTE,
    EXIF,
    LONG,
    MAKER_NOTE,
    UNDEFINED,
    Field,
    Ifd,
    Layout,
    parse_ifds,
    serialise,
)
from gamutcli.media.stills.metadata import dropped
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Refusal, Source
from gamutcli.media.stills.storage import FLOAT, Depth
from gamutcli.media.stills.tags import Claim, icc_claim
from gamutcli.media.stills.tiff_segments import ALPHAS, STRIP_BYTES, WRITTEN, read_segments, unsupported, write_segments
from gamutcli.media.workers import in_order

_TRANSFER, _SUB_IFDS, _INK_SET, _XMP, _TEXTURE_FORMAT, _IPTC, _RESOURCES, _LAYERS = (
    301,
    330,
    332,
    700,
    33302,
    33723,
    34377,
    37724,
)
_INK_TAGS = range(332, 338)

_REFUSED = {4: "a mask", 8: "a CIELAB picture", 9: "a CIELAB picture", 10: "a CIELAB picture"}
_REFUSED |= {32803: "a raw picture", 34892: "a raw picture", 32844: "a LogL picture", 32845: "a LogLuv picture"}
# The compressions that are left to OpenImageIO: none, CCITT, LZW, JPEG, Deflate, NeXT, PackBits, ThunderScan, PixarLog.
_IN_LIBTIFF = (1, 2, 3, 4, 32771, 5, 6, 7, 8, 32946, 32766, 32773, 32809, 32909)
_LOSSY = (6, 7)  # JPEG
_MOST_CHANNELS = 1024
_MAKER_NOTE_NAME = "the camera maker's note"  # it holds offsets, which no move to or from a TIFF keeps true
_BIG_FROM = 2**31  # bytes of samples; compression can also make them grow


class Reader(Source):
    def __init__(self, path: str, file: Bytes, options: ReadOptions, index: int = 0, pages: Sequence[Ifd] = ()) -> None:
        self._all = pages or list(parse_ifds(file.read, file.size, strict=True))
        self._index, self._tags = index, self._all[index]
        super().__init__(path, file, options)

    def open(self) -> None:
        tags, metadata = self._tags, self.metadata
        self.width, self.height = self.admit(tags.integer(tag.WIDTH), tags.integer(tag.HEIGHT))
        photometric, bits, kind = (
            tags.integer(tag.PHOTOMETRIC, tag.GREY if tags.integer(tag.SAMPLES) < 3 else tag.RGB),
            tags.integer(tag.BITS, 1),
            tags.integer(tag.SAMPLE_FORMAT, 1),
        )
        if photometric in _REFUSED or kind not in (tag.UNSIGNED, tag.FLOATING, tag.UNKNOWN):
            what = _REFUSED.get(photometric, "a picture of signed or complex numbers")
            raise Refusal(f"is {what}, which is not supported; convert it to RGB first")
        self.cmyk = photometric == tag.SEPARATED
        if self.cmyk and (tags.integer(_INK_SET, 1) != 1 or tags.integer(tag.SAMPLES) < 4):
            raise unsupported("inks other than CMYK")
        if len(set(tags.numbers(tag.BITS)[: tags.integer(tag.SAMPLES, 1)])) > 1:
            raise unsupported("channels of different depths")
        if tags.integer(tag.SAMPLES) > _MOST_CHANNELS:
            raise unsupported(f"{tags.integer(tag.SAMPLES)} channels")
        for places, sizes in ((tag.STRIP_OFFSETS, tag.STRIP_SIZES), (tag.TILE_OFFSETS, tag.TILE_SIZES)):
            if any(sum(each) > self.file.size for each in zip(tags.numbers(places), tags.numbers(sizes), strict=False)):
                raise EOFError
        self.grey, self.lossy = photometric <= tag.GREY, tags.integer(tag.COMPRESSION) in _LOSSY
        whole_bits = 8 if bits <= 8 or photometric == tag.PALETTE else 16 if bits <= 16 else 32
        self.depth = FLOAT if kind == tag.FLOATING and bits != 16 else Depth(whole_bits, kind == tag.FLOATING)
        self._read_metadata(tags)
        names = {code: name for name, code in WRITTEN.items()}
        metadata.coding = {
            "compression": names.get(tags.integer(tag.COMPRESSION, 1), "zip"),
            "subfile": tags.integer(tag.SUBFILE),
        }
        if tag.TILE_WIDTH in tags.fields:
            metadata.coding["tile"] = self.admit(tags.integer(tag.TILE_WIDTH), tags.integer(tag.TILE_HEIGHT))
        if len(self._all) > 1:
            metadata.unshared.append("the pages after the first")

    def _read_metadata(self, tags: Ifd) -> None:
        metadata, fields = (
            self.metadata,
            {number: each for number, each in tags.fields.items() if number not in {*exif.STORAGE_TAGS, *_INK_TAGS}},
        )
        if profile := fields.get(exif.ICC_PROFILE):
            self.claims.append(icc_claim(profile.data, self.grey, self.cmyk))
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
        """OpenImageIO would turn CMYK into RGB with no profile, and take the alpha of some kinds for their colour."""
        tags = self._tags
        spoils_alpha = tags.integer(tag.PHOTOMETRIC, tag.RGB) in (tag.PALETTE, tag.WHITE_IS_ZERO)
        if (
            self.cmyk
            or (spoils_alpha and tags.integer(tag.SAMPLES) > 1)
            or tags.integer(tag.COMPRESSION, 1) not in _IN_LIBTIFF
        ):
            return self._raster(read_segments(self.file, tags, self.depth, threads))
        return self._raster(self._read_by_libtiff(threads))

    def _read_by_libtiff(self, threads: int) -> Array:
        from gamutcli.media.stills import oiio

        # OpenImageIO presents a texture's pages as the levels of one.
        where = (0, self._index) if _TEXTURE_FORMAT in self._all[0].fields else (self._index, 0)
        with oiio.opened(self.path) as image:
            spec = image.spec(*where)
        if (spec.width, spec.height) != (self.width, self.height):
            raise ValueError(f"page {self._index + 1} cannot be found")
        samples = np.empty((self.height, self.width, spec.nchannels), self.depth.dtype)
        unit = spec.tile_height or min(self._tags.integer(tag.STRIP_ROWS, self.height), self.height) or 1
        share = unit * -(-self.height // (unit * threads))

        def read_share(top: int) -> None:
            bottom, step = min(top + share, self.height), unit * max(1, 4 * STRIP_BYTES // (unit * samples[0].nbytes))
            with oiio.opened(self.path) as image:
                for start in range(top, bottom, step):
                    rows = range(start, min(start + step, bottom))
                    pixels = oiio.read_rows(image, *where, rows, range(spec.nchannels), samples.dtype)
                    samples[rows.start : rows.stop] = pixels

        list(in_order(read_share, range(0, self.height, share), threads))
        return samples

    def _raster(self, samples: Array) -> Raster:
        colours, kinds = 4 if self.cmyk else 1 if self.grey else 3, self._tags.numbers(tag.EXTRA)
        if samples.shape[2] < colours:
            raise ValueError("it has too few channels")
        if tag.EXTRA not in self._tags.fields and samples.shape[2] == colours + 1:
            kinds = [2]  # as other programs read a fourth channel that is not described
        place = next((place for place, kind in enumerate(kinds[: samples.shape[2] - colours]) if kind in ALPHAS), None)
        if place:
            samples[..., colours : colours + place + 1] = np.roll(
                samples[..., colours : colours + place + 1], 1, axis=2
            )
        return Raster(samples, self.depth, self.grey, None if place is None else ALPHAS[kinds[place]], cmyk=self.cmyk)


def write(path: str, picture: Picture, output: Output) -> None:
    layout = Layout(big=picture.raster.samples.nbytes + picture.pages_bytes >= _BIG_FROM)
    with open(path, "wb") as file:
        file.write(layout.start())
        link = layout.word
        for page in chain([picture], picture.pages):
            tags = _metadata_tags(page, output)
            coding = page.metadata.coding
            compression = output.storage.compression or coding.get("compression", "zip")
            tags.fields |= write_segments(file, page.raster, compression, coding.get("tile"), layout, output.threads)
            if subfile := coding.get("subfile"):
                tags.fields[tag.SUBFILE] = Field.of(LONG, subfile)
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
    if profile := build_profile(output.encoding, page.raster.grey):
        tags.fields[exif.ICC_PROFILE] = Field(UNDEFINED, profile)
    if metadata.xmp:
        tags.fields[_XMP] = Field(BYTE, metadata.xmp)
    if photoshop.IPTC in metadata.photoshop:
        tags.fields[_IPTC] = Field(UNDEFINED, metadata.photoshop[photoshop.IPTC][1])
    if metadata.photoshop.keys() - {photoshop.IPTC}:
        tags.fields[_RESOURCES] = Field(BYTE, photoshop.serialise(metadata.photoshop))
    return tags
