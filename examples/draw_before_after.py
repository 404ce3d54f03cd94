#!/usr/bin/env python3
"""Draw the README's picture, flowers.exr in sRGB by a clip and by the default mapper: draw_before_after.py [OUT.png]"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

from gamutcli import Options, map_file

EXAMPLES = Path(__file__).resolve().parent
CAPTIONS = {"clip": "Before: clipped to sRGB, as most tools do it", "perceptual": "After: gamutmap --to srgb"}
CAPTION_HEIGHT = 28


def in_srgb(algo: str) -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flowers.png")
        map_file(EXAMPLES / "flowers.exr", path, Options(target="srgb", algo=algo, depth=8))
        with Image.open(path) as picture:
            return picture.convert("RGB")


def main(path: str) -> None:
    pictures = [in_srgb(algo) for algo in CAPTIONS]
    width, row = pictures[0].width, CAPTION_HEIGHT + pictures[0].height
    sheet = Image.new("RGB", (width, row * len(pictures)), pictures[0].getpixel((0, 0)))
    for place, (picture, caption) in enumerate(zip(pictures, CAPTIONS.values(), strict=True)):
        ImageDraw.Draw(sheet).text((6, place * row + 6), caption, "#ddd", font_size=16)
        sheet.paste(picture, (0, place * row + CAPTION_HEIGHT))
    sheet.save(path, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else str(EXAMPLES.parent / "docs" / "before-after.png"))
