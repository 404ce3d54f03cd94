"""What `gamutmap map` prints while it runs and when it ends."""

from __future__ import annotations

import json
import re
import time
from collections import Counter
from typing import Any

from gamutcli.batch.workers import Attempt
from gamutcli.cli.console import say
from gamutcli.cli.progress import Bar
from gamutcli.errors import OneFileNotice, UsageError

_FIGURE = re.compile(r"(?<![\w.-])[0-9][0-9.e+-]*\b")  # not the digits in a name such as bt709 or p3-d65


class MapReport:
    """A batch's `Listener`. The bar counts a lone conversion's frames, or else files."""

    def __init__(self, *, single: bool, as_json: bool, quiet: bool, dry_run: bool, updating: bool) -> None:
        self._single, self._as_json, self._quiet, self._dry_run = single, as_json, quiet, dry_run
        self._updating = updating
        self.bar = Bar("frame" if single else "file", quiet or dry_run)
        self._start = time.perf_counter()
        self._total = self._wrong_usages = 0
        self._counts: Counter[str] = Counter()
        self._notices: Counter[str] = Counter()  # by their text without its figures
        self._first_noticed: dict[str, str] = {}

    def begin(self, files: int) -> None:
        self._total = files

    def notice(self, path: str, text: str) -> None:
        """Ten thousand untagged frames get one line, and a count at the end."""
        if isinstance(text, OneFileNotice):
            self._say("notice", f"{path}: {text}")
            return
        kind = text if self._single or text.endswith(" missing") else _FIGURE.sub("", text)
        self._notices[kind] += 1
        if self._notices[kind] == 1:
            self._first_noticed[kind] = path
            self._say("notice", f"{path}: {text}")

    def finished(self, input: str, output: str | None, result: Attempt) -> None:
        if result.error is not None:
            self._wrong_usages += isinstance(result.error, UsageError)
            say("error", str(result.error))
            self._record(input, output, "failed", error=str(result.error), seconds=round(result.seconds, 3))
        elif self._dry_run:
            self._counts["ok"] += 1
            line = {"input": input, "output": output, "plan": result.value.plan}
            self.bar.print(json.dumps(line, indent=None if self._as_json else 2))
        else:
            self._record(input, output, "ok", seconds=round(result.seconds, 3), outside=result.value.outside)

    def skipped(self, input: str, output: str) -> None:
        if self._single:
            self._say("notice", f"{output}: skipped, since it {'is up to date' if self._updating else 'exists'}")
        self._record(input, output, "skipped")

    def frames(self, progress: tuple[int, int | None] | None) -> None:
        if not self._single:
            detail = "" if progress is None else f"frame {progress[0]}/{progress[1] or '?'}"
            # Skipped files take no time, so they would spoil the rate and the time left.
            skipped = self._counts["skipped"]
            self.bar.show(self._counts.total() - skipped, self._total - skipped, detail)
        elif progress is not None:
            self.bar.show(*progress)

    def summarise(self, passed_over: int) -> None:
        if self._single:
            if not self._total:
                self._say("notice", "nothing to do: one output cannot be shared out, so the first shard writes it")
            return
        if self._total == self._counts["failed"] == 1:
            return  # its one line has said it all
        for kind, count in self._notices.items():
            if count > 1:
                place = [other for other, path in self._first_noticed.items() if path == self._first_noticed[kind]]
                which = "the notice" if len(place) == 1 else f"notice {place.index(kind) + 1}"
                self._say("notice", f"{which} on {self._first_noticed[kind]} holds for {count} files")
        others = {"skipped": self._counts["skipped"], "failed": self._counts["failed"], "passed over": passed_over}
        parts = [f"{self._counts['ok']} {'planned' if self._dry_run else 'converted'}"]
        parts += [f"{count} {what}" for what, count in others.items() if count]
        self._say("done", f"{', '.join(parts)} in {time.perf_counter() - self._start:.1f} s")

    @property
    def status(self) -> int:
        """An option that suits no file at all is wrong usage, in a batch as for one file."""
        if not self._counts["failed"]:
            return 0
        return 2 if self._wrong_usages == self._counts.total() else 1

    def _record(self, input: str, output: str | None, status: str, **facts: Any) -> None:
        self._counts[status] += 1
        if self._as_json:
            line = {"input": input, "output": output, "status": status, "error": None, "seconds": 0.0, "outside": None}
            self.bar.print(json.dumps(line | facts))

    def _say(self, level: str, text: str) -> None:
        if not self._quiet:
            say(level, text)
