"""Which frames and outputs a run makes: its span, its shard, and what needs no work."""

from __future__ import annotations

import os

from gamutcli.errors import FileError, Notify, OneFileNotice, UsageError
from gamutcli.media.formats import PIPE
from gamutcli.media.frames import Reader
from gamutcli.media.sequence_names import WHOLE, Span, input_pattern, within
from gamutcli.pipeline.job import Job, Selection
from gamutcli.pipeline.routes import takes_one_frame


def span_of(job: Job, reader: Reader) -> Span:
    """The job's run of frames. The last shard reads on to the end, which is how a clip shows that it is cut off."""
    if numbers := reader.numbers:
        return job.options.frames or (numbers[0], numbers[-1])
    first, last = job.options.frames or WHOLE
    first, (index, shards) = max(first, 1), job.selection.shard
    if reader.header.kind == "still" and (reader.header.frame_count == 1 or takes_one_frame(job.output)):
        return (1, 1) if reader.header.frame_count == 1 else (first, min(first, last))
    if shards == 1:
        return first, last
    if reader.is_pipe:
        raise UsageError(f"{job.input}: a pipe has no length for --shard to split; give each job its --frames")
    if (length := min(last, reader.count_frames()) - first + 1) < 1:
        raise no_such_frame(job, (first, last))
    return first + length * (index - 1) // shards, last if index == shards else first + length * index // shards - 1


def no_such_frame(job: Job, span: Span) -> FileError:
    if span == WHOLE:
        return FileError(job.input, "holds no frame")
    return FileError(job.input, f"has no frame {min(span)}; a clip's frames count from 1")


def note_early_end(span: Span, numbers: range, notify: Notify) -> None:
    if numbers and numbers[-1] < span[1] < WHOLE[1]:
        notify(f"the clip ends at frame {numbers[-1]}")


def skips(
    selection: Selection, input: str, output: str, notify: Notify | None = None, span: Span | None = None
) -> bool:
    """Whether --update or --skip-existing leaves this output. `notify` hears of one that is left though it is stale.

    A sequence is as new as its newest frame in `span`. An input with no time, such as a pipe, is always newer.
    """
    if not (selection.update or selection.skip_existing) or not _is_written(output):
        return False
    if selection.update:
        return (changed := _last_change(input, span)) is not None and changed <= os.stat(output).st_mtime_ns
    if notify and (changed := _last_change(input, span)) is not None and changed > os.stat(output).st_mtime_ns:
        notify(OneFileNotice(f"{output} is older than its input, and is skipped; --update would redo it"))
    return True


def _is_written(output: str) -> bool:
    """Outputs appear whole or not at all. An empty file is a placeholder, such as render managers leave."""
    return output != PIPE and os.path.isfile(output) and os.path.getsize(output) > 0


def _last_change(input: str, span: Span | None) -> int | None:
    if input == PIPE:
        return None
    try:
        pattern = input_pattern(input)
        files = map(pattern.path, within(pattern.numbers(), span)) if pattern else [input]
        return max((os.stat(file).st_mtime_ns for file in files), default=None)
    except (OSError, FileError):  # converting it says what is wrong
        return None
