"""A clip's plan: all that will be done, as plain data, before a frame is mapped."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from gamutcli.media.planes import PlaneLayout
from gamutcli.media.video.delivery import Delivery
from gamutcli.media.video.output import Output
from gamutcli.media.video.plan import describe_delivery, plan_delivery
from gamutcli.media.video.reader import VideoReader
from gamutcli.media.video.request import Colours, VideoOptions
from gamutcli.pipeline.encodings import Notify
from gamutcli.pipeline.job import Job
from gamutcli.pipeline.plan import ColourPlan, plan_colour
from gamutcli.pipeline.statistics import measure_reader
from gamutcli.pipeline.video.hdr import mapped_metadata

if TYPE_CHECKING:
    from gamutcli.media.sequence import SequenceReader


@dataclass(frozen=True)
class ClipPlan:
    colour: ColourPlan  # measured, unless the input is a pipe
    source: PlaneLayout
    delivery: Delivery

    @property
    def output(self) -> Output:
        return self.delivery.output

    def describe(self) -> dict[str, Any]:
        """For --dry-run: JSON values, spelt as the options take them."""
        read = {"from_range": self.source.range, "from_matrix": self.source.matrix}
        return self.colour.describe() | read | describe_delivery(self.delivery)


def plan_clip(reader: VideoReader | SequenceReader, job: Job, notify: Notify) -> ClipPlan:
    header, clip = reader.header, reader if isinstance(reader, VideoReader) else None
    colour = plan_colour(job.options, header, "video", notify)
    if not (clip and clip.is_pipe):
        colour = measure_reader(colour, reader)
    colours = Colours(colour.source, colour.target, mapped_metadata(header.hdr, colour, notify))
    options = VideoOptions(**{field.name: getattr(job.options, field.name) for field in fields(VideoOptions)})
    has_alpha = not isinstance(reader, VideoReader) and reader.has_alpha
    layout = clip.layout if clip else PlaneLayout(header.width, header.height, 32, None, "full")
    return ClipPlan(colour, layout, plan_delivery(job.output, header, clip, has_alpha, colours, options, notify))
