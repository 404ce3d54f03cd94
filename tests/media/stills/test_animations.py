"""Animated GIF, PNG, WebP and AVIF, against Pillow and ffmpeg."""

import struct
import zlib
from fractions import Fraction

import av
import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageSequence

from gamutcli import FileError
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.media.header import ReadOptions
from gamutcli.media.stills.reader import StillReader, is_animation
from tests.ffmpeg import ffmpeg
from tests.media.stills.helpers import codes, convert, header_of, noise, png_bytes, ramps, read_oiio, write_png
from tests.support import colour_science

ENDINGS = ["gif", "png", "webp", "avif"]
DURATIONS = [40, 120, 70, 500]  # milliseconds


def moving_square(alpha=False):
    """It leaves what it covered, which with `alpha` is transparent."""
    frames = np.tile(np.uint8([90, 120, 150, 0 if alpha else 255]), (len(DURATIONS), 32, 48, 1))
    for place, frame in enumerate(frames):
        frame[8:24, 8 * place + 8 : 8 * place + 24] = (200, 80 + 20 * place, 60, 255)
    return frames if alpha else frames[..., :3]


def save(path, frames, **settings):
    first, *rest = map(Image.fromarray, frames)
    coding = {".webp": {"lossless": True}, ".avif": {"quality": 100, "subsampling": "4:4:4", "speed": 10}}
    coding[".gif"] = {"disposal": 2} if frames.shape[-1] == 4 else {}
    first.save(
        path, save_all=True, append_images=rest, **{"duration": DURATIONS} | coding.get(path.suffix, {}) | settings
    )
    return path


def by_pillow(path):
    """The frames, their durations, and the rest of what it knows."""
    with Image.open(path) as image:
        shown = [
            (np.array(each.convert("RGBA")), round(each.info["duration"])) for each in ImageSequence.Iterator(image)
        ]
        return np.stack([frame for frame, _ in shown]), [duration for _, duration in shown], image.info


def by_us(path, span=None):
    reader = StillReader(str(path), ReadOptions(10**6))
    try:
        return list(reader.frames(span)), reader.animation
    finally:
        reader.close()


def visible(frames):
    """Without the colours under transparent pixels."""
    frames = np.asarray(frames, int)
    return frames if frames.shape[-1] == 3 else np.where(frames[..., 3:] > 0, frames, 0)


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize("ending", ENDINGS)
def test_frames_are_read_as_they_show(tmp_path, ending, alpha):
    source = save(tmp_path / f"in.{ending}", moving_square(alpha))
    frames, _ = by_us(source)
    assert np.abs(visible([each.raster.samples for each in frames]) - visible(moving_square(alpha))).max() <= 2 * (
        ending == "avif"
    )
    assert [(each.number, each.duration * 1000) for each in frames] == list(enumerate(DURATIONS, 1))
    assert [each.time for each in by_us(source, (3, 9))[0]] == [0.16, 0.23]
    assert is_animation(str(source)) and header_of(source).frame_count == 4


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize(
    ("given", "ending"), [*zip(ENDINGS, ENDINGS, strict=True), ("gif", "webp"), ("png", "avif"), ("webp", "gif")]
)
def test_every_frame_is_mapped_and_keeps_its_duration(tmp_path, given, ending, alpha):
    frames, output = moving_square(alpha), tmp_path / f"out.{ending}"
    convert(save(tmp_path / f"in.{given}", frames), output, source="display-p3", target="srgb", quality=100)
    mapped = colour_science().RGB_to_RGB(
        frames[..., :3] / 255, "Display P3", "sRGB", apply_cctf_decoding=True, apply_cctf_encoding=True
    )
    expected = np.concatenate(
        [np.rint(mapped * 255), frames[..., 3:] if alpha else np.full_like(frames[..., :1], 255)], axis=-1
    )
    found, durations, _ = by_pillow(output)
    assert np.abs(visible(found) - visible(expected)).max() <= (4 if given == "avif" else 1) and durations == DURATIONS


@pytest.mark.parametrize(("gif_repeats", "plays"), [(None, 1), (0, 0), (2, 3)])
def test_the_loop_count_means_the_same_in_every_format(tmp_path, gif_repeats, plays):
    """A GIF counts repeats, and the others count plays."""
    source = save(tmp_path / "in.gif", moving_square(), **{} if gif_repeats is None else {"loop": gif_repeats})
    for ending in ("png", "webp", "avif", "gif"):
        convert(source, source := tmp_path / f"out.{ending}", target="srgb")
        assert by_us(source)[1].plays == plays
        if ending != "avif":
            assert by_pillow(source)[2].get("loop") == (gif_repeats if ending == "gif" else plays)


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_animation_is_tagged_and_keeps_its_xmp(tmp_path, ending):
    xmp, output = b"<x:xmpmeta>a note</x:xmpmeta>", tmp_path / f"out.{ending}"
    convert(save(tmp_path / "in.webp", moving_square(), xmp=xmp), output, target="display-p3")
    assert header_of(output).encoding.gamut == standard_gamut("p3-d65")
    assert ending == "gif" or b"acsp" in by_pillow(output)[2]["icc_profile"]
    convert(output, tmp_path / "back.webp", target="srgb")
    assert by_pillow(tmp_path / "back.webp")[2]["xmp"] == xmp


def apng(path, *frames, hidden=False):
    """16 bits, and one row of two pixels. A frame is its pixels, its left edge, its disposal and its blending."""
    chunks = [("IHDR", struct.pack(">IIBB3x", 2, 1, 16, 6)), ("acTL", struct.pack(">2I", len(frames), 0))]
    chunks += [("IDAT", zlib.compress(b"\0" + b"\xff" * 16))] if hidden else []
    for place, (pixels, left, disposal, blending) in enumerate(frames):
        data, number = zlib.compress(b"\0" + np.array(pixels, ">u2").tobytes()), max(2 * place - 1 + hidden, 0)
        chunks.append(("fcTL", struct.pack(">5I2H2B", number, len(pixels), 1, left, 0, 1, 30, disposal, blending)))
        chunks.append(("fdAT", struct.pack(">I", number + 1) + data) if place or hidden else ("IDAT", data))
    path.write_bytes(png_bytes([*chunks, ("IEND", b"")]))
    return path


@pytest.mark.parametrize("hidden", [False, True])
def test_apng_blends_and_disposes_as_the_standard_says_in_16_bits(tmp_path, hidden):
    red, half_red, half_blue, clear = [60001, 0, 0, 65535], [60001, 0, 0, 32768], [0, 0, 30001, 32768], [0] * 4
    steps = [([red, half_red], 0, 0, 0), ([half_blue] * 2, 0, 2, 1), ([half_blue], 1, 1, 0), ([clear], 0, 0, 1)]
    expected = [[red, half_red], [[30000, 0, 15001, 65535], [20000, 0, 20001, 49152]], [red, half_blue], [red, clear]]
    source, output = apng(tmp_path / "in.png", *steps, hidden=hidden), tmp_path / "out.png"
    assert ("stands in for the animation" in convert(source, output, source="srgb", target="srgb")) == hidden
    assert np.array_equal(imagecodecs.apng_decode(output.read_bytes())[:, 0], expected)
    assert by_us(output)[1].durations == (Fraction(1, 30),) * 4


def test_a_gif_from_ffmpeg_keeps_every_colour_although_a_frame_shows_over_256(tmp_path):
    source, output = tmp_path / "in.gif", tmp_path / "out.gif"
    palettes = "split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1"
    ffmpeg("-f lavfi -i testsrc2=s=96x64:d=0.5:r=10 -vf", palettes, source)
    assert convert(source, output, source="srgb", target="srgb") == ""
    before, after = (ffmpeg("-i", each, "-f rawvideo -pix_fmt rgb24 -") for each in (source, output))
    assert before == after


def test_a_gif_frame_may_restore_what_it_covered(tmp_path):
    source = save(tmp_path / "in.gif", moving_square(alpha=True), disposal=[1, 3, 3, 1])
    shown = np.frombuffer(ffmpeg("-i", source, "-fps_mode passthrough -f rawvideo -pix_fmt rgba -"), "u1")
    assert np.array_equal(
        visible([each.raster.samples for each in by_us(source)[0]]), visible(shown.reshape(4, 32, 48, 4))
    )


def test_rounded_durations_do_not_drift(tmp_path):
    source = apng(tmp_path / "in.png", *[([[2000 * place] * 4] * 2, 0, 0, 0) for place in range(30)])
    convert(source, tmp_path / "out.gif", target="srgb")
    durations = by_pillow(tmp_path / "out.gif")[1]
    assert (sum(durations), set(durations)) == (1000, {30, 40})


def test_a_narrow_range_avif_from_ffmpeg_is_read_and_a_deep_one_written(tmp_path):
    source, output = tmp_path / "in.avif", tmp_path / "out.avif"
    for number in (1, 2, 3):
        write_png(tmp_path / f"{number}.png", np.tile(np.uint8([20, 40 * number, 230]), (32, 32, 1)))
    ffmpeg(
        "-r 8 -i",
        tmp_path / "%d.png",
        "-vf scale=out_color_matrix=bt709 -colorspace bt709 -pix_fmt yuv420p -crf 0 -cpu-used 8",
        source,
    )
    convert(source, output, source="srgb", target="srgb", depth=10)
    expected = [(20, 40 * number, 230) for number in (1, 2, 3)]
    assert np.abs(imagecodecs.avif_decode(output.read_bytes())[:, 9, 9] / 1023 * 255 - expected).max() < 2.5
    with av.open(str(output)) as container:
        assert [frame.time for frame in container.decode(container.streams.video[-1])] == [0, 0.125, 0.25]


def test_an_animation_becomes_a_sequence_and_back(tmp_path):
    convert(save(tmp_path / "in.webp", moving_square(alpha=True)), tmp_path / "out.%d.png", target="srgb")
    found = [read_oiio(tmp_path / f"out.{number}.png")[0] for number in (1, 2, 3, 4)]
    assert np.array_equal(visible(found), visible(moving_square(alpha=True)))
    convert(tmp_path / "out.%d.png", tmp_path / "back.gif", target="srgb", fps=20)
    frames, durations, _ = by_pillow(tmp_path / "back.gif")
    assert np.array_equal(visible(frames), visible(found)) and durations == [50] * 4


def test_an_animation_becomes_a_clip_with_its_timing_and_back(tmp_path):
    source = save(tmp_path / "in.gif", moving_square(), duration=[40, 0, 70, 500])
    convert(source, tmp_path / "out.mkv", target="srgb", codec="ffv1")
    with av.open(str(tmp_path / "out.mkv")) as container:
        frames = list(container.decode(video=0))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.04, 0.14, 0.21])  # as players show a duration of 0
    convert(tmp_path / "out.mkv", tmp_path / "back.apng", target="srgb", depth=8)
    found, durations, _ = by_pillow(tmp_path / "back.apng")
    assert np.abs(found[:, 16, 20, :3].astype(int) - moving_square()[:, 16, 20]).max() <= 2
    assert durations[:3] == [40, 100, 70]


def test_a_container_with_one_rate_repeats_frames_and_fps_overrides_the_durations(tmp_path):
    source = save(tmp_path / "in.gif", moving_square(), duration=[100, 300, 100, 200])
    for options, count in (({}, 7), ({"frames": (2, 3)}, 4), ({"fps": 5}, 4)):
        convert(source, tmp_path / "out.y4m", target="srgb", **options)
        assert (tmp_path / "out.y4m").read_bytes().count(b"FRAME\n") == count
    convert(source, tmp_path / "out.webp", target="srgb", fps=5)
    assert by_pillow(tmp_path / "out.webp")[1] == [200] * 4


def test_a_format_with_no_animation_gets_one_frame_and_a_notice(tmp_path):
    source = save(tmp_path / "in.gif", moving_square())
    assert "frame" in convert(source, tmp_path / "out.tif", source="srgb", target="srgb")
    assert np.array_equal(read_oiio(tmp_path / "out.tif")[0], moving_square()[0])
    assert "only one frame" in convert(source, tmp_path / "out.tif", frames=(3, 4))
    assert "only one frame" not in convert(source, tmp_path / "out.tif", frames=(3, 3))


@pytest.mark.parametrize("ending", ENDINGS)
def test_max_pixels_binds_all_frames_together(tmp_path, ending):
    source = save(tmp_path / f"in.{ending}", moving_square())
    with pytest.raises(FileError, match=r"4 frames of 48x32 pixels.*--max-pixels"):
        convert(source, tmp_path / "out.png", max_pixels=4 * 48 * 32 - 1)
    convert(source, tmp_path / "out.png", max_pixels=4 * 48 * 32)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_cut_off_or_mutated_animation_converts_or_gets_one_line(tmp_path, ending, capfd):
    frames = codes(np.stack([np.roll(ramps(12, 16) + noise(12, 16, 3) / 20, step, 1) for step in range(4)]))
    intact, random, refused = (
        save(source := tmp_path / f"in.{ending}", frames).read_bytes(),
        np.random.default_rng(5),
        0,
    )
    source.write_bytes(intact[: len(intact) * 7 // 8])
    with pytest.raises(FileError, match="cut off"):
        convert(source, tmp_path / "out.png")
    assert not (tmp_path / "out.png").exists()
    for _ in range(150):
        data = bytearray(intact)
        for place in random.integers(0, min(len(data), 1200), 2):
            data[place] = random.choice([0, 1, 0xFF, random.integers(256)])
        source.write_bytes(data)
        try:
            by_us(source)
        except FileError as error:
            refused += 1
            assert "\n" not in str(error)
    assert refused and capfd.readouterr() == ("", "")
