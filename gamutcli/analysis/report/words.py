"""Figures and names as people read them."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gamutcli.analysis.report.measures import Scores


def clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(abs(seconds) * 1000), 60_000)
    return f"{'-' * (seconds < 0)}{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def printable(text: str) -> str:
    """The text on one line, with control characters and bytes that are not UTF-8 shown as escapes."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def figures(scores: Scores, seconds: float) -> list[str]:
    """A result's row of the table. A measure that had no pixels to go by is a dash."""
    cells = (
        (scores.error_inside, "{:.2f}"),
        (scores.error_out_of_gamut, "{:.1f}"),
        (scores.hue_mean, "{:.1f}°"),
        (scores.hue_99, "{:.1f}°"),
        (scores.detail, "{:.0%}"),
        (scores.flattened, "{:.1%}"),
        (seconds, "{:.2f} s"),
    )
    return ["-" if value is None else form.format(value) for value, form in cells]
