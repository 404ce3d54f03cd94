"""A sequence to a sequence: a batch of stills that share their statistics."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import replace
from functools import partial

from gamutcli.batch.listing import list_files
from gamutcli.batch.outputs import refuse_clashes
from gamutcli.batch.workers import Attempt, Step, Threads
from gamutcli.errors import FileError, GamutmapError, UsageError
from gamutcli.mappers.parameters import AUTO, resolve
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.atomic import make_folder
from gamutcli.media.sequence import SequenceReader
from gamutcli.pipeline.convert import convert
from gamutcli.pipeline.gain_map import options_to_make, read_options_for
from gamutcli.pipeline.job import Job, Monitor, Outcome
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.plan import plan_colour
from gamutcli.pipeline.statistics import measure_reader, with_measurements
from gamutcli.pipeline.still_sink import storage_for


def measured_options(input: str, output: str, options: Options) -> Options:
    """The options for any one frame of a sequence: what is `auto` is measured over all of its frames on disk."""
    settings = resolve(options.algo, load_mapper(options.algo).parameters, options.settings)
    may_need_peak = options.tone is not None or options.gain_map == "make"
    if AUTO not in (*settings.values(), (options.content or "").lower()) and not may_need_peak:
        return options
    with closing(SequenceReader(input, read_options_for(output, options))) as reader:
        options = options_to_make(output, options, reader.header, Monitor().notice) or options
        plan = plan_colour(options, reader.header, storage_for(output, options, reader.header), Monitor().notice)
        return with_measurements(options, measure_reader(plan, reader))


def sequence_to_sequence(job: Job, monitor: Monitor) -> Outcome:
    """Each frame is converted as the still that it is, so that all else in its file is carried over."""
    listing = list_files([job.input], job.output, (), job.options.frames)
    refuse_clashes(listing)
    for _, text in listing.notices:
        monitor.notice(text)
    pairs = [(input, output) for _, input, output in listing.pairs()]
    count = max(1, min(job.threads, len(pairs)))
    options = replace(measured_options(job.input, job.output, job.options), frames=None, jobs=job.threads // count)
    errors: list[GamutmapError] = [*listing.failures]
    outcomes: list[Outcome] = []

    def then(result: Attempt) -> None:
        for text in result.notices:
            monitor.notice(text)
        errors.append(result.error) if result.error else outcomes.append(result.value)
        monitor.progress(len(outcomes), len(pairs))

    if pairs and not options.dry_run:
        make_folder(os.path.dirname(job.output))
    with Threads(count) as workers:
        wanted = pairs[:1] if options.dry_run else pairs
        jobs = (replace(job, input=input, output=output, options=options) for input, output in wanted)
        workers.run(Step(partial(convert, frame), then) for frame in jobs)
    if len(errors) > 1 and not isinstance(errors[0], UsageError):
        raise FileError(job.input, f"{len(pairs) - len(outcomes)} of {len(pairs)} frames failed; first {errors[0]}")
    if errors:
        raise errors[0]
    shares = [outcome.outside for outcome in outcomes if outcome.outside is not None]
    return Outcome(outcomes[0].plan, sum(shares) / len(shares) if shares else None)
