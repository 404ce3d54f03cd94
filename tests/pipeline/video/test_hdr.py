"""HDR metadata is kept while it is true, and colours agree with ffmpeg's zscale in every direction."""

import json
import re

import numpy as np
import pytest

from tests.ffmpeg import ffmpeg
from tests.media.video.clips import (
    HLG,
    P3_DISPLAY,
    PQ,
    SDR,
    account,
    codes,
    frame_log,
    frame_times,
    hdr10plus_clip,
    make,
    streams,
    x265,
)
from tests.media.video.dolby import with_record
from tests.support import MEDIA, needs_media

P3 = "r(0.6800,0.3200) g(0.2650,0.6900) b(0.1500 0.0600)"
BT709 = "r(0.6400,0.3300) g(0.3000,0.6000) b(0.1500 0.0600)"


def hdr10(path, display=P3_DISPLAY + "L(40000000,50)", levels="1500,300"):
    return make(path, x265(f"master-display={display}", f"max-cll={levels}"), tags=PQ, pix_fmt="yuv420p10le", frames=3)


@pytest.fixture(scope="module")
def master(tmp_path_factory):
    return hdr10(tmp_path_factory.mktemp("hdr") / "master.mp4")


def static(text):
    """The primaries, the peak, MaxCLL and MaxFALL."""
    display = re.search(r"(r\(.*\)) wp.*max_luminance=([\d.]+)", text)
    levels = re.search(r"MaxCLL=(\d+), MaxFALL=(\d+)", text)
    return (
        display and display[1],
        display and float(display[2]),
        *(map(int, levels.groups()) if levels else (None, None)),
    )


def in_bitstream(path, raw):
    ffmpeg("-i", path, f"-map 0:v -c copy -f {raw}", bare := path.with_suffix(".bare"))
    return static(frame_log(bare))


def plan(gamutmap, source, *options):
    run = gamutmap(source, source.with_name("out.mkv"), "--dry-run", "--json", *options)
    return json.loads(run.out)["plan"], run.err + run.out


@pytest.mark.parametrize(
    ("name", "options", "raw"),
    [
        ("out.mp4", "", "hevc"),
        ("out.mkv", "--codec av1", "obu"),
        ("out.mov", "--codec h264", "h264"),
        ("out.mov", "--codec prores", None),
        ("out.mxf", "--codec prores", None),
        ("out.mkv", "--codec ffv1", None),
        ("out.webm", "--codec vp9", None),
        ("out.mkv", "--ffmpeg-args=-an", "hevc"),
    ],
)
def test_hdr10_metadata_is_kept_in_container_and_bitstream(convert, master, name, options, raw):
    output = convert(master, name, *options.split())
    levels = (None, None) if name.endswith("mxf") else (2015, 403)  # BT.2020's red is 1.3436 times as bright in P3
    assert static(account(output)) == (P3, 4000, *levels)
    assert levels[0] or "MaxCLL" in convert.notices
    assert raw is None or in_bitstream(output, raw) == (P3, 4000, *levels)


def test_hdr10_metadata_follows_the_tone_curve_and_the_gamut(convert, master):
    output = convert(master, "out.mkv", "--to", "bt709", "--to-transfer", "pq", "--to-peak", "600")
    *rest, max_fall = found = static(account(output))
    assert found == in_bitstream(output, "hevc") and rest == [BT709, 600, 600] and 300 < max_fall <= 300 * 1.6605


@pytest.mark.parametrize("target", ["bt709", "hlg"])
def test_hdr10_metadata_is_removed_from_sdr_and_hlg(convert, master, target):
    output = convert(master, "out.mp4", "--to", target)
    assert static(account(output) + frame_log(output)) == (None, None, None, None)
    assert "MaxCLL are dropped" in convert.notices


def test_sdr_comes_back_from_hdr10_with_no_flag(convert, tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v ffv1", pix_fmt="yuv444p10le", frames=1, filters="hue=s=0.5")
    there = convert(source, "hdr.mkv", "--to", "hdr10", "--pix-fmt", "yuv444p16le")
    assert static(account(there)) == (BT709, 203, 203, 203)
    back = convert(there, "back.mkv", "--to", "bt709", "--pix-fmt", "yuv444p10le")
    assert np.percentile(np.abs(codes(back, "yuv444p10le") - codes(source, "yuv444p10le")), 90) <= 1


@pytest.mark.parametrize(
    ("display", "levels", "said", "peak", "content"),
    [
        (P3_DISPLAY + "L(40000000,50)", "1500,300", None, 1500, "p3-d65"),
        (P3_DISPLAY + "L(40000000,50)", "0,0", None, 4000, "p3-d65"),
        (P3_DISPLAY + "L(40000000,50)", "3,1", "MaxCLL of 3 nits", 4000, "p3-d65"),
        (P3_DISPLAY + "L(1000,1)", "0,0", "peak of 0.1 nits", 1000, "p3-d65"),
        (P3_DISPLAY + "L(40000000,50)", "65535,300", "MaxCLL of 65535 nits", 4000, "p3-d65"),
        ("G(34000,16000)B(13250,34500)R(7500,3000)WP(15635,16450)L(6000000,1)", "0,0", "primaries", 600, "bt2020"),
    ],
)
def test_absurd_metadata_is_ignored_with_a_notice(gamutmap, tmp_path, display, levels, said, peak, content):
    found, text = plan(gamutmap, hdr10(tmp_path / "in.mp4", display, levels), "--to", "bt709")
    assert (found["from_peak"], found["content"]) == (peak, content)
    assert said in text if said else "ignored" not in text, text


def test_hdr10plus_gives_the_peak_of_the_whole_clip_and_is_then_dropped(gamutmap, convert, tmp_path):
    source = hdr10plus_clip(tmp_path, [(300, 200, 100), (700, 2345.6, 0), (100, 100, 100)])
    assert "2094-40" in frame_log(source)
    assert plan(gamutmap, source, "--to", "bt709")[0]["from_peak"] == 2345.6
    assert "2094-40" not in frame_log(convert(source, "out.mp4"))
    assert "HDR10+ metadata is dropped" in convert.notices


def test_hdr10plus_feeds_alpha_auto(gamutmap, tmp_path):
    options = "--algo", "tpz", "--set", "alpha=auto"
    found = []
    for name, scene in (("grey", (500, 500, 500)), ("red", (1000, 1, 1))):
        (tmp_path / name).mkdir()
        source = hdr10plus_clip(tmp_path / name, [scene], filters="hue=s=0")
        found.append(float(plan(gamutmap, source, *options)[0]["set"]["alpha"].split(",")[0]))
    assert found[0] == 0 < found[1]


def test_dolby_vision_8_maps_its_base_layer(convert, tmp_path):
    output = convert(with_record(hdr10(tmp_path / "8.mp4"), 8, 1), "out.mp4")
    assert "DOVI" not in account(output)
    assert "Dolby Vision metadata is dropped" in convert.notices


ZSCALE = {
    "bt709": "p=bt709:t=bt709:m=bt709",
    "hdr10": "p=bt2020:t=smpte2084:m=bt2020nc",
    "hlg": "p=bt2020:t=arib-std-b67:m=bt2020nc",
    "p3-d65": "p=smpte432",
}


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("tags", "pix_fmt", "target", "options"),
    [
        (PQ, "yuv420p10le", "p3-d65", ""),
        (HLG, "yuv420p10le", "p3-d65", ""),
        (HLG, "yuv420p10le", "hdr10", ""),
        (SDR, "yuv420p10le", "p3-d65", ""),
        (SDR, "yuv422p10le", "hdr10", ""),
        (SDR.replace("range=tv", "range=pc"), "yuv444p10le", "p3-d65", ""),
        ("color_primaries=bt470bg:color_trc=bt709:colorspace=bt470bg:range=tv", "yuv420p10le", "bt709", ""),
        (PQ, "yuv420p10le", "bt709", "--from-peak 203"),
    ],
)
def test_clip_agrees_with_zscale_within_one_code(gamutmap, tmp_path, tags, pix_fmt, target, options, exact):
    dim = ",lutyuv=y=val/2" if options else ""  # under 203 nits, since zscale has no tone curve
    look = f"gblur=4,hue=s=0.4{dim}"
    source = make(tmp_path / "in.mkv", "-c:v ffv1", tags=tags, pix_fmt=pix_fmt, size="192x108", frames=1, filters=look)
    flags = "--algo", "clip", "--to", target, *options.split(), *["--exact"] * exact
    output = tmp_path / "out.mkv"
    assert gamutmap(source, output, *flags).status == 0
    nominal_nits = 1000 if tags == HLG else 203
    theirs = codes(source, pix_fmt, f"zscale={ZSCALE[target]}:npl={nominal_nits}:agamma=0")
    difference = np.abs(codes(output, pix_fmt) - theirs)
    luma = 192 * 108
    assert max(np.median(difference[:luma]), np.median(difference[luma:])) <= 1
    assert np.abs(codes(source, pix_fmt) - theirs).mean() > 1  # so a mere copy would fail


@pytest.mark.parametrize(
    ("tags", "code", "target", "expected"),
    [
        # Reference white by ITU-R BT.2408: 100% in SDR, 58% in PQ and 75% in HLG.
        (SDR, 940, "hdr10", 573),
        (SDR, 940, "hlg", 721),
        (HLG, 721, "hdr10", 573),
        (PQ, 573, "hlg", 721),
        # The peak, 1000 nits, goes to the top.
        (HLG, 940, "hdr10", 723),
        (HLG, 940, "bt709", 940),
        (PQ, 723, "bt709", 940),
    ],
)
def test_greys_land_where_the_standards_put_them(convert, tmp_path, tags, code, target, expected):
    flat = f"lutyuv={code}:512:512"
    source = make(tmp_path / "in.mkv", "-c:v ffv1", tags=tags, pix_fmt="yuv420p10le", frames=1, filters=flat)
    found = codes(convert(source, "out.mkv", "--to", target), "yuv420p10le")
    assert np.abs(found[: 96 * 64] - expected).max() <= 1
    assert set(found[96 * 64 :]) == {512}


@pytest.mark.parametrize(
    ("name", "light"),
    [  # of a signal of one half, by ITU-T H.273 table 3
        ("bt470m", 0.5**2.2),
        ("bt470bg", 0.5**2.8),
        ("linear", 0.5),
        ("log100", 0.1),
        ("log316", 10**-1.25),
        ("iec61966-2-1", 0.21404),
        ("smpte428", 52.37 / 48 * 0.5**2.6),
    ],
)
def test_every_transfer_tag_is_followed(convert, tmp_path, name, light):
    tags = SDR.replace("trc=bt709", f"trc={name}")
    source = make(
        tmp_path / "in.mkv", "-c:v ffv1", tags=tags, pix_fmt="yuv420p10le", frames=1, filters="lutyuv=502:512:512"
    )
    output = convert(source, "out.mkv", "--to", "bt709", "--to-transfer", "linear")
    assert codes(output, "yuv420p10le")[0] == pytest.approx(64 + 876 * light, abs=1)


@pytest.mark.parametrize("name", ["smpte240m", "iec61966-2-4", "bt1361e"])
def test_a_rare_camera_curve_is_not_read_as_bt1886_in_silence(convert, tmp_path, name):
    convert(make(tmp_path / "in.mkv", "-c:v ffv1", tags=SDR.replace("trc=bt709", f"trc={name}"), frames=1), "out.mkv")
    assert "as a BT.1886 display shows it" in convert.notices


def test_a_reserved_transfer_tag_is_refused(refuse, tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v ffv1 -write_crc32 0", frames=1)
    source.write_bytes(source.read_bytes().replace(b"\x55\xba\x81\x01", b"\x55\xba\x81\x13"))
    assert "H.273 code 19" in refuse(source, "out.mp4")


def test_hlg_for_another_peak_says_how_it_is_read(convert, tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v ffv1", pix_fmt="yuv420p10le", frames=1, filters="lutyuv=940:512:512")
    there = convert(source, "hlg.mkv", "--to", "hlg", "--to-peak", "400")
    assert "--from-peak 400" in convert.notices
    assert abs(codes(convert(there, "pq.mkv", "--from-peak", "400", "--to", "hdr10"), "yuv420p10le")[0] - 573) <= 1


def test_fewer_bits_are_dithered_and_more_keep_every_step(convert, tmp_path):
    flat = make(tmp_path / "in.mkv", "-c:v ffv1", pix_fmt="yuv444p12le", frames=1, filters="lutyuv=2004:2048:2048")
    luma = codes(convert(flat, "8.mkv", "--pix-fmt", "yuv444p"), "yuv444p")[: 96 * 64]
    assert luma.mean() == pytest.approx(2004 / 16, abs=0.03)
    ramp = make(tmp_path / "ramp.mkv", "-c:v ffv1", pix_fmt="yuv444p12le", frames=1, filters="geq=2000+X:2048:2048")
    assert list(codes(convert(ramp, "12.mkv"), "yuv444p12le")[:96]) == list(range(2000, 2096))


@needs_media
@pytest.mark.parametrize("source", sorted((MEDIA / "video").glob("*")), ids=lambda path: path.name)
def test_every_real_clip_converts(gamutmap, tmp_path, source):
    output = tmp_path / source.name
    assert gamutmap(source, output, "--algo", "clip", "--frames", "1-3", "--quiet") == (0, "", "")
    times = frame_times(source, "-t 0.5")[:3]
    start = frame_times(output)[0] if source.suffix == ".ts" else 0  # it has no decoding times below zero
    assert start < 0.2 and frame_times(output) == [start + time - times[0] for time in times]
    before, after = ([re.search(r"(Video|Audio|Subtitle): \w+", line) for line in streams(p)] for p in (source, output))
    assert [kind[0] for kind in after if kind] == [kind[0] for kind in before if kind]
    assert "smpte432" in account(output)
    assert re.findall("rotation of .*", account(output)) == re.findall("rotation of .*", account(source))
