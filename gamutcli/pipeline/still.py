"""Converting one still, or one frame to a still."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from gamutcli.colorimetry.arrays import from_planes, planes
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS
from gamutcli.errors import FileError
from gamutcli.media.atomic import Backups, replacing
from gamutcli.media.frames import Frame
from gamutcli.media.header import HdrMetadata, Header
from gamutcli.media.stills import storage as stills
from gamutcli.media.stills.metadata import Metadata
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.reader import StillReader
from gamutcli.media.stills.source import Output, Picture, Source
from gamutcli.media.stills.writer import check_size, note_options, picture_for, raster_for, write_picture
from gamutcli.pipeline.chain import Tally, chain_for
from gamutcli.pipeline.encodings import Notify, Storage, plan_source, read_options
from gamutcli.pipeline.job import Job, Monitor, Outcome
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.plan import ColourPlan, plan_colour
from gamutcli.pipeline.statistics import measure_reader
from gamutcli.pipeline.still_pixels import map_raster

_MOST_BYTES_IN_A_PIXEL = 16


def storage_for(output: str, options: Options, header: Header) -> Storage:
    """How a still of this name would store the input's samples. Raises UsageError."""
    storage = _choose_storage(output, options, header)
    return "exr" if storage.format.key == "exr" else "float" if storage.depth.is_float else "integer"


def convert_still(job: Job, monitor: Monitor) -> Outcome:
    """Notices wait for success, so that a file that fails gets one line."""
    heard = Monitor()
    with closing(StillReader(job.input, read_options(job.options), job.threads)) as reader:
        header = reader.header
        plan = plan_colour(job.options, header, storage_for(job.output, job.options, header), heard.notice)
        conversion = _Conversion(
            measure_reader(plan, reader), header, job.output, job.options, job.threads, heard.notice
        )
        if not job.options.dry_run:
            conversion.of_file(reader, job.backups(monitor.notice))
    plan, tally = conversion.plan, conversion.tally()
    tally.report(plan, heard.notice)
    for text in heard.notices:
        monitor.notice(text)
    return Outcome(plan.describe(), None if job.options.dry_run else tally.outside_share)


def convert_frame(frame: Frame, header: Header, plan: ColourPlan, job: Job, notify: Notify) -> Tally:
    """Write one frame of the input that `header` describes, by a measured plan. Any thread may call it."""
    conversion = _Conversion(plan, header, job.output, job.options, job.threads, notify)
    metadata = Metadata(orientation=header.orientation, pixel_aspect=header.pixel_aspect)
    metadata.turn_upright()  # many programs that open a sequence ignore an orientation tag
    with replacing(job.output, job.backups(notify)) as temporary:
        picture = conversion.picture(_raster_of(frame, header).upright(header.orientation), metadata, in_place=False)
        write_picture(temporary, picture, conversion.output)
    return conversion.tally()


def _raster_of(frame: Frame, header: Header) -> Raster:
    """A clip's frame may have `alpha`: straight, and at the clip's depth."""
    if (alpha := getattr(frame, "alpha", None)) is None:
        return Raster(frame.signal(), stills.FLOAT)
    coverage = alpha / np.float32(stills.Depth(header.depth, header.is_float).top)
    samples = from_planes(np.concatenate([planes(frame.signal()), coverage[None]], dtype=np.float32))
    return Raster(samples, stills.FLOAT, alpha=stills.STRAIGHT)


def _choose_storage(output: str, options: Options, header: Header) -> stills.Storage:
    depth = stills.Depth(header.depth, header.is_float)
    storage = stills.choose_storage(output, depth, options.depth, options.quality, options.compression)
    return replace(storage, from_lossy=header.lossy)


def _light_levels(plan: ColourPlan, source: HdrMetadata) -> HdrMetadata:
    """What a PQ output says of its light. It comes from the plan, so that the frames of a sequence all say the same."""
    if plan.target.transfer.kind != "pq":
        return HdrMetadata()
    ceiling, mastering = plan.pair.unit_nits, source.mastering_gamut
    if plan.source.transfer.kind != "pq":
        return HdrMetadata(max_cll=ceiling if ceiling < PQ_PEAK_NITS else None)
    return HdrMetadata(
        max_cll=ceiling if plan.tone_maps else source.max_cll and min(source.max_cll, ceiling),
        max_fall=None if plan.tone_maps else source.max_fall,
        mastering_gamut=mastering and (mastering if plan.target.gamut.holds(mastering, 0.02) else plan.target.gamut),
        mastering_peak=source.mastering_peak and min(source.mastering_peak, ceiling),
        mastering_black=source.mastering_black,
    )


class _Conversion:
    def __init__(
        self, plan: ColourPlan, header: Header, path: str, options: Options, threads: int, notify: Notify
    ) -> None:
        self.plan, self._path, self._options = plan, path, options
        storage = _choose_storage(path, options, header)
        self.output = Output(plan.target, storage, notify, threads, _light_levels(plan, header.hdr))
        self._tallies: list[Tally] = []
        check_size(path, header.width, header.height, storage)
        note_options(self.output)
        if options.to_range == "limited":
            notify("a still is written in full range, so --to-range changes nothing")

    def tally(self) -> Tally:
        return Tally.total(self._tallies)

    def of_file(self, reader: StillReader, backups: Backups | None) -> None:
        source, format = reader.source, self.output.storage.format
        with replacing(self._path, backups) as temporary:
            if reader.header.format == format.key == "exr":
                from gamutcli.media.stills import exr

                assert isinstance(source, exr.Reader)
                reader.forget()
                copy = exr.Copy(source, self.output, self._map, chain_for(self.plan).mapper.spatial)
                copy.write(temporary, self.plan.source)
            else:
                pages = self._pages(reader) if format.has("pages") else []
                picture = replace(
                    self.picture(reader.take(), source.metadata),
                    pages=(self.picture(reader.take(page), page.metadata) for page in pages),
                    pages_bytes=sum(page.width * page.height for page in pages) * _MOST_BYTES_IN_A_PIXEL,
                )
                write_picture(temporary, picture, self.output)

    def _pages(self, reader: StillReader) -> list[Source]:
        """One plan serves all pages. One with no tags is taken to be like the first."""
        pages = reader.pages()
        for number, (page, header) in enumerate(pages, 2):
            found = plan_source(self._options, header, lambda guess: None)
            if page.claims and (found.gamut, found.transfer) != (self.plan.source.gamut, self.plan.source.transfer):
                reason = f"page {number} is {found.gamut}, {found.transfer}, unlike the first; split the pages first"
                raise FileError(header.path, reason)
        return [page for page, _ in pages]

    def picture(self, source: Raster, metadata: Metadata, in_place: bool = True) -> Picture:
        # Greys stay grey unless a gamut is XYZ itself, which is not adapted.
        stays_grey = self.plan.source.gamut.is_xyz == self.plan.target.gamut.is_xyz
        target = raster_for(source, self.output, stays_grey, in_place)
        self._map(source, target, self.output.threads)
        return picture_for(target, metadata, self.output)

    def _map(self, source: Raster, target: Raster, threads: int) -> None:
        self._tallies.append(map_raster(chain_for(self.plan), source, target, threads, self.output.notify))
