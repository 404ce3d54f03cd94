"""Pairing a command's inputs with their outputs."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Protocol

from gamutcli.batch.inputs import nothing_in, read_tree
from gamutcli.errors import FileError, UsageError
from gamutcli.media.formats import PIPE, kind_of, kind_of_input
from gamutcli.media.name_hints import EXTENSIONS, no_such_file, pattern_of, unknown_extension
from gamutcli.media.sequence_names import Pattern, Span, describe_gaps, gaps, input_pattern, parse_pattern, within

Pair = tuple[str, str]  # an input and its output


class Group(Protocol):
    """What one argument stands for. It keeps short names or numbers and makes the paths as they are needed."""

    def pairs(self) -> Iterator[Pair]: ...

    def inputs(self) -> Iterator[str]:
        """Every file that no output may replace."""


@dataclass(frozen=True)
class Single:
    input: str
    output: str

    def pairs(self) -> Iterator[Pair]:
        yield self.input, self.output

    def inputs(self) -> Iterator[str]:
        yield self.input


@dataclass(frozen=True)
class Folder:
    root: str
    names: list[str]
    output: str
    extensions: dict[str, str]

    def pairs(self) -> Iterator[Pair]:
        for name in self.names:
            yield os.path.join(self.root, name), os.path.join(self.output, _renamed(name, self.extensions))

    def inputs(self) -> Iterator[str]:
        return (os.path.join(self.root, name) for name in self.names)


@dataclass(frozen=True)
class Frames:
    source: Pattern
    target: Pattern
    numbers: list[int]  # all that are on disk
    span: Span | None

    def pairs(self) -> Iterator[Pair]:
        return ((self.source.path(number), self.target.path(number)) for number in within(self.numbers, self.span))

    def inputs(self) -> Iterator[str]:
        return map(self.source.path, self.numbers)


@dataclass
class Listing:
    output: str
    into_folder: bool
    groups: list[Group] = field(default_factory=list)
    passed_over: int = 0
    failures: list[FileError] = field(default_factory=list)  # of arguments and folders, found while listing
    notices: list[Pair] = field(default_factory=list)  # a path and a sentence

    @property
    def is_single(self) -> bool:
        return len(self.groups) == 1 and isinstance(self.groups[0], Single) and not self.failures

    def pairs(self, shard: tuple[int, int] = (1, 1)) -> Iterator[tuple[Group, str, str]]:
        """The files are dealt out in turn, so that heavy shots spread over the shards."""
        every = ((group, *pair) for group in self.groups for pair in group.pairs())
        return (pair for place, pair in enumerate(every) if place % shard[1] == shard[0] - 1)

    def places(self) -> Iterator[str]:
        """The inputs' files, patterns and folders, with the folders below, which may be links to elsewhere."""
        for group in self.groups:
            if isinstance(group, Folder):
                yield from {os.path.join(group.root, os.path.dirname(name)) for name in ("", *group.names)}
            else:
                yield from islice(group.inputs(), 1)

    def add_frames(self, source: Pattern, target: Pattern, span: Span | None) -> None:
        """A gap is a notice, since some shots are rendered on twos; a frame that --frames names must be there."""
        try:
            numbers = source.numbers()
        except FileError as error:
            self.failures.append(error)
            return
        self.groups.append(Frames(source, target, numbers, span))
        if missing := gaps(numbers, span):
            if span is None:
                self.notices.append((source.text, describe_gaps(missing)))
            else:
                self.failures.append(FileError(source.text, describe_gaps(missing)))


def list_files(
    inputs: Sequence[str], output: str, extensions: Sequence[str], span: Span | None, *, by_frame: bool = True
) -> Listing:
    """Raises UsageError where the arguments make no sense. Without `by_frame`, two patterns stay one pair."""
    new = _parse_extensions(extensions)
    listing = Listing(output, _is_folder(inputs, output, bool(new)))
    if listing.into_folder:
        for input in inputs:
            try:
                _add_to_folder(listing, input, new, span, alone=len(inputs) == 1)
            except FileError as error:
                listing.failures.append(error)
    elif _renamed(output, new) != output or new.keys() - {kind_of(output)}:
        raise UsageError(f"{output}: --ext is for an output folder; a file's own name gives its format")
    elif by_frame and (source := input_pattern(inputs[0])) and (target := parse_pattern(output)):
        listing.add_frames(source, target, span)
    else:
        listing.groups.append(Single(inputs[0], output))

    kinds = {kind_of(input) for _, input, _ in listing.pairs()}
    if span is not None and kinds == {"still"} and not any(map(input_pattern, inputs)):
        _require_an_animation(listing)
    for kind in new.keys() - kinds if listing.into_folder and kinds else ():
        what = "stills" if kind == "still" else "clips"
        listing.notices.append((output, f"--ext {new[kind][1:]} applies to {what}, and no input is one"))
    return listing


def _require_an_animation(listing: Listing) -> None:
    from gamutcli.media.stills.reader import is_animation

    paths = [input for _, input, _ in listing.pairs()]
    if all(os.path.exists(path) and not is_animation(path) for path in paths):  # a missing one gets its own error
        advice = "name numbered stills by a pattern (shot.%04d.exr)"
        raise UsageError(f"--frames needs a clip, an animation or a sequence; {advice}")


def _is_folder(inputs: Sequence[str], output: str, has_extensions: bool) -> bool:
    named_as_folder = output != PIPE and (os.path.isdir(output) or output.endswith(("/", os.sep)))
    many = len(inputs) > 1 or (inputs[0] != PIPE and os.path.isdir(inputs[0]))
    if not (named_as_folder or many or (has_extensions and kind_of(output) is None)):
        return False
    if PIPE in inputs:
        raise UsageError("-: a pipe has no name, so it must be the only input and its output must be named")
    # `gamutmap *.png` must not take its last picture for the output.
    if not named_as_folder and kind_of(output) is not None:
        raise UsageError(f"{output}: {_instead_of_one_file(inputs, output)}")
    if not output or (os.path.lexists(output.rstrip(os.sep)) and not os.path.isdir(output)):
        raise UsageError(f"{output}: this is not a folder; give the output folder another name")
    return True


def _instead_of_one_file(inputs: Sequence[str], output: str) -> str:
    advice = "several files need an output folder as the last argument, such as out/"
    absent = next((input for input in inputs if not os.path.lexists(input) and not input_pattern(input)), None)
    if absent is not None:
        return f"{advice}; or is {absent!r}, which is no file, a value that lacks its option?"
    if kind_of(output) != "video":
        return advice
    folder = inputs[0] if os.path.isdir(inputs[0]) else None
    files = [os.path.join(folder, name) for name in read_tree(folder).names] if folder else inputs
    if any(kind_of(file) == "video" for file in files):
        return advice
    return f"to make one clip, name its frames by a pattern, such as {pattern_of(files) or 'shot.%04d.exr'}"


def _add_to_folder(listing: Listing, input: str, new: dict[str, str], span: Span | None, *, alone: bool) -> None:
    name = os.path.basename(os.path.abspath(input))
    if os.path.isdir(input):
        tree = read_tree(input, listing.output)
        listing.passed_over += tree.passed_over
        listing.failures += tree.unreadable
        if not tree.names and not tree.unreadable:
            raise nothing_in(input)
        listing.groups.append(
            Folder(input, tree.names, listing.output if alone else os.path.join(listing.output, name), new)
        )
        return
    output = os.path.join(listing.output, _renamed(name, new))
    if (source := input_pattern(input)) and (target := parse_pattern(output)):
        listing.add_frames(source, target, span)
    elif kind_of(input) is not None:
        listing.groups.append(Single(input, output))
    elif not os.path.lexists(input):
        raise no_such_file(input)
    elif alone and kind_of_input(input) == "still":
        if "still" not in new:
            raise FileError(input, "its name gives the output no format; give --ext")
        listing.groups.append(Single(input, os.path.splitext(output)[0] + new["still"]))
    elif alone:
        raise FileError(input, unknown_extension(input))
    else:  # `gamutmap shots/* out/` names the notes beside the pictures too
        listing.passed_over += 1


def _parse_extensions(texts: Sequence[str]) -> dict[str, str]:
    """The new extension of each kind of file."""
    extensions: dict[str, str] = {}
    for text in texts:
        extension = "." + text.lower().removeprefix(".")
        if extension not in EXTENSIONS:
            raise UsageError(f"--ext {text}: {unknown_extension(extension, bare=True)}")
        if extensions.setdefault(str(kind_of("name" + extension)), extension) != extension:
            raise UsageError(f"--ext {text}: give at most one extension for stills and one for clips")
    return extensions


def _renamed(name: str, extensions: dict[str, str]) -> str:
    extension = extensions.get(str(kind_of(name)))
    return name if extension is None else os.path.splitext(name)[0] + extension
