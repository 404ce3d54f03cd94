#!/usr/bin/env python3
"""Draw the README's picture, an HDR10 frame in SDR by a clip, by hable and by default: draw_hdr_to_sdr.py [OUT.png]"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

import imageio_ffmpeg
from draw_lanterns import HEIGHT, WIDTH, landscape, with_lanterns, write_hdr10
from PIL import Image, ImageDraw

from gamutcli import Options, map_file

FFMPEG = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-y"]
CLIP = "zscale=t=linear:npl=203,format=gbrpf32le,zscale=p=bt709,zscale=t=bt709,"
HABLE = "zscale=t=linear:npl=100,format=gbrpf32le,zscale=p=bt709,tonemap=hable:desat=0,zscale=t=bt709,"
TO_SRGB = "zscale=t=iec61966-2-1:m=gbr:r=pc,format=gbrp"  # the same way to the page for all three
CAPTION_HEIGHT, GAP = 44, 8


def first_frame(clip: Path, graph: str) -> Image.Image:
    output = ["-frames:v", "1", "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    done = subprocess.run([*FFMPEG, "-i", clip, "-vf", graph + TO_SRGB, *output], check=True, stdout=subprocess.PIPE)
    return Image.frombytes("RGB", (WIDTH, HEIGHT), done.stdout)


def main(path: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        hdr, sdr = Path(folder, "hdr.mp4"), Path(folder, "sdr.mkv")
        write_hdr10(str(hdr), [with_lanterns(landscape(WIDTH, HEIGHT), lit=True)], (WIDTH, HEIGHT), crf=4)
        map_file(hdr, sdr, Options(target="bt709", codec="ffv1"))
        pictures = {
            "Clipped": first_frame(hdr, CLIP),
            "ffmpeg's tonemap=hable": first_frame(hdr, HABLE),
            "gamutmap --to bt709": first_frame(sdr, ""),
        }
    sheet = Image.new("RGB", ((WIDTH + GAP) * len(pictures) - GAP, CAPTION_HEIGHT + HEIGHT), "#1c1c1c")
    for place, (caption, picture) in enumerate(pictures.items()):
        ImageDraw.Draw(sheet).text((place * (WIDTH + GAP) + 10, 6), caption, "#ddd", font_size=28)
        sheet.paste(picture, (place * (WIDTH + GAP), CAPTION_HEIGHT))
    sheet.save(path, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else str(Path(__file__).resolve().parent.parent / "docs" / "hdr-to-sdr.png"))
