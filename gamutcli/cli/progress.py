"""The one tqdm bar, on stderr and only on a terminal."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Self

from gamutcli.cli.console import say
from gamutcli.pipeline.job import Monitor

if TYPE_CHECKING:
    from tqdm import tqdm


class Bar:
    """Appears at the first `show`, so a single still never imports tqdm. Leaving the `with` block clears it."""

    def __init__(self, unit: str, quiet: bool) -> None:
        self._unit, self._wanted = unit, not quiet and sys.stderr.isatty()
        self._bar: tqdm | None = None

    def show(self, done: int, total: int | None, detail: str = "") -> None:
        if not self._wanted:
            return
        if self._bar is None:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # its thread would rule out forking the workers
            self._bar = tqdm(total=total, unit=self._unit, file=sys.stderr, leave=False, dynamic_ncols=True, miniters=0)
        self._bar.total = total and max(total, done)  # a clip's count can be an estimate
        self._bar.set_postfix_str(detail, refresh=False)
        self._bar.update(done - self._bar.n)

    def print(self, line: str) -> None:
        """A line of data on stdout, which may be the bar's terminal."""
        if self._bar is not None and sys.stdout.isatty():
            self._bar.write(line, file=sys.stdout)
        else:
            print(line, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()


class Progress(Monitor):
    """Shows one input's notices as they come, and a bar of its frames with their rate and the time left."""

    def __init__(self, path: str, quiet: bool = False, unit: str = "frame") -> None:
        super().__init__()
        self._path, self._quiet, self._bar = path, quiet, Bar(unit, quiet)

    def notice(self, text: str) -> None:
        if not self._quiet and text not in self.notices:
            say("notice", f"{self._path}: {text}")
        super().notice(text)

    def progress(self, done: int, total: int | None) -> None:
        self._bar.show(done, total)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._bar.__exit__(*error)
