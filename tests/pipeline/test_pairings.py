"""Every source reaches every sink through the one loop, with the same colours."""

import numpy as np
import pytest

from gamutcli import Options, map_pixels
from tests.ffmpeg import ffmpeg
from tests.support import run_gamutmap

SIZE = 192, 108  # large enough for the fast path
COLOURS = np.array([(0.1, 0.75, 0.2), (0.7, 0.25, 0.3), (0.25, 0.3, 0.8)])  # of frames 1, 2 and 3
PAIR = {"source": "bt2020", "from_transfer": "bt1886", "target": "bt709", "to_transfer": "bt1886"}
FLAGS = ["--from", "bt2020", "--from-transfer", "bt1886", "--to", "bt709"]
SOURCES = {"still": "in.2.png", "sequence": "in.%d.png", "animation": "in.apng", "clip": "in.mkv", "pipe": "-"}
SINKS = {
    "still": ("out.png",),
    "sequence": ("out.%d.png",),
    "animation": ("out.apng",),
    "clip": ("out.mkv", "--codec", "ffv1"),
    "external ffmpeg": ("out.mkv", "--ffmpeg-args", "-c:v ffv1"),
    "pipe": ("-",),
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pairings")
    np.rint(np.tile(COLOURS[:, None], (1, SIZE[0] * SIZE[1], 1)) * 65535).astype("<u2").tofile(folder / "raw")
    given = f"-f rawvideo -pix_fmt rgb48le -s {SIZE[0]}x{SIZE[1]} -i", folder / "raw"
    ffmpeg(*given, folder / "in.%d.png")
    ffmpeg(*given, "-pix_fmt rgb24", folder / "in.apng")
    ffmpeg(*given, "-vf zscale=m=2020_ncl:r=tv,format=yuv420p10le -c:v ffv1", folder / "in.mkv")
    ffmpeg("-i", folder / "in.mkv", "-strict -1", folder / "in.y4m")
    return folder


def colours_of(path):
    """Each frame's mean, as ffmpeg reads it."""
    to_rgb = "" if "png" in path.suffix else "-vf scale=in_color_matrix=bt709:flags=accurate_rnd+full_chroma_int"
    ffmpeg("-i", path, to_rgb, "-fps_mode passthrough -f rawvideo -pix_fmt rgb48le", path.with_name("raw"))
    return np.fromfile(path.with_name("raw"), "<u2").reshape(-1, SIZE[0] * SIZE[1], 3).mean(axis=1) / 65535


@pytest.mark.parametrize("sink", SINKS)
@pytest.mark.parametrize("source", SOURCES)
def test_a_pairing(gamutmap, inputs, tmp_path, source, sink):
    name, *flags = SINKS[sink]
    one_frame = "still" in (source, sink)
    if one_frame and source != "still":
        flags += ["--frames", "2-2"]
    if (source, sink) == ("still", "sequence"):
        name = "out.png"  # one still's output is never a pattern
    if source == "pipe":
        flags += ["--from-matrix", "bt2020"]
    ends = [end if end == "-" else folder / end for folder, end in ((inputs, SOURCES[source]), (tmp_path, name))]
    if "-" in ends:
        done = run_gamutmap(*ends, *FLAGS, *flags, input=(inputs / "in.y4m").read_bytes())
        assert done.returncode == 0, done.stderr
        (tmp_path / "piped").write_bytes(done.stdout)
    else:
        done = gamutmap(*ends, *FLAGS, *flags)
        assert done.status == 0, done.err

    expected = map_pixels(COLOURS, Options(**PAIR))[slice(1, 2) if one_frame else slice(None)]
    assert np.abs(expected - COLOURS[1 if one_frame else slice(None)]).max() > 0.05
    np.testing.assert_allclose(colours_of(tmp_path / ("piped" if name == "-" else name)), expected, atol=0.012)
