"""What AVIF and HEIC have in common when they are read: all but the coding of the pixels."""

from __future__ import annotations

import io
import struct
from abc import abstractmethod

from gamutcli.colorimetry.arrays import Array, upright
from gamutcli.colorimetry.gain_map import GainMap, Gains
from gamutcli.media import cicp
from gamutcli.media.boxes import exif_of
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills import exif, heif_items
from gamutcli.media.stills.gain_map import apple, iso
from gamutcli.media.stills.gain_map.finding import attach, codes_in, sparing_the_base
from gamutcli.media.stills.heif_items import Item, Items
from gamutcli.media.stills.heif_tags import XMP_TYPE, light_of, orientation_of
from gamutcli.media.stills.source import ANIMATION, Refusal, Source
from gamutcli.media.stills.tags import Claim, cicp_claim, icc_claim

HEVC_ALPHA = b"urn:mpeg:hevc:2015:auxid:1"
_ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", HEVC_ALPHA)
_DEPTH = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:depth", b"urn:mpeg:hevc:2015:auxid:2")
_FFMPEG_LIMITED_RANGE = 1


class HeifSource(Source):
    lossy = True
    coding_box: bytes  # the property that holds the codec's set-up
    turns_pixels: bool  # whether `read` crops and turns them

    @abstractmethod
    def take_coding(self, setup: bytes) -> None:
        """Set `depth` and `grey` from the content of the `coding_box`."""

    def find_items(self) -> Items | None:
        return heif_items.parse(self.file)

    def open(self) -> None:
        if (items := self.find_items()) is None:
            raise Refusal(ANIMATION)
        self.items: Items = items
        if items.by_id[items.primary].kind == b"tmap":
            items.primary = items.by_id[items.primary].inputs[0]
        self.main = items.by_id[items.primary]
        own = items.parts(items.primary)  # a grid's alpha may be on its tiles
        self.alphas = [
            number
            for number, item in items.by_id.items()
            if _role(item) in _ALPHA and any(owner in own for owner in item.references.get(b"auxl", ()))
        ]
        self._check(items.primary, *self.alphas)
        self.width, self.height = self.main.size
        # A grid has no coding of its own.
        setups = (item.find(self.coding_box) for item in items.parts(items.primary).values())
        if (setup := next(filter(None, setups), None)) is None:
            kind = items.by_id[(self.main.inputs or [items.primary])[0]].kind.decode("latin-1")
            raise Refusal(f"is coded as {kind!r}, which is not supported, or is damaged; save it as HEIC or AVIF")
        self.take_coding(setup)
        self._read_metadata()
        self._read_colour()
        self.metadata.orientation = orientation_of(self.main)
        if spacing := self.main.find(b"pasp"):
            down, across = struct.unpack(">II", spacing)
            self.metadata.take_density(across, down, None)
        used = {items.primary, *self.alphas}
        with sparing_the_base(self):
            self._find_gain_map(used)
        self._name_the_rest(used)

    def bare(self) -> bytes:
        """A file of the picture and its alpha alone, so that nothing else in this one can fail a decoder."""
        return heif_items.serialise(self.items.only(self.items.primary, *self.alphas))

    def _check(self, *numbers: int) -> None:
        """Every size that a decoder would allocate or work through, and that the bytes are all there."""
        for item in self.items.parts(*numbers).values():
            if any(start + size > self.file.size for start, size in item.extents):
                raise EOFError
            width, height = self.admit(*item.size)
            if item.kind in (b"grid", b"iovl"):
                layout = self.items.content(item)
                sizes = ">II" if layout[1] & 1 else ">HH"
                self.admit(*struct.unpack_from(sizes, layout, 4 if item.kind == b"grid" else 10))
            if item.kind == b"grid":
                across, down = self.items.by_id[item.inputs[0]].size
                if layout[3] * across >= width or layout[2] * down >= height:
                    raise ValueError("its grid has more tiles than its size holds")

    def _xmp_of(self, number: int) -> bytes:
        described = self.items.pointing_at(number, b"cdsc").values()
        return next((self.items.content(item) for item in described if _is_xmp(item)), b"")

    def _read_metadata(self) -> None:
        """Some writers link it to no picture."""
        items, metadata = self.items, self.metadata
        for item in items.by_id.values():
            if items.primary not in item.references.get(b"cdsc", [items.primary]):
                continue
            if item.kind == b"Exif" and not metadata.exif:
                metadata.take_exif(exif_of(items.content(item)))
            elif _is_xmp(item) and not metadata.xmp:
                metadata.xmp = items.content(item)
            elif item.kind in (b"mime", b"uri "):
                metadata.stale.append(f"the metadata {_printable(item.label.split(bytes(1))[1:2])!r}")

    def _read_colour(self) -> None:
        """Beside a profile, the code points are there for their matrix; so only PQ and HLG come before it."""
        tagged = (item for item in self.items.parts(self.items.primary).values() if item.find(b"colr"))
        item = next(tagged, self.main)  # some grids leave it to their tiles
        profiles, self.nclx = _profiles(item, self.grey), _nclx(item)
        self.is_narrow = bool(self.nclx) and not self.nclx[10] & 0x80
        codes = struct.unpack_from(">2H", self.nclx, 4) if self.nclx else None
        claim = cicp_claim(*(codes or ((cicp.UNSPECIFIED,) * 2 if profiles else self._stream_codes())))
        self.claims = [claim, *profiles] if claim.transfer and claim.transfer.is_hdr else [*profiles, claim]
        self.claims += exif.claims(self.metadata.exif)
        self.hdr = light_of(self.main, self.notices)

    def _stream_codes(self) -> tuple[int, int]:
        """With no `colr` box, the coded stream's own tags count."""
        import av

        number = next(key for key, item in self.items.parts(self.items.primary).items() if item.find(self.coding_box))
        try:
            with av.open(io.BytesIO(heif_items.serialise(self.items.only(number))), format="mov") as container:
                context = container.streams.video[0].codec_context
                self.is_narrow = context.color_range == _FFMPEG_LIMITED_RANGE
                return int(context.color_primaries), int(context.color_trc)
        except av.FFmpegError as error:
            raise ValueError(error.strerror) from None

    def _find_gain_map(self, used: set[int]) -> None:
        """ISO's comes first: a recent iPhone writes both."""
        items = self.items
        auxiliaries = items.pointing_at(items.primary, b"auxl")
        apples = [key for key, item in auxiliaries.items() if _role(item) == apple.AUXILIARY_TYPE]
        used.update(apples)
        for key, item in items.by_id.items():
            if item.kind == b"tmap" and item.inputs[:1] == [items.primary]:
                used.update([key, *item.inputs])
                if (content := items.content(item))[0]:
                    raise ValueError(f"its metadata is of the unknown version {content[0]}")
                codes = [cicp_claim(struct.unpack_from(">H", nclx, 4)[0], 0) for nclx in [_nclx(item)] if nclx]
                gamut = next((claim.gamut for claim in (*_profiles(item, False), *codes) if claim.gamut), None)
                return self._attach(item.inputs[1], iso.parse(content[1:], gamut))
        if apples:
            self._attach(apples[0], apple.parse(self._xmp_of(apples[0]), self.metadata.exif))

    def _attach(self, number: int, gains: Gains) -> None:
        self._check(number)
        own = self.items.by_id[number]
        is_left_unturned = self.turns_pixels and not (own.find(b"irot") or own.find(b"imir"))
        orientation = orientation_of(self.main) if is_left_unturned else 1

        def read(threads: int) -> tuple[Array, int]:
            picture = type(self)(self.path, Bytes(heif_items.serialise(self.items.only(number))), self.options)
            codes, top = codes_in(picture.read(threads))
            return upright(codes, orientation), top

        attach(self, GainMap(gains, read))

    def _name_the_rest(self, used: set[int]) -> None:
        inputs = {number for item in self.items.by_id.values() for number in item.inputs}
        for number, item in self.items.by_id.items():
            if number in used or number in inputs or not item.find(b"ispe"):
                continue
            if b"thmb" in item.references:
                self.metadata.stale.append("the thumbnail")
            elif b"auxl" not in item.references:
                self.metadata.stale.append("the other pictures")
            elif _role(item) in _DEPTH:
                self.metadata.stale.append("the depth map")
            elif _role(item) not in _ALPHA:
                self.metadata.stale.append(f"the auxiliary image {_printable(_role(item).split(b':')[-1:])!r}")


def _printable(parts: list[bytes]) -> str:
    return b"".join(parts)[:60].decode("latin-1")


def _role(item: Item) -> bytes:
    return (item.find(b"auxC") or b"")[4:].partition(b"\0")[0]


def _is_xmp(item: Item) -> bool:
    return item.kind == b"mime" and XMP_TYPE in item.label


def _profiles(item: Item, grey: bool) -> list[Claim]:
    found = [data[4:] for kind, data, _ in item.properties if kind == b"colr" and data[:4] in (b"prof", b"rICC")]
    return [icc_claim(profile, grey) for profile in found[:1]]


def _nclx(item: Item) -> bytes:
    return next((data for kind, data, _ in item.properties if kind == b"colr" and data[:4] == b"nclx"), b"")
