"""Camera log in clips, sequences, LUTs and on a farm, against OpenColorIO's own conversions."""

from contextlib import closing

import numpy as np
import PyOpenColorIO as ocio
import pytest

from gamutcli.pipeline import planes
from tests.batch.cluster import Cluster
from tests.ffmpeg import ffmpeg
from tests.media.stills.helpers import read_exr, stacked
from tests.media.video.clips import codes
from tests.media.video.dolby import UNCHANGED, Scene, profile_5
from tests.ocio import STUDIO, converted, relative_error, scene, write_config, write_curve
from tests.support import colour_science

HEIGHT, WIDTH = 128, 160  # large enough for the fast path
LIGHT = scene(HEIGHT, WIDTH)
SLOG3, RED = "S-Log3 S-Gamut3.Cine", "Log3G10 REDWideGamutRGB"
ACES_2 = "--to", "bt709", "--tone", "aces2", "--algo", "aces2"
BT709 = colour_science().WEIGHTS_YCBCR["ITU-R BT.709"]


@pytest.fixture(autouse=True)
def no_config(monkeypatch):
    monkeypatch.delenv("OCIO", raising=False)


def write_clip(path, signal, range="tv", tagged=None, frames=1):
    ycbcr = colour_science().RGB_to_YCbCr(signal, BT709, out_bits=16, out_legal=range == "tv", out_int=True)
    raw = np.moveaxis(ycbcr, -1, 0).astype("<u2").tobytes() * frames
    source = f"-f rawvideo -pix_fmt yuv444p16le -color_range {tagged or range} -s {signal.shape[1]}x{len(signal)} -i -"
    ffmpeg(source, "-vf setparams=colorspace=bt709 -c:v ffv1", path, input=raw)
    return path


def signal_of(path):
    ycbcr = np.moveaxis(codes(path, "yuv444p16le").reshape(3, HEIGHT, WIDTH), 0, -1)
    return colour_science().YCbCr_to_RGB(ycbcr, BT709, in_bits=16, in_legal=True, in_int=True)


def aces_view(light):
    view = ocio.DisplayViewTransform("ACES2065-1", "Rec.1886 Rec.709 - Display", "ACES 2.0 - SDR 100 nits (Rec.709)")
    STUDIO.getProcessor(view).getDefaultCPUProcessor().applyRGB(result := np.array(light, np.float32, order="C"))
    return result


@pytest.fixture
def fast(gamutmap, tmp_path, monkeypatch):
    """Converts a clip, none of whose frames may fall back on the reference path. Returns the output's signal."""

    def call(source, *options):
        with monkeypatch.context() as patch:
            patch.setattr(planes, "_write", None)
            run = gamutmap(source, tmp_path / "fast.mkv", *options, "--overwrite")
        assert run.status == 0, run.err
        return signal_of(tmp_path / "fast.mkv")

    if planes.library() is None:
        pytest.skip("the C kernels are not built")
    return call


def test_dailies_match_the_aces_2_view(fast, tmp_path):
    source = write_clip(tmp_path / "in.mkv", converted(LIGHT, "ACES2065-1", SLOG3))
    error = 255 * np.abs(fast(source, "--from", f"ocio:{SLOG3}", *ACES_2) - aces_view(LIGHT))
    assert error.mean() < 0.3 and np.percentile(error, 99) < 1.5


def test_the_widest_camera_gamut_is_on_the_fast_path_with_the_default_mapper(fast, gamutmap, tmp_path):
    source = write_clip(tmp_path / "in.mkv", converted(LIGHT, "ACES2065-1", RED))
    options = "--from", f"ocio:{RED}", "--to", "bt709", "--tone", "global"
    assert gamutmap(source, tmp_path / "exact.mkv", *options, "--exact").status == 0
    error = 255 * np.abs(fast(source, *options) - signal_of(tmp_path / "exact.mkv"))
    assert error.mean() < 0.3 and np.percentile(error, 99) < 1.5


def test_log_to_log_is_on_the_fast_path_and_clips_each_channel_at_the_top_code(fast, gamutmap, tmp_path):
    light, target = LIGHT * 30, "ARRI LogC3 (EI800)"
    source = write_clip(tmp_path / "in.mkv", converted(light, "ACES2065-1", "ARRI LogC4"))
    expected = converted(light, "ACES2065-1", target)
    assert (expected > 1.05).any()
    options = "--from", "ocio:ARRI LogC4", "--to", f"ocio:{target}", "--algo", "clip"
    assert gamutmap(source, tmp_path / "exact.mkv", *options, "--exact").status == 0
    assert np.abs(signal_of(tmp_path / "exact.mkv") - np.clip(expected, 0, 1)).max() < 0.5 / 1023
    error = 1023 * np.abs(fast(source, *options) - np.clip(expected, 0, 1))
    assert error[expected < 0.9].max() < 1 and error.max() < 8  # the 3D LUT rounds off the corner at the top code


@pytest.mark.parametrize(
    "range, tagged, flags", [("tv", "tv", ()), ("pc", "pc", ()), ("pc", "tv", ("--from-range", "full"))]
)
def test_the_range_follows_the_tags_and_the_flag(gamutmap, tmp_path, range, tagged, flags):
    source = write_clip(tmp_path / "in.mkv", converted(LIGHT, "ACES2065-1", SLOG3), range, tagged, frames=2)
    options = "--from", f"ocio:{SLOG3}", "--to", "aces2065-1", "--algo", "clip", "--depth", "float"
    assert gamutmap(source, tmp_path / "%d.exr", *options, *flags).status == 0
    assert relative_error(stacked(read_exr(tmp_path / "2.exr")[1]), LIGHT) < 0.005


def test_an_edited_lut_file_is_not_served_a_cached_3d_lut(fast, tmp_path):
    source = write_clip(tmp_path / "in.mkv", np.full((HEIGHT, WIDTH, 3), 0.5))
    options = "--from", "ocio:plates", "--ocio", write_config(tmp_path), "--to", "bt709", "--algo", "clip"
    for stops in (12, 6):
        write_curve(tmp_path, stops)
        assert fast(source, *options) == pytest.approx((0.18 * 2 ** (stops / 10)) ** (1 / 2.4), abs=1e-3)


def test_an_exported_lut_gives_the_aces_2_view_in_ffmpeg(gamutmap, tmp_path):
    source = write_clip(tmp_path / "in.mkv", converted(LIGHT, "ACES2065-1", SLOG3))
    run = gamutmap("lut", tmp_path / "show.cube", "--from", f"ocio:{SLOG3}", *ACES_2, "--pix-fmt", "yuv444p12le")
    ffmpeg("-i", source, "-vf", [run.out.strip()], "-c:v ffv1", tmp_path / "out.mkv")
    assert 255 * np.abs(signal_of(tmp_path / "out.mkv") - aces_view(LIGHT)).mean() < 0.5


def test_dask_workers_run_the_same_input_transforms(gamutmap, tmp_path, monkeypatch):
    """Both clips are long enough to be cut into chunks."""
    pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OCIO", str(write_config(tmp_path)))
    log = write_clip(tmp_path / "log.mkv", np.random.default_rng(0).random((16, 16, 3)), frames=260)
    scenes = [Scene((((0, 1023), [(0, 1 - number // 50 / 10)]), UNCHANGED, UNCHANGED)) for number in range(260)]
    dolby = profile_5(tmp_path / "dolby.mp4", [np.full((side, side), 500) for side in (64, 32, 32)], scenes)
    with closing(Cluster(tmp_path)) as cluster:
        with monkeypatch.context() as patch:
            patch.delenv("OCIO")  # the workers get the config from the job
            cluster.start()
        for source, flags in ((log, ("--from", "ocio:plates")), (dolby, ())):
            options = *flags, "--to", "hdr10", "--algo", "clip", "--codec", "ffv1", "--overwrite"
            assert gamutmap(source, "here.mkv", *options).status == 0
            assert gamutmap(source, "there.mkv", *options, "--scheduler", cluster.address).status == 0
            assert (codes("there.mkv", "yuv444p16le") == codes("here.mkv", "yuv444p16le")).all()
