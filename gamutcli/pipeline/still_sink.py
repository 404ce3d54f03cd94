"""Stills as the output: one file, a file for each frame, or an animation."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.errors import FileError, Notify
from gamutcli.media.any_frame import animation_of, duration_of, opened, raster_of
from gamutcli.media.atomic import make_folder, replacing
from gamutcli.media.formats import PIPE
from gamutcli.media.frames import Frame, PlanarFrame, Reader
from gamutcli.media.header import RENDITION, HdrMetadata, Header
from gamutcli.media.sequence_names import WHOLE, Pattern, parse_pattern
from gamutcli.media.stills import storage as stills
from gamutcli.media.stills.gain_map.deriving import prepare_map
from gamutcli.media.stills.metadata import Metadata
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.reader import StillReader
from gamutcli.media.stills.source import Output, Picture, Source
from gamutcli.media.stills.writer import (
    animation_writer,
    check_size,
    note_options,
    picture_for,
    raster_for,
    write_picture,
)
from gamutcli.media.temporaries import sweep
from gamutcli.pipeline.counts import PixelCounts
from gamutcli.pipeline.encodings import Storage, plan_source, still_storage
from gamutcli.pipeline.gain_map import fate_of_map, options_to_make
from gamutcli.pipeline.hdr10 import mapped_metadata
from gamutcli.pipeline.job import Job, Monitor
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.plan import plan_colour
from gamutcli.pipeline.rasters import map_raster
from gamutcli.pipeline.routes import refuse_same_file
from gamutcli.pipeline.selection import skips, span_of
from gamutcli.pipeline.sink import Plan, Sink
from gamutcli.pipeline.stages import chain_for
from gamutcli.pipeline.statistics import measure_reader

_MOST_BYTES_IN_A_PIXEL = 16


@dataclass(frozen=True)
class StillsPlan(Plan):
    """Its colour plan is measured over the whole input, whichever frames are written."""

    header: Header
    storage: stills.Storage
    hdr: HdrMetadata
    pattern: Pattern | None  # of a sequence
    is_animation: bool
    gain_map: str | None  # "make", or the fate of the source's own

    def describe(self) -> dict[str, Any]:
        return self.colour.describe() | {"path": "reference", "gain_map": self.gain_map}

    def output(self, notify: Notify, threads: int = 1) -> Output:
        return Output(self.colour.target, self.storage, notify, threads, self.hdr)

    @contextmanager
    def sink(self, reader: Reader, job: Job, monitor: Monitor) -> Iterator[Sink]:
        with ExitStack() as stack:
            yield (_Animation if self.is_animation else _Files)(self, reader, job, monitor, stack)

    def stays(self, job: Job, number: int, notify: Notify) -> bool:
        return self.pattern is not None and skips(job.selection, job.input, self.pattern.path(number), notify)

    def written_already(self, job: Job, first: int, last: int, monitor: Monitor) -> int:
        start = first
        while start < last and all(self.stays(job, number, monitor.notice) for number in (start, start + 1)):
            start += 1
        return start - first

    def tidy(self, numbers: Iterable[int]) -> None:
        if self.pattern:
            sweep(map(self.pattern.path, numbers))


def storage_for(output: str, options: Options, header: Header) -> Storage:
    """How a still of this name would store the input's samples. Raises UsageError."""
    storage = _choose_storage(output, options, header)
    return still_storage(storage.format.key, storage.depth.is_float)


def _choose_storage(output: str, options: Options, header: Header) -> stills.Storage:
    depth = stills.Depth(header.depth, header.is_float)
    depth = stills.Depth(10) if header.origins.get("transfer") == RENDITION else depth  # what PQ needs
    storage = stills.choose_storage(output, depth, options.depth, options.quality, options.compression)
    return replace(storage, from_lossy=header.lossy)


def plan_stills(reader: Reader, job: Job, is_sequence: bool, notify: Notify) -> StillsPlan:
    to_make = options_to_make(job.output, job.options, reader.header, notify)
    options, header = to_make or job.options, reader.header
    colour = plan_colour(options, header, storage_for(job.output, options, header), notify)
    colour = measure_reader(colour, reader, notify)
    storage = _choose_storage(job.output, options, header).for_delivery(header.format, colour.target.transfer)
    hdr = mapped_metadata(header.hdr, colour, notify) if colour.target.transfer.kind == "pq" else HdrMetadata()
    several = not is_sequence and reader.expected_frames(span_of(job, reader)) != 1
    wanted = reader.expected_frames(options.frames or WHOLE) if isinstance(reader, StillReader) else 1
    if wanted > 1 and not (several or is_sequence):
        notify(f"{storage.format.name} holds no animation, so only one frame is written; for all, name a sequence")
    pattern = parse_pattern(job.output) if is_sequence else None
    gain_map = "make" if to_make else fate_of_map(job.output, options, header)
    plan = StillsPlan(colour, header, storage, hdr, pattern, several, gain_map)
    check_size(job.output, header.width, header.height, storage)
    note_options(plan.output(notify))
    if options.to_range == "limited":
        notify("a still is written in full range, so --to-range changes nothing")
    return plan


class _Stills(Sink):
    """What makes the output's picture of a frame."""

    def __init__(self, plan: StillsPlan, reader: Reader, job: Job, monitor: Monitor, stack: ExitStack) -> None:
        self._plan, self._job, self._monitor, self._stack, self._lock = plan, job, monitor, stack, threading.Lock()
        self._reader, self._total = reader, reader.expected_frames(span_of(job, reader))
        self.at_once = min(job.threads, self._total or job.threads) or 1
        self._output = plan.output(self._notice, job.threads // self.at_once)

    def _notice(self, text: str) -> None:
        with self._lock:
            self._monitor.notice(text)

    def _map(self, counts: PixelCounts, source: Raster, target: Raster, threads: int, interlaced: bool = False) -> None:
        progress = self._monitor.progress if self._total == 1 else None
        found = map_raster(self._plan.colour, source, target, threads, self._notice, interlaced, progress)
        with self._lock:
            counts.add(found)

    def _map_aside(self, source: Raster, target: Raster, encodings: tuple[Encoding, Encoding] | None) -> None:
        """For a gain map: as the base is mapped, or between other encodings with no tone mapper."""
        plan = self._plan.colour
        plan = replace(plan, source=encodings[0], target=encodings[1], tone=None) if encodings else plan
        map_raster(plan, source, target, self._output.threads, lambda text: None)

    def _picture(
        self,
        source: Raster,
        metadata: Metadata,
        counts: PixelCounts,
        interlaced: bool = False,
        still: StillReader | None = None,
    ) -> Picture:
        colour, made_of = self._plan.colour, self._plan.colour.source if self._plan.gain_map == "make" else None
        gain_map = prepare_map(source, still, made_of, self._output, self._map_aside, self._job.options.exact)
        # Greys stay grey unless a gamut is XYZ itself, which is not adapted. libultrahdr reads no grey base.
        stays_grey = colour.source.gamut.is_xyz == colour.target.gamut.is_xyz and not gain_map
        target = raster_for(source, self._output, stays_grey, True)
        self._map(counts, source, target, self._output.threads, interlaced)
        return replace(picture_for(target, metadata, self._output), gain_map=gain_map and gain_map(target))

    def _picture_of(self, frame: Frame, counts: PixelCounts) -> Picture:
        """For a frame that is no file of its own."""
        header, raster = self._plan.header, raster_of(frame)
        if isinstance(self._reader, StillReader):
            return self._picture(raster, self._reader.source.metadata, counts)
        metadata = Metadata(orientation=header.orientation, pixel_aspect=header.pixel_aspect)
        metadata.turn_upright()  # many programs that open a sequence ignore an orientation tag
        interlaced = isinstance(frame, PlanarFrame) and frame.layout.interlaced and header.orientation <= 4
        return self._picture(raster.upright(header.orientation), metadata, counts, interlaced)


class _Files(_Stills):
    """A file for each frame. Where the frame is a file too, all else in that is carried over."""

    def map(self, place: int, frame: Frame, blank: None) -> tuple[None, PixelCounts]:
        job, plan, counts, path = self._job, self._plan, PixelCounts(), self._job.output
        if plan.pattern:
            make_folder(os.path.dirname(path))  # only now is it sure that there is something to write
            path = plan.pattern.path(frame.number)
            if job.input != PIPE:
                refuse_same_file(job.input, path)
            if plan.stays(job, frame.number, self._notice):
                return None, counts
        with opened(frame) as still, replacing(path, job.backups(self._notice)) as temporary:
            if not isinstance(still, StillReader):
                write_picture(temporary, self._picture_of(frame, counts), self._output)
            elif still.header.format == plan.storage.format.key == "exr":
                self._copy_exr(still, temporary, counts)
            else:
                write_picture(temporary, self._pages(still, counts), self._output)
        return None, counts

    def _copy_exr(self, still: StillReader, path: str, counts: PixelCounts) -> None:
        """In bands, unless a stage is spatial."""
        from gamutcli.media.stills import exr

        assert isinstance(still.source, exr.Reader)
        still.forget()
        colour = self._plan.colour
        copy = exr.Copy(still.source, self._output, partial(self._map, counts), chain_for(colour).spatial)
        copy.write(path, colour.source)

    def _pages(self, still: StillReader, counts: PixelCounts) -> Picture:
        """One plan serves all pages. One with no tags is taken to be like the first."""
        source, pages = self._plan.colour.source, list[Source]()
        for page, header in still.pages() if self._plan.storage.format.has("pages") else ():
            pages.append(page)
            found = plan_source(self._job.options, header, lambda guess: None)
            if page.claims and (found.gamut, found.transfer) != (source.gamut, source.transfer):
                unlike = f"is {found.gamut}, {found.transfer}, unlike the first"
                raise FileError(header.path, f"page {len(pages) + 1} {unlike}; split the pages first")
        return replace(
            self._picture(still.take(), still.source.metadata, counts, still=still),
            pages=(self._picture(still.take(page), page.metadata, counts) for page in pages),
            pages_bytes=sum(page.width * page.height for page in pages) * _MOST_BYTES_IN_A_PIXEL,
        )


class _Animation(_Stills):
    def __init__(self, plan: StillsPlan, reader: Reader, job: Job, monitor: Monitor, stack: ExitStack) -> None:
        super().__init__(plan, reader, job, monitor, stack)
        plays = animation.plays if (animation := animation_of(reader)) else 0
        temporary = stack.enter_context(replacing(job.output, job.backups(self._notice)))
        self._writer = stack.enter_context(animation_writer(temporary, self._output, plays))

    def map(self, place: int, frame: Frame, blank: None) -> tuple[tuple[Picture, Fraction], PixelCounts]:
        counts, duration = PixelCounts(), duration_of(frame, self._reader, self._job.options.fps)
        return (self._picture_of(frame, counts), duration), counts

    def write(self, mapped: tuple[Picture, Fraction]) -> None:
        self._writer.add(*mapped)
