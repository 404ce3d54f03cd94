"""The text of .cube files (Adobe's Cube LUT 1.0) and .clf files (the Academy's Common LUT Format 3)."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from gamutcli import __version__
from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.lut3d.steps import Clamp, Lattice, Log2, Matrix, Step

_FLOATS = {"inBitDepth": "32f", "outBitDepth": "32f"}


class About(NamedTuple):
    """What a file's comments say."""

    source: Encoding
    target: Encoding
    plan: Mapping[str, Any]  # as --dry-run prints it


def cube_text(steps: Sequence[Step], about: About) -> str:
    (lattice,) = steps
    assert isinstance(lattice, Lattice)
    head = "".join(f"# {line}\n" for line in _description(about))
    title = _title(about).replace('"', "'")[:200]  # a line may have 250 bytes
    red_first = lattice.nodes.transpose(2, 1, 0, 3)
    return f'{head}TITLE "{title}"\nLUT_3D_SIZE {len(red_first)}\n{_rows(red_first.reshape(-1, 3), "%.6f")}'


def clf_text(steps: Sequence[Step], about: About) -> str:
    description = list(_description(about))
    identifier = hashlib.sha256(repr((description, steps)).encode()).hexdigest()[:32]
    root = Element("ProcessList", {"compCLFversion": "3.0", "id": f"gamutmap-{identifier}", "name": _title(about)})
    for line in description:
        SubElement(root, "Description").text = line
    SubElement(root, "InputDescriptor").text = _plain(about.source)
    SubElement(root, "OutputDescriptor").text = _plain(about.target)
    root.extend(map(_process_node, steps))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _process_node(step: Step) -> Element:
    match step:
        case Matrix(matrix, offset):
            node = Element("Matrix", _FLOATS)
            SubElement(node, "Array", dim="3 4").text = "\n" + _rows(np.column_stack([matrix, offset]), "%.12g")
        case Clamp():
            node = Element("Range", _FLOATS)
            for name in ("minInValue", "minOutValue"):
                SubElement(node, name).text = "0"
        case Log2(undo):
            node = Element("Log", _FLOATS, style="antiLog2" if undo else "log2")
        case Lattice(nodes):
            node = Element("LUT3D", _FLOATS, interpolation="tetrahedral")
            array = SubElement(node, "Array", dim=" ".join(map(str, nodes.shape)))
            array.text = "\n" + _rows(nodes.reshape(-1, 3), "%.7f")
    return node


def _rows(values: Array, number: str) -> str:
    line = " ".join([number] * values.shape[1]) + "\n"
    return "".join(line * len(part) % tuple(part.ravel().tolist()) for part in np.array_split(values, 64))


def _title(about: About) -> str:
    source, target = about.source, about.target
    return _plain(f"{source.gamut} {source.transfer} to {target.gamut} {target.transfer} by {about.plan['algo']}")


def _description(about: About) -> Iterator[str]:
    yield f"Written by gamutmap {__version__}. Full-range RGB in and out; interpolate tetrahedrally."
    for name, value in about.plan.items():
        yield f"{name}: {json.dumps(value)}"[:240]


def _plain(value: object) -> str:
    """One line of ASCII, whatever a user's preset is called."""
    return str(value).encode("unicode_escape").decode()
