"""The output keeps the source's coding where it can, and its tags say what its pixels are."""

import json
import re

import numpy as np
import pytest

from gamutcli.media.formats import VIDEO_EXTENSIONS
from gamutcli.media.video.containers import container_of
from tests.ffmpeg import ffmpeg, run_ffmpeg
from tests.media.video.clips import PQ, SDR, account, codes, frame_log, make, packets, video_line, x265
from tests.support import ROOT, run_gamutmap

DNX = "-c:v dnxhd -profile:v dnxhr_"
KEPT = [
    ("mp4", "-c:v libx264", "yuv420p", "h264 (High)"),
    ("mkv", "-c:v libx264", "yuv422p10le", "h264 (High 4:2:2)"),
    ("ts", "-c:v libx264", "yuv420p", "h264 (High)"),
    ("avi", "-c:v libx264", "yuv444p", "h264 (High 4:4:4"),
    ("mp4", x265(), "yuv420p10le", "hevc (Main 10)"),
    ("mov", x265(), "yuv444p12le", "hevc (Rext)"),
    ("mp4", "-c:v libsvtav1", "yuv420p10le", "av1"),
    ("webm", "-c:v libaom-av1 -cpu-used 8", "yuv444p10le", "av1"),
    ("webm", "-c:v libvpx-vp9", "yuv420p", "vp9 (Profile 0)"),
    ("webm", "-c:v libvpx-vp9", "yuv420p10le", "vp9 (Profile 2)"),
    ("mov", "-c:v prores_ks -profile:v lt", "yuv422p10le", "prores (LT)"),
    ("mxf", "-c:v prores_ks -profile:v hq", "yuv422p10le", "prores (HQ)"),
    ("mxf", DNX + "hqx", "yuv422p10le", "dnxhd (DNXHR HQX)"),
    ("mov", DNX + "sq", "yuv422p", "dnxhd (DNXHR SQ)"),
    ("mxf", "-c:v mpeg2video -q:v 2", "yuv422p", "mpeg2video (4:2:2)"),
    ("mkv", "-c:v ffv1", "yuv444p16le", "ffv1"),
    ("mov", "-c:v v210", "yuv422p10le", "v210"),
]


@pytest.mark.parametrize(("ending", "encoder", "pix_fmt", "name"), KEPT)
def test_the_family_depth_and_sampling_are_kept_without_visible_loss(convert, tmp_path, ending, encoder, pix_fmt, name):
    size = "256x120" if "dnx" in encoder else "96x64"
    source = make(tmp_path / f"in.{ending}", encoder, pix_fmt=pix_fmt, size=size, frames=3, filters="gblur=2")
    flags = "--from", "bt709", "--to", "bt2020"
    output = convert(source, f"out.{ending}", *flags)
    assert f"Video: {name}" in video_line(output)
    assert re.search(rf" {pix_fmt}\b", video_line(output))
    if name != "v210":
        assert "bt2020nc/bt2020/bt709" in video_line(output)
    lossless = codes(convert(source, "lossless.mkv", *flags, "--codec", "ffv1"), pix_fmt)
    top = 2 ** int((re.findall(r"p(\d+)", pix_fmt) or [8])[0])
    assert np.sqrt(np.mean((codes(output, pix_fmt) - lossless) ** 2)) < top / 100  # 40 dB


@pytest.mark.parametrize(
    ("ending", "codec", "raw"),
    [("mp4", "h264", "h264"), ("mov", "hevc", "hevc"), ("mkv", "av1", "obu"), ("mov", "prores", "nut")],
)
def test_container_and_bitstream_both_have_the_tags(convert, tmp_path, ending, codec, raw):
    output = convert(make(tmp_path / "in.mkv", frames=2), f"out.{ending}", "--to", "hlg", "--codec", codec)
    ffmpeg("-i", output, f"-c copy -f {raw}", tmp_path / "bare")
    said = "color_range:tv color_space:bt2020nc color_primaries:bt2020 color_trc:arib-std-b67"
    assert said in frame_log(tmp_path / "bare")
    header = {"mp4": b"colrnclx\0\x09\0\x12\0\x09\0", "mov": b"colrnclc\0\x09\0\x12\0\x09", "mkv": b"\x55\xba\x81\x12"}
    assert header[ending] in output.read_bytes()


def test_dnxhr_frames_name_bt2020_too(convert, tmp_path):
    output = convert(
        make(tmp_path / "in.mkv", size="256x120", frames=1), "out.mxf", "--to", "hdr10", "--codec", "dnxhr"
    )
    assert "DNXHR HQX" in video_line(output)
    assert "color_space:bt2020nc color_primaries:bt2020 color_trc:smpte2084" in frame_log(output)


@pytest.mark.parametrize(
    ("source", "encoder", "output", "expected"),
    [
        ("in.mp4", "-c:v libx264", "out.mp4", "h264"),
        ("in.ts", "-c:v mpeg2video", "out.ts", "hevc"),
        ("in.webm", "-c:v libvpx-vp9", "out.webm", "vp9"),
        ("in.y4m", "", "out.y4m", "rawvideo"),
    ],
)
def test_hdr_is_never_written_in_8_bits(convert, refuse, tmp_path, source, encoder, output, expected):
    source = make(tmp_path / source, encoder, frames=2)
    assert re.search(f"{expected}.*yuv420p10le", video_line(convert(source, output, "--to", "hdr10")))
    assert "HDR needs 10 bits" in convert.notices
    assert "HDR would band" in refuse(source, "8" + output, "--to", "hdr10", "--pix-fmt", "yuv420p", status=2)


def test_a_codec_that_the_container_lacks_is_replaced_with_a_notice(convert, tmp_path):
    source = make(tmp_path / "in.mov", "-c:v prores_ks", pix_fmt="yuv422p10le", frames=2)
    assert re.search("hevc.*hvc1.*yuv422p10le", video_line(convert(source, "out.mp4")))
    assert "prores becomes hevc" in convert.notices


@pytest.mark.parametrize(("name", "pix_fmt"), [("out.mkv", "yuv420p"), ("out.webm", "yuv420p"), ("out.mp4", "yuv444p")])
def test_an_odd_size_is_kept(convert, tmp_path, name, pix_fmt):
    source = make(tmp_path / "in.mkv", "-c:v ffv1", size="97x65", frames=2)
    assert re.search(f"{pix_fmt}.* 97x65", video_line(convert(source, name)))
    assert ("even sizes" in convert.notices) == (pix_fmt == "yuv444p")


@pytest.mark.parametrize(
    "pix_fmt",
    [
        "yuv410p",
        "yuv411p",
        "yuv440p",
        "yuva444p12le",
        "gray",
        "gray16le",
        "gbrp",
        "gbrp14le",
        "gbrap16le",
        "rgb24",
        "bgra",
        "rgb48be",
        "rgba64le",
        "uyvy422",
        "nv12",
    ],
)
def test_every_layout_passes_unchanged_when_the_colours_do(convert, tmp_path, pix_fmt):
    fade = "format=yuva444p16le,geq=lum='p(X,Y)+X':a='X*600'," if "a" in pix_fmt.replace("gray", "") else ""
    source = make(
        tmp_path / "in.nut", "-c:v rawvideo", tags=None, frames=1, size="50x34", filters=f"{fade}format={pix_fmt}"
    )
    output = convert(source, "out.nut", "--from", "bt709", "--to", "bt709", "--pix-fmt", pix_fmt)
    assert packets(output, "v") == packets(source, "v")


@pytest.mark.parametrize(
    ("name", "decoder", "tolerance"), [("out.mov", "", 1), ("out.mkv", "", 0), ("out.webm", "-c:v libvpx-vp9", 3)]
)
def test_alpha_is_kept(convert, tmp_path, name, decoder, tolerance):
    source = make(tmp_path / "in.mkv", "-c:v ffv1", pix_fmt="yuva420p", frames=2, filters="geq=lum='p(X,Y)':a='X*2.6'")
    once = convert(source, name)
    twice = convert(once, f"again-{name}", "--to", "bt709")
    for output in (once, twice):
        difference = codes(output, "rgba", "null", decoder)[3::4] - codes(source, "rgba")[3::4]
        assert np.abs(difference).mean() <= tolerance
    convert(source, "out.mp4")
    assert "alpha is dropped" in convert.notices


def test_quality_options_reach_the_encoder(convert, tmp_path):
    source = make(tmp_path / "in.mp4", frames=2)
    assert b"crf=16.0" in convert(source, "a.mp4").read_bytes()
    data = convert(source, "b.mp4", "--crf", "30", "--codec-option", "x264-params=bframes=1").read_bytes()
    assert b"crf=30.0" in data
    assert b" bframes=1 " in data


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--codec hvec", "did you mean 'hevc'"),
        ("--codec copy", "always encoded"),
        ("--codec prores", "MP4 cannot hold it"),
        ("--crf 70", "h264 takes 0 to 51"),
        ("--codec h264_nvenc --crf 10", "has no such setting"),
        ("--pix-fmt yuv421p", "not one of ffmpeg's pixel formats"),
        ("--codec av1 --pix-fmt gray16le", "av1 cannot hold gray16le"),
        ("--codec-option presett=slow", "no such option"),
        ("--codec-option x264-params=nonsense=1", "nonsense"),
        ("--codec hevc --codec-option x265-params=nonsense=1", "nonsense"),
        ("--codec mpeg2video --to-range full", "always limited"),
        ("--codec mpeg2video --to hdr10", "cannot hold HDR"),
        ("--fps fast", "give a rate"),
    ],
)
def test_wrong_options_are_refused(refuse, tmp_path, options, said):
    assert said in refuse(make(tmp_path / "in.mp4", frames=1), "out.mp4", *options.split(), status=2)


def test_an_unknown_encoder_option_gets_one_line_and_no_warning(tmp_path):
    done = run_gamutmap(make(tmp_path / "in.mp4", frames=1), tmp_path / "out.mp4", "--codec-option", "a=b", "--quiet")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


def test_colours_that_no_tag_names_get_a_notice_with_the_flags(convert, tmp_path):
    source = make(tmp_path / "in.mp4", frames=1)
    assert "bt709/unknown/bt470m" in video_line(convert(source, "out.mp4", "--to", "laser-projector"))
    assert "--from laser-projector --from-transfer gamma2.2" in convert.notices


@pytest.mark.parametrize(("tags", "siting"), [(SDR, "center"), (PQ, "topleft")])
def test_range_and_siting_are_kept(convert, tmp_path, tags, siting):
    tags = tags.replace("range=tv", "range=pc")
    source = make(tmp_path / "in.mkv", x265(), f"-chroma_sample_location {siting}", tags=tags, pix_fmt="yuv420p10le")
    assert re.search(rf"\(pc, .*{siting}\)", account(convert(source, "out.mp4")))
    assert "(tv, " in account(convert(source, "limited.mp4", "--to-range", "limited"))


def test_a_dry_run_names_the_coding_and_writes_nothing(gamutmap, tmp_path):
    run = gamutmap(make(tmp_path / "in.mp4", frames=1), tmp_path / "out.mov", "--to", "hdr10", "--dry-run", "--json")
    plan = json.loads(run.out)["plan"]
    assert (plan["codec"], plan["pix_fmt"], plan["to_matrix"]) == ("h264", "yuv420p10le", "bt2020")
    assert not (tmp_path / "out.mov").exists()


def listed_containers():
    """From the table in docs/video.md: the first name of each, and its codecs."""
    rows = re.findall(r"^\| `(\.\w+)`[^|]*\|([^|]*)\|", (ROOT / "docs" / "video.md").read_text("utf-8"), re.MULTILINE)
    return {ending: re.findall(r"`(\w+)`", codecs) for ending, codecs in rows}


def test_the_docs_list_every_pair_of_codec_and_container():
    listed = {container_of(f"a{ending}"): set(codecs) for ending, codecs in listed_containers().items()}
    containers = {container_of(f"a{ending}") for ending in VIDEO_EXTENSIONS}
    assert listed == {container: set(container.codecs) for container in containers}


@pytest.mark.parametrize(("ending", "names"), listed_containers().items())
def test_ffmpeg_reads_the_right_colours_and_times_from_every_pair(convert, tmp_path, ending, names):
    """By the file's tags, or else by the flags that the notice gives. The green is 24 codes off in another matrix."""
    green = "geq=r=48+20*N:g=192:b=64,scale=out_color_matrix=bt709:out_range=tv,format=yuv420p,setsar=1"
    source = make(tmp_path / "in.mkv", "-c:v ffv1", pix_fmt="gbrp", size="256x128", frames=3, filters=green)
    for codec in names:
        output = convert(source, f"out{ending}", "--to", "bt709", "--codec", codec)
        told = "reads them by --from bt709" in convert.notices
        matrix = "bt709" if told and codec not in ("mjpeg", "vp8") else "auto"
        filters = f"showinfo,scale=1:1:in_color_matrix={matrix}:flags=area+accurate_rnd+full_chroma_int"
        read = run_ffmpeg(
            "-i", output, "-fps_mode passthrough -vf", filters, "-pix_fmt rgb24 -f rawvideo -", level="info"
        )
        expected = [[48 + 20 * number, 192, 64] for number in range(3)]
        assert np.abs(np.frombuffer(read.stdout, "u1").reshape(3, 3) - expected).max() <= 3, codec
        log = read.stderr.decode()
        assert told or "color_primaries:bt709 color_trc:bt709" in log, codec
        assert np.diff([*map(float, re.findall(r" pts_time:(\S+)", log))]) == pytest.approx([0.04] * 2), codec
        assert "did not keep" not in convert.notices, codec


@pytest.mark.parametrize("options", [(), ("--ffmpeg-args", "-c:v libx264")])
def test_sdr_from_hdr_in_h264_is_dithered_8_bit_420(convert, tmp_path, options):
    flat = "lutyuv=401:512:512"
    source = make(tmp_path / "in.mkv", "-c:v ffv1", tags=PQ, pix_fmt="yuv422p10le", frames=1, filters=flat)
    flags = "--to", "bt709", "--codec", "h264", "--crf", "0", *options
    output = convert(source, "out.mp4", *flags)
    assert re.search(r" yuv420p\(", video_line(output))
    luma = codes(output, "yuv420p")[: 96 * 64]
    deep = codes(convert(source, "deep.mp4", *flags, "--depth", "10"), "yuv420p10le")[: 96 * 64]
    assert len(set(luma)) == 2 and luma.mean() == pytest.approx(deep.mean() / 4, abs=0.13)


@pytest.mark.parametrize(
    ("codec", "depth", "pix_fmt"), [("hevc", 8, "yuv420p"), ("hevc", 12, "yuv420p12le"), ("ffv1", 16, "yuv420p16le")]
)
def test_depth_serves_clips(convert, tmp_path, codec, depth, pix_fmt):
    source = make(tmp_path / "in.mkv", "-c:v ffv1", pix_fmt="yuv420p10le", frames=1)
    assert f" {pix_fmt}(" in video_line(convert(source, "out.mkv", "--codec", codec, "--depth", depth))
    assert convert.notices == ""
    convert(source, "out.mov", "--codec", "prores", "--depth", depth)
    assert "--depth gives way to yuv422p10le" in convert.notices
