"""Reading an OpenEXR file: any band of any part, or the main picture as it shows in the display window."""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.transfer import LINEAR
from gamutcli.media.stills.exr import attributes, codec, colour_tags
from gamutcli.media.stills.exr.aovs import Aovs
from gamutcli.media.stills.exr.container import Container
from gamutcli.media.stills.exr.layers import Layer, chroma_to_rgb, full_channels
from gamutcli.media.stills.exr.part import Band, Part
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Refusal, Source
from gamutcli.media.stills.storage import FLOAT, HALF
from gamutcli.media.stills.tags import Claim, settle
from gamutcli.media.workers import in_order

_LOSSY = ("b44", "b44a", "dwaa", "dwab", "lj2k")


def is_lossy(part: Part) -> bool:
    return part.compression in _LOSSY


class Reader(Source):
    def open(self) -> None:
        self.container = Container(self.file, self.admit)
        parts = self.container.parts
        for part in parts:
            full = full_channels(part)
            for name, channel in part.channels.items():
                if channel.sampling != (1, 1) and (name in full or name[-2:] not in ("RY", "BY")):
                    raise Refusal(f"its channel {name!r} is subsampled, which is supported only for chroma")
                if not {*channel.sampling} <= {1, 2}:
                    raise Refusal(f"its chroma is sampled {channel.sampling}, and only 1 and 2 are supported")
        self.aovs = Aovs(parts, self.options, self.notices)
        self.verdicts, picture = self.aovs.verdicts(), self.aovs.picture
        # Each part's colour AOVs.
        self.layers = [[aov.layer for aov in self.aovs.colour if aov.part == index] for index in range(len(parts))]
        lit = [index for index, layers in enumerate(self.layers) if layers]
        part, layer = parts[picture.part if picture else 0], picture.layer if picture else None

        self._display = part.window("displayWindow")
        self.width, self.height = self.admit(self._display.width, self._display.height)
        is_half = layer and all(full_channels(part)[name].dtype == np.float16 for name in layer.colours)
        self.depth = HALF if is_half else FLOAT
        self.grey = all(len(aov.layer.colours) == 1 for aov in (*self.aovs.colour, picture) if aov)
        self.lossy = is_lossy(part) or part.is_subsampled or (part.compression == "pxr24" and not is_half)
        self._read_tags(part, [parts[index] for index in lit])
        attributes.describe(part, self.metadata)
        self.metadata.unshared += self._beside(part, layer)

    def _read_tags(self, main: Part, lit: list[Part]) -> None:
        """The first part's tags speak for a part that has none."""
        config, first = self.options.ocio, self.container.parts[0]
        claim = colour_tags.claim_of(main, config, self.notices) or colour_tags.claim_of(first, config, self.notices)
        if claim and claim.problem and claim.origin != colour_tags.CHROMATICITIES and self.options.gamut is None:
            raise Refusal(f"{claim.problem} (give its config with --ocio, or say what it holds with --from)")
        self.claims = [*([claim] if claim else []), Claim("OpenEXR", transfer=LINEAR)]
        self.tagged = settle(self.claims, self.grey)[0]
        for part in lit:
            own = None if part is main else colour_tags.claim_of(part, config, [])
            if own and not (own.gamut and own.gamut.close_to(self.tagged.gamut)):
                self.claims.insert(0, Claim(own.origin, problem="its parts are tagged with different primaries"))
            elif own and own.transfer not in (None, self.tagged.transfer):
                self.claims.insert(0, Claim(own.origin, problem="its parts are tagged with different transfers"))
        if not (self.tagged.transfer.is_linear or self.options.transfer) and claim:
            self.notices.append(
                f"its {claim.origin} says that it is not linear but {self.tagged.transfer} "
                "(set --from-transfer linear to correct)"
            )
        self.white = colour_tags.white_nits(main, self.notices) or colour_tags.white_nits(first, self.notices)

    def _beside(self, part: Part, layer: Layer | None) -> list[str]:
        """What `read` leaves out."""
        names = [f"the part {each.text('name')!r}" for each in self.container.parts if each is not part]
        others = (name for name in full_channels(part) if layer is None or name not in layer.channels)
        names += [
            f"the layer {name.rpartition('.')[0]!r}" if "." in name else f"the channel {name!r}" for name in others
        ]
        if len(part.levels) > 1:
            names.append("the mip levels")
        if self._overlap(part) != (slice(0, part.data.height), slice(0, part.data.width)):
            names.append("the pixels outside the display window")
        return names

    def _overlap(self, part: Part) -> tuple[slice, slice]:
        """The data window's rows and columns that lie in the display window."""
        data, display = part.data, self._display
        top, left = display.top - data.top, display.left - data.left
        rows, columns = (
            np.clip([top, top + display.height], 0, data.height),
            np.clip([left, left + display.width], 0, data.width),
        )
        return slice(*rows.tolist()), slice(*columns.tolist())

    def planes(self, index: int, band: Band) -> codec.Planes:
        """One array for each of a part's `full_channels`."""
        planes = codec.decode(self.path, self.container, index, band)
        chroma_to_rgb(self.container.parts[index], planes, self.tagged.gamut)
        return planes

    def read(self, threads: int) -> Raster:
        if self.aovs.picture is None:
            channels = ", ".join(list(self.container.parts[0].channels)[:8])
            advice = "; --layer takes a data AOV as the picture" if self.aovs.data else ""
            raise Refusal(f"holds no picture, only the channels {channels}{advice}")
        index, layer, _ = self.aovs.picture
        part = self.container.parts[index]
        rows, columns = self._overlap(part)
        stacked = np.zeros((len(layer.channels), self.height, self.width), layer.dtype(full_channels(part)))
        down, across = part.data.top - self._display.top, part.data.left - self._display.left

        def paste(band: Band) -> None:
            top, bottom = max(rows.start, band.rows.start), min(rows.stop, band.rows.stop)
            if top < bottom and columns.start < columns.stop:
                planes, shown = self.planes(index, band), slice(top - band.rows.start, bottom - band.rows.start)
                for plane, name in zip(stacked, layer.channels, strict=True):
                    place = plane[top + down : bottom + down, columns.start + across : columns.stop + across]
                    place[...] = planes[name][shown, columns]

        list(in_order(paste, part.bands(part.levels[0]), threads))
        return layer.raster(stacked)
