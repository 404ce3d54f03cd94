#!/usr/bin/env python3
"""How far each mapper moves colours off the hue that people saw in them: hue_kept.py [ALGO ...]

Observers picked rows of colours that look alike in hue, from pale to vivid. A mapper that keeps hue moves a vivid one
along its row. The error is its distance from the row afterwards, in degrees of CIELAB hue at the same saturation.
CIELAB is only the ruler: the rows, not its own straight lines, say what the same hue is.
GAMUTMAP_MEDIA names the folder that holds hue/hung_berns_1995_constant_lightness.csv.
"""

from __future__ import annotations

import argparse
import csv
import os
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from measures import D65, Mapper, colour, rgb_to_xyz
from peers import PEERS
from scorecard import CUBE, gamutmap

MEDIA = Path(os.environ.get("GAMUTMAP_MEDIA", Path(__file__).resolve().parents[2] / "shared/media"))
HUNG_BERNS = MEDIA / "hue/hung_berns_1995_constant_lightness.csv"
Rows = dict[str, np.ndarray]  # each row's XYZ under D65, white at Y = 1, from pale to vivid


def _adapted(samples: Iterable[tuple[str, np.ndarray]], white: np.ndarray) -> Rows:
    rows = defaultdict(list)
    for name, xyz in samples:
        rows[name].append(xyz / white[1])
    whites = white / white[1], colour.xy_to_XYZ(np.array(D65))
    return {name: colour.chromatic_adaptation(np.array(row), *whites) for name, row in rows.items()}


def hung_berns() -> Rows:
    """Twelve hues matched on a CRT: Hung and Berns, Color Research and Application 20(5), 1995, table III."""
    lines = HUNG_BERNS.read_text().splitlines()
    white = np.array(lines[0].removeprefix("# white:").split(","), float)
    table = csv.DictReader(line for line in lines if not line.startswith("#"))
    return _adapted(((row["hue_name"], np.array([row[key] for key in "XYZ"], float)) for row in table), white)


def munsell() -> Rows:
    """The real colours of the Munsell renotation of 1943, as colour-science holds them: a row for a hue and value."""
    data = sorted(colour.MUNSELL_COLOURS["Munsell Colours Real"], key=lambda entry: entry[0])
    white = 100 * colour.xy_to_XYZ(colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]["C"])
    return _adapted(((f"{hue} {value:g}", colour.xyY_to_XYZ(xyy)) for (hue, value, _), xyy in data), white)


def off_row(row: np.ndarray, xyz: np.ndarray) -> float:
    """Degrees. All are first brought to one luminance, so that dimming is no change of hue."""
    level = (v * row[0, 1] / np.maximum(v[..., 1:2], 1e-9) for v in (row, xyz))
    along, at = (colour.XYZ_to_Lab(v)[..., 1:] @ (1, 1j) for v in level)
    return abs(float(np.interp(abs(at), abs(along), np.angle(along / at, deg=True))))


def hue_errors(mapper: Mapper, rows: Rows, source: str, target: str) -> np.ndarray:
    """The error of each colour that lies inside the source's primaries and outside the target's."""
    own_rows, colours = [], []
    for row in rows.values():
        rgb, converted = (row @ np.linalg.inv(rgb_to_xyz(gamut)).T for gamut in (source, target))
        for given in rgb[(rgb.min(1) >= 0) & (converted.min(1) < 0)]:
            own_rows.append(row)
            colours.append(given / max(given.max(), 1))
    mapped = np.asarray(mapper(np.array(colours, np.float32)), float) @ rgb_to_xyz(target).T
    return np.array([off_row(row, xyz) for row, xyz in zip(own_rows, mapped, strict=True)])


# A CRT's colours barely leave BT.709, so they go to the smaller `toy`, which ffmpeg's filters cannot name.
TRIALS = (
    (hung_berns, "p3-d65", "toy"),
    (munsell, "bt2020", "bt709"),
    (munsell, "bt2020", "p3-d65"),
    (munsell, "p3-d65", "bt709"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("algos", nargs="*", metavar="ALGO", default=["perceptual"])
    algos = parser.parse_args().algos
    for data, source, target in TRIALS:
        print(f"\n{data.__name__}, {source} -> {target}".ljust(31), "colours    mean   worst")
        if data is hung_berns and not HUNG_BERNS.exists():
            print(f"skipped: there is no {HUNG_BERNS}")
            continue
        rows = data()
        ours = {f"gamutmap {algo}": gamutmap(source, target, *CUBE, "--algo", algo) for algo in algos}
        for name in (*PEERS, *ours):
            try:
                errors = hue_errors(ours.get(name) or PEERS[name](source, target), rows, source, target)
            except (KeyError, subprocess.CalledProcessError) as error:
                print(name.ljust(30), f"did not run ({type(error).__name__})")
            else:
                print(name.ljust(30), f"{len(errors):7} {errors.mean():7.2f} {errors.max():7.2f}")


if __name__ == "__main__":
    main()
