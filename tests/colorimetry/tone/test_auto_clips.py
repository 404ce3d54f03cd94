"""The default tone mapper on clips, through the command. The frames are large enough for the fast path."""

import json
from contextlib import closing

import cv2
import numpy as np
import OpenEXR
import pytest

from gamutcli import Options
from gamutcli.batch import chunks
from gamutcli.media.frames import open_reader
from gamutcli.pipeline.clip_sink import plan_clip
from gamutcli.pipeline.encodings import read_options
from gamutcli.pipeline.job import Job, Monitor
from tests.ffmpeg import ffmpeg
from tests.support import MEDIA, colour_science, needs_media, run_gamutmap

WIDTH, HEIGHT = 480, 48
PQ = "color_primaries=bt2020:color_trc=smpte2084:colorspace=gbr:range=pc"
PATHS = pytest.mark.parametrize("path", [(), ("--exact",)], ids=["fast", "exact"])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scene(seed, level=200):
    """Coloured texture, in nits."""
    noise = cv2.GaussianBlur(np.random.default_rng(seed).standard_normal((HEIGHT, WIDTH, 3)), (0, 0), 1.5)
    return np.minimum(level * np.exp2(0.4 * noise + 1.2 * noise[..., :1]) * (1, 0.8, 0.6), 1000)


def write(name, frames, pix_fmt="yuv420p10le", fields="prog"):
    """Frames in nits, with alpha as any fourth channel, as lossless PQ."""
    signal = np.array(frames)
    signal[..., :3] = colour_science().models.eotf_inverse_ST2084(signal[..., :3])
    planes = np.moveaxis(signal[..., [1, 2, 0, 3][: signal.shape[-1]]], -1, 1)
    given = f"-f rawvideo -pix_fmt {'gbrap' if signal.shape[-1] == 4 else 'gbrp'}16le -s {WIDTH}x{HEIGHT} -i -"
    scale = f"scale=out_color_matrix=bt2020:out_range=tv:interl={int(fields != 'prog')}:sws_dither=none"
    graph = f"setparams={PQ}:field_mode={fields},{scale},format={pix_fmt}"
    ffmpeg(given, "-vf", graph, "-c:v ffv1", name, input=np.round(planes * 65535).astype("<u2").tobytes())
    return name


def stored(name, count):
    """Each frame's codes, as they are in the file."""
    return np.frombuffer(ffmpeg("-i", name, "-fps_mode passthrough -f rawvideo -"), "<u2").reshape(count, -1)


def luma(codes):
    return codes[..., : HEIGHT * WIDTH].reshape(*codes.shape[:-1], HEIGHT, WIDTH).astype(int)


@pytest.fixture
def convert(gamutmap):
    def run(name, count, *options):
        done = gamutmap(name, "out.mkv", "--to", "bt709", "--codec", "ffv1", *options)
        assert done.status == 0, done.err
        return stored("out.mkv", count)

    return run


@pytest.fixture
def shots():
    """Every frame has another level, so that anything carried over from one to the next would show."""
    return write("in.mkv", [scene(seed, level) for seed, level in enumerate([20, 400, 100, 700, 5, 250])])


def test_it_is_the_default_and_does_more_than_the_curve(gamutmap, convert, shots):
    plan = json.loads(gamutmap(shots, "out.mkv", "--to", "bt709", "--dry-run", "--json").out)["plan"]
    assert (plan["tone"], plan["tone_map"]) == ("auto", True)
    assert np.abs(luma(convert(shots, 6)) - luma(convert(shots, 6, "--tone", "global")))[1].mean() > 5


@PATHS
def test_some_frames_get_the_pixels_that_they_get_in_the_whole_clip(convert, shots, path):
    whole = convert(shots, 6, *path, "--jobs", 3)
    assert np.array_equal(convert(shots, 3, *path, "--frames", "3-5", "--jobs", 1), whole[2:5])


def test_a_pipe_gets_the_pixels_of_a_file(convert, shots):
    piped = run_gamutmap(
        "-", "-", "--from", "hdr10", "--to", "bt709", input=ffmpeg("-i", shots, "-strict -1 -f yuv4mpegpipe -")
    )
    assert piped.returncode == 0, piped.stderr
    assert ffmpeg("-i - -f rawvideo -", input=piped.stdout) == convert(shots, 6).tobytes()


def test_chunks_get_the_pixels_of_one_run(convert, monkeypatch):
    shots = write("in.mkv", [scene(seed, 20 + seed * 170 % 600) for seed in range(40)])
    monkeypatch.setattr(chunks, "CHUNK_FRAMES", 2)
    job = Job(shots, "joined.mkv", Options(target="bt709", codec="ffv1"))

    def with_reader(work):
        with closing(open_reader(shots, read_options(job.options))) as reader:
            return work(reader)

    plan, parts = with_reader(lambda clip: (plan_clip(clip, job, print), chunks.cut(clip, (1, 40), 40)))
    encoded = [
        with_reader(
            lambda clip, part=part: chunks.encode_chunk(clip, job, plan, part, f"{part.before}.part", Monitor())
        )
        for part in reversed(parts)
    ]
    with_reader(lambda clip: chunks.join_chunks(clip, job, plan, encoded[::-1], Monitor()))
    assert len(parts) > 1 and np.array_equal(stored("joined.mkv", 40), convert(shots, 40))


def write_renders(levels):
    for number, level in enumerate(levels, 1):
        light = scene(0, 30) / 203
        light[:, :40] = level
        OpenEXR.File({"type": OpenEXR.scanlineimage}, {"RGB": light.astype(np.float32)}).write(f"in.{number}.exr")


@pytest.mark.parametrize(
    "parts", [[("--shard", f"{part}/3") for part in (1, 2, 3)], [("--frames", "1-1"), ("--frames", "2-4")]]
)
def test_a_render_has_one_measured_peak_however_its_sequence_is_split(gamutmap, tmp_path, parts):
    write_renders([2, 3, 12, 4])
    for name, runs in (("whole", [()]), ("parts", parts)):
        for part in runs:
            done = gamutmap("in.%d.exr", f"{name}.%d.png", "--from", "bt709", "--to", "srgb", "--tone", "auto", *part)
            assert (done.status, "clipped" in done.err) == (0, False), done.err
    whole, split = (np.array([cv2.imread(f"{name}.{n}.png") for n in (1, 2, 3, 4)]) for name in ("whole", "parts"))
    assert np.array_equal(whole, split)
    assert (whole[:, :, 100:] == whole[0, :, 100:]).all()
    lamps = whole[[0, 1, 3, 2], 20, 10, 1].astype(int)
    assert (np.diff(lamps) > 5).all() and lamps[-1] == 255


def test_a_render_has_one_measured_peak_in_a_clip_and_in_part_of_it(convert):
    write_renders([2, 3, 12, 4])
    options = "--from", "bt709", "--tone", "auto", "--pix-fmt", "yuv420p10le"
    whole = convert("in.%d.exr", 4, *options)
    assert np.array_equal(convert("in.%d.exr", 2, *options, "--frames", "1-2"), whole[:2])
    assert (luma(whole)[:, :, 100:] == luma(whole)[0, :, 100:]).all()


def test_the_notice_of_clipped_light_names_the_flag(gamutmap):
    write_renders([12])
    assert "--tone auto" in gamutmap("in.1.exr", "out.png", "--from", "bt709", "--to", "srgb").err


@PATHS
@pytest.mark.parametrize("pix_fmt", ["yuv420p10le", "yuv422p10le"])
def test_one_field_does_not_depend_on_the_other(convert, path, pix_fmt):
    frames = np.array([scene(0)] * 3)
    frames[1, 1::2], frames[2, ::2] = scene(1, 300)[1::2], scene(2, 130)[::2]
    out = luma(convert(write("in.mkv", frames, pix_fmt, "tff"), 3, *path))
    assert np.array_equal(out[1, ::2], out[0, ::2]) and np.array_equal(out[2, 1::2], out[0, 1::2])
    assert np.abs(out[0] - luma(convert("in.mkv", 3, *path, "--tone", "global"))[0]).mean() > 5


@PATHS
def test_letterbox_and_pillarbox_bars_stay_black(convert, path):
    frame = np.zeros((HEIGHT, WIDTH, 3))
    frame[7:-7, 61:-61] = 600
    out = convert(write("in.mkv", [frame]), 1, *path)[0]
    assert (luma(out)[frame[..., 0] == 0] == 64).all() and (out[HEIGHT * WIDTH :] == 512).all()
    picture = luma(out)[7:-7, 61:-61]
    assert np.ptp(picture[17]) <= 4 and np.ptp(picture[:, 180]) <= 4 and np.ptp(picture) <= 8


def test_alpha_is_kept_and_what_it_hides_moves_nothing(convert):
    frames = np.array([np.dstack([scene(0), np.ones((HEIGHT, WIDTH))])] * 2)
    frames[:, :, 201:, 3], frames[1, :, 201:, :3] = 0, 330
    given, out = stored(write("in.mkv", frames, "yuva444p10le"), 2), convert("in.mkv", 2)
    assert np.array_equal(out[:, -HEIGHT * WIDTH :], given[:, -HEIGHT * WIDTH :])
    assert np.abs(luma(out)[0] - luma(out)[1])[:, :201].max() <= 1


def fast_path_error(gamutmap, name, *options):
    """The mean dE-ITP from --exact, by way of 16-bit codes."""
    itp = []
    for path in ((), ("--exact",)):
        done = gamutmap(name, "out.mkv", "--to", "bt709", "--codec", "ffv1", "--depth", 16, *options, *path)
        assert done.status == 0, done.err
        raw = ffmpeg("-i out.mkv -vf zscale=m=gbr:r=pc,format=gbrp16le -f rawvideo -")
        signal = np.frombuffer(raw, "<u2").reshape(3, -1)[[2, 0, 1], ::7].T / 65535
        colour = colour_science()
        itp.append(colour.RGB_to_ICtCp(203 * signal**2.4 @ colour.matrix_RGB_to_RGB("ITU-R BT.709", "ITU-R BT.2020").T))
    return colour.difference.delta_E_ITP(*itp).mean()


@pytest.mark.parametrize("options", [(), ("--from", "hlg"), ("--algo", "kernel-hsv")])
def test_the_fast_path_is_close_to_the_exact_one(gamutmap, options):
    assert 0 < fast_path_error(gamutmap, write("in.mkv", [scene(0)]), *options) < 0.3


@pytest.mark.parametrize("tint", [(1, 0.02, 0.01), (0.03, 0.01, 1)])
@pytest.mark.parametrize("source", ["hdr10", "hlg"])
def test_the_fast_path_is_close_to_the_exact_one_under_coloured_light(gamutmap, source, tint):
    assert 0 < fast_path_error(gamutmap, write("in.mkv", [scene(0, 500) * tint]), "--from", source) < 0.5


@needs_media
@pytest.mark.parametrize("name", ["hlg_hevc_phone.mp4", "hdr10_av1_mdcv_clli.mp4", "dovi8_pq_sparks.mp4"])
def test_the_fast_path_is_close_to_the_exact_one_on_real_clips(gamutmap, name):
    assert 0 < fast_path_error(gamutmap, MEDIA / "video" / name, "--frames", "1-1") < 0.3
