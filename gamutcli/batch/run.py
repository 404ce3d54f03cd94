"""Running a listing: choosing this run's files, handing them to workers, and reporting on each."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Protocol

from gamutcli.batch.listing import Frames, Group, Listing
from gamutcli.batch.one_job import run_job
from gamutcli.batch.outputs import refuse_clashes
from gamutcli.batch.workers import Attempt, Finish, Inline, Step, Workers
from gamutcli.errors import GamutmapError, Notify, OutOfMemory, UsageError, naming
from gamutcli.media.atomic import InputPlaces, make_folder
from gamutcli.media.formats import PIPE, kind_of
from gamutcli.media.temporaries import sweep
from gamutcli.pipeline.job import Job, Monitor, Selection, usable_cores
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.plan import check_options
from gamutcli.pipeline.routes import refuse_same_file, writes_frames
from gamutcli.pipeline.selection import skips


class Listener(Protocol):
    def begin(self, files: int) -> None: ...

    def notice(self, path: str, text: str) -> None: ...

    def finished(self, input: str, output: str | None, result: Attempt) -> None:
        """The result's value, if there is no error, has a `plan` and an `outside`."""

    def skipped(self, input: str, output: str) -> None: ...

    def frames(self, progress: tuple[int, int | None] | None) -> None:
        """Called a few times a second, with the frames done and in all of the clip in hand, if there is one."""


class _Relay(Monitor):
    def __init__(self, path: str, listener: Listener) -> None:
        super().__init__()
        self._path, self._listener = path, listener

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self._listener.notice(self._path, text)
        super().notice(text)

    def progress(self, done: int, total: int | None) -> None:
        self._listener.frames((done, total))


@dataclass
class Batch:
    listing: Listing
    options: Options
    selection: Selection
    listener: Listener

    def __post_init__(self) -> None:
        # Where a clip becomes a sequence there is one job, and the selection is among its frames.
        self._job_selection = Selection()
        if self.listing.is_single and writes_frames(*next(self.listing.groups[0].pairs())):
            self.selection, self._job_selection = self._job_selection, self.selection

    def run(self, scheduler: str | None = None) -> None:
        """Raises only where no file could be converted; one file's failure goes to the listener."""
        self._refuse(scheduler)
        for path, text in self.listing.notices:
            self.listener.notice(path, text)
        self.listener.begin(len(self.listing.failures) + sum(1 for _ in self._mine()))
        for error in self.listing.failures:
            self.listener.finished(error.path, None, Attempt(error=error))
        wanted = sum(not self._skips(input, output) for _, input, output in self._mine())
        self._usual_jobs = usable_cores() if scheduler is None else 1
        try:
            if scheduler is not None and wanted and not self.options.dry_run:
                self._run_on_farm(scheduler)
            else:
                self._run_here(wanted)
        finally:
            # A shell loop over stills must not pay for listing the output folder each time.
            one_still = self.listing.is_single and kind_of(self.listing.output) == "still" and not scheduler
            if not self.options.dry_run and not (one_still and self.selection == Selection()):
                sweep(output for _, _, output in self._mine() if output != PIPE)

    def _refuse(self, scheduler: str | None) -> None:
        check_options(self.options)
        if not self.listing.is_single:
            refuse_clashes(self.listing)
            return
        input, output = next(self.listing.groups[0].pairs())
        if input != PIPE:
            refuse_same_file(input, output)
        if scheduler is not None and PIPE in (input, output):
            raise UsageError("--scheduler needs files on shared storage, not a pipe")

    def _mine(self) -> Iterator[tuple[Group, str, str]]:
        return self.listing.pairs(self.selection.shard)

    def _skips(self, input: str, output: str, notify: Notify | None = None) -> bool:
        return skips(self.selection, input, output, notify, self.options.frames)

    def _run_here(self, wanted: int) -> None:
        cores = self.options.jobs or usable_cores()
        count = max(1, min(cores, wanted))
        workers: Workers
        if self.listing.is_single:
            workers = Inline(_Relay(next(self.listing.groups[0].inputs()), self.listener))
        else:
            from gamutcli.batch.processes import Processes

            workers = Processes(count)

        def step(job: Job, finish: Finish) -> Step:
            # Stills run side by side on a core each. A clip brings its own threads, so it has the machine to itself.
            alone = kind_of(job.output) == "video"
            job = replace(job, options=replace(job.options, jobs=cores if alone else cores // count))
            return Step(partial(run_job, job), finish, alone)

        with workers:
            workers.run(self._steps(step), lambda: self.listener.frames(workers.frames()))

    def _run_on_farm(self, scheduler: str) -> None:
        from gamutcli.batch.farm import Farm
        from gamutcli.batch.farm_jobs import farm_step

        _, input, output = next(self._mine())
        with Farm(scheduler, partial(self.listener.notice, scheduler)) as farm:
            if self.listing.into_folder or not self.listing.is_single or writes_frames(input, output):
                make_folder(os.path.dirname(output))
            one_of_each = [path for group in self.listing.groups for path in islice(group.inputs(), 1)]
            farm.check_workers(one_of_each, output, self.options)
            farm.run(self._steps(partial(farm_step, farm)), lambda: self.listener.frames(farm.frames()))

    def _steps(self, step: Callable[[Job, Finish], Step]) -> Iterator[Step]:
        current: Group | None = None
        places = None if self.listing.is_single else InputPlaces(self.listing.places())
        options: Options | GamutmapError = self.options
        for group, input, output in self._mine():
            if self._skips(input, output, partial(self.listener.notice, input)):
                self.listener.skipped(input, output)
                continue
            finish = partial(self._finish, input, output)
            if group is not current:
                current, options = group, self._options_for(group)
            if isinstance(options, GamutmapError):
                finish(Attempt(error=options))
                continue
            try:
                in_a_folder = self.listing.into_folder or not self.listing.is_single
                if in_a_folder and not options.dry_run and os.path.exists(input):
                    make_folder(os.path.dirname(output))
            except GamutmapError as error:
                finish(Attempt(error=error))
                continue
            among_inputs = places is not None and os.path.exists(output) and places.surround(output)
            yield step(Job(input, output, options, self._job_selection, among_inputs), finish)

    def _options_for(self, group: Group) -> Options | GamutmapError:
        if not isinstance(group, Frames):
            return self.options
        from gamutcli.batch.sequences import measured_options

        try:
            return replace(measured_options(group.source.text, group.target.text, self.options), frames=None)
        except GamutmapError as error:  # no frame may go ahead on statistics of its own
            return error

    def _finish(self, input: str, output: str, result: Attempt) -> None:
        error = result.error
        if isinstance(error, OutOfMemory) and self._holds_several_frames(input, output):
            error = OutOfMemory("out of memory; try fewer --jobs")
        if error is not None and not (self.listing.is_single and isinstance(error, UsageError)):
            result = replace(result, error=naming(input, error))
        for text in result.notices:
            self.listener.notice(input, text)
        self.listener.finished(input, output, result)

    def _holds_several_frames(self, input: str, output: str) -> bool:
        """A still needs as much memory on one thread, and one that lacks it beside others is tried again alone."""
        return "video" in (kind_of(input), kind_of(output)) and (self.options.jobs or self._usual_jobs) > 1
