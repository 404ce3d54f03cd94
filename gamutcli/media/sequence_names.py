"""Frame patterns (`shot.%04d.exr`, `shot.####.exr`) and the files that they name."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gamutcli.errors import FileError
from gamutcli.media.formats import kind_of
from gamutcli.media.name_hints import pattern_hint

Span = tuple[int, int]  # the first frame and the last
WHOLE: Span = (1, sys.maxsize)

# Two digits count only after a zero, so that the "%20d" in "my%20dog.png" is text.
_PLACEHOLDER = re.compile(r"%(0[0-9]{1,2}|[0-9]?)d|#+")
_NUMBER = re.compile(r"-?[0-9]{1,255}")
_LISTED_SPANS = 8


@dataclass(frozen=True)
class Pattern:
    text: str
    head: str  # the path before the number
    width: int  # the number is padded with zeros to this many characters
    tail: str

    def path(self, number: int) -> str:
        return f"{self.head}{number:0{self.width}d}{self.tail}"

    def numbers(self) -> list[int]:
        """The frames on disk, in order. Raises FileError if there is none."""
        folder, prefix = os.path.split(self.head)
        try:
            names = os.listdir(folder or os.curdir)
        except OSError as error:
            raise FileError(self.text, f"cannot read its folder: {error.strerror}") from None
        numbers, padded_otherwise = [], []
        for name in names:
            digits = name[len(prefix) : -len(self.tail)]
            if name.startswith(prefix) and name.endswith(self.tail) and _NUMBER.fullmatch(digits):
                if digits == f"{int(digits):0{self.width}d}":
                    numbers.append(int(digits))
                else:
                    padded_otherwise.append(digits)
        if numbers:
            return sorted(numbers)
        if padded_otherwise:
            digits = min(padded_otherwise)
            hint = f"for {prefix}{digits}{self.tail}, write {prefix}%0{len(digits)}d{self.tail}"
            raise FileError(self.text, f"no frame has this padding; {hint}")
        reason, advice = "no such file, and no frame matches it as a pattern", pattern_hint(os.path.basename(self.text))
        raise FileError(self.text, f"{reason}; {advice}" if advice else reason)


def parse_pattern(path: str) -> Pattern | None:
    """The pattern in a still's file name, if it has one.

    Of several placeholders the widest is the number, or the last of the widest; the others are text.
    """
    if kind_of(path) != "still":
        return None
    found = _PLACEHOLDER.finditer(path, len(path) - len(os.path.basename(path)))
    match = max(found, key=lambda match: (_width(match), match.start()), default=None)
    return Pattern(path, path[: match.start()], _width(match), path[match.end() :]) if match else None


def _width(match: re.Match[str]) -> int:
    return len(match[0]) if match[1] is None else max(1, int(match[1] or 0))


def input_pattern(path: str) -> Pattern | None:
    """The pattern that an input stands for. A file that exists is that file, whatever its name."""
    return None if os.path.lexists(path) else parse_pattern(path)


def within(numbers: Iterable[int], span: Span | None) -> list[int]:
    return [number for number in numbers if span is None or span[0] <= number <= span[1]]


def gaps(numbers: Sequence[int], span: Span | None = None) -> list[Span]:
    """What sorted `numbers` lack of `span`, or else between their first and last."""
    first, last = span or (numbers[0], numbers[-1])
    missing, expected = [], first
    for number in (*within(numbers, span), last + 1):
        if number > expected:
            missing.append((expected, number - 1))
        expected = number + 1
    return missing


def describe_gaps(missing: Sequence[Span]) -> str:
    count = sum(last - first + 1 for first, last in missing)
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in missing[:_LISTED_SPANS])
    if len(missing) > _LISTED_SPANS:
        listed += f" and others, {count} in all,"
    return f"frame {listed} is missing" if count == 1 else f"frames {listed} are missing"
