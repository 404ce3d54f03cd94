"""What one input and one output on a command line stand for."""

from __future__ import annotations

import time

from gamutcli.pipeline.convert import convert
from gamutcli.pipeline.job import Job, Monitor, Result
from gamutcli.pipeline.plan import check_options
from gamutcli.pipeline.routes import route


def run_job(job: Job, monitor: Monitor) -> Result:
    """One conversion. Only a sequence to a sequence is many, so that a bad frame stops no other."""
    start = time.perf_counter()
    check_options(job.options)
    if route(job.input, job.output, job.options.frames) == ("sequence", "sequence"):
        from gamutcli.batch.sequences import sequence_to_sequence

        outcome = sequence_to_sequence(job, monitor)
    else:
        outcome = convert(job, monitor)
    seconds = time.perf_counter() - start
    return Result(job.input, job.output, outcome.plan, tuple(monitor.notices), outcome.outside, seconds)
