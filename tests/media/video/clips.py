"""Making clips with the ffmpeg command, and asking it what is in one."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from tests.ffmpeg import ffmpeg, ffmpeg_log

SDR = "color_primaries=bt709:color_trc=bt709:colorspace=bt709:range=tv"
PQ = "color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc:range=tv"
HLG = "color_primaries=bt2020:color_trc=arib-std-b67:colorspace=bt2020nc:range=tv"
P3_DISPLAY = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)"
AUDIO = "-f lavfi -i sine=440:r=48000:d={}"


def make(path, *options, tags=SDR, pix_fmt="yuv420p", size="96x64", frames=6, rate=25, filters="null", inputs=()):
    """A moving test pattern. Its codes are taken to mean whatever `tags` say."""
    width, height = size.split("x")
    graph = f"testsrc2=s=96x64:r={rate},trim=end_frame={frames},format=yuv444p,scale={width}:{height}"
    graph += f",format={pix_fmt},{filters}" + (f",setparams={tags}" if tags else "")
    ffmpeg("-f lavfi -i", [graph], *inputs, "-strict -2 -fps_mode passthrough", *options, path)
    return path


def x265(*params):
    return "-c:v libx265 -preset ultrafast -x265-params " + ":".join(("log-level=none", *params))


def account(path):
    """What `ffmpeg -i` prints."""
    text = ffmpeg_log("-i", path, level="verbose", check=False)
    assert "Input #0" in text, text
    return text[text.index("Input #0") :]


def streams(path):
    return re.findall(r"Stream #0:\d+.*", account(path))


def video_line(path):
    return next(line for line in streams(path) if "Video:" in line)


def frame_log(path, *options):
    """What the showinfo filter prints of each decoded frame."""
    args = "-copyts -noautorotate", *options, "-i", path, "-map 0:v:0 -vf showinfo -fps_mode passthrough -f null -"
    log = ffmpeg_log(*args)
    return "\n".join(line for line in log.splitlines() if "showinfo" in line)


def frame_times(path, *options):
    log = frame_log(path, *options)
    tick = Fraction(re.search(r"time_base: (\d+/\d+)", log)[1])
    return [int(pts) * tick for pts in re.findall(r" n: *\d+ pts: *(-?\d+)", log)]


@dataclass
class Packet:
    start: Fraction
    duration: Fraction = field(compare=False)  # which most containers leave to the reader to work out
    digest: str


def packets(path, stream):
    text = ffmpeg("-copyts -i", path, f"-map 0:{stream} -c copy -f framemd5 -").decode()
    tick = Fraction(re.search(r"#tb 0: (\S+)", text)[1])
    rows = [line.replace(" ", "").split(",") for line in text.splitlines() if not line.startswith("#")]
    return [Packet(int(row[2]) * tick, int(row[3]) * tick, row[5]) for row in rows]


def codes(path, pix_fmt, filters="null", *options):
    """All frames' samples, as signed integers in one row."""
    args = "-map 0:v:0 -fps_mode passthrough -vf", [filters], f"-pix_fmt {pix_fmt} -f rawvideo -"
    data = ffmpeg("-noautorotate", *options, "-i", path, *args)
    return np.frombuffer(data, "<u2" if pix_fmt.endswith("le") else "u1").astype(int)


def samples(path):
    return np.frombuffer(ffmpeg("-i", path, "-map 0:a:0 -ac 1 -f s16le -"), "<i2").astype(int)


def captioned_clip(folder, first=1):
    """Four frames of MPEG-2, with closed captions from the `first` on."""
    start, *slices = make(folder / "in.m2v", "-c:v mpeg2video -bf 0", frames=4).read_bytes().split(b"\0\0\1\1")
    for number, data in enumerate(slices, 1):
        captions = b"\0\0\1\xb2GA94\x03\x41\xff\xfc\xc8\xe9\xff"  # ATSC A/53 user data: "Hi"
        start += captions * (number >= first) + b"\0\0\1\1" + data
    (folder / "in.m2v").write_bytes(start)
    ffmpeg("-fflags +genpts -i", folder / "in.m2v", "-c copy", folder / "in.ts")
    return folder / "in.ts"


def hdr10plus_message(max_scl, windows=1):
    """An ITU-T T.35 message of SMPTE ST 2094-40, with each window's MaxSCL in nits."""
    fields = [(0xB5, 8), (0x3C, 16), (1, 16), (4, 8), (1, 8), (windows, 2), (0, 153 * (windows - 1)), (400, 27), (0, 1)]
    statistics = [*((round(10 * nits), 17) for nits in max_scl), (100, 17), (0, 4), (0, 10)]
    fields += [*statistics * windows, (0, 1), (0, 2 * windows)]
    bits = "".join(f"{value:0{width}b}" for value, width in fields if width)
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8)


def hdr10plus_clip(folder, scenes, **look):
    """Each frame gets an SEI message before its slice."""
    bare = make(folder / "in.hevc", x265("keyint=1"), tags=PQ, pix_fmt="yuv420p10le", frames=len(scenes), **look)
    first, *slices = re.split(rb"(?=\x00\x00\x01\x28\x01)", bare.read_bytes())
    assert len(slices) == len(scenes)
    for scene, data in zip(scenes, slices, strict=True):
        message = hdr10plus_message(scene)
        escaped = re.sub(rb"\x00\x00(?=[\x00-\x03])", b"\0\0\3", bytes([4, len(message)]) + message + b"\x80")
        first += b"\0\0\1\x4e\x01" + escaped + data
    bare.write_bytes(first)
    ffmpeg("-i", bare, "-c copy", folder / "in.mp4")
    return folder / "in.mp4"
