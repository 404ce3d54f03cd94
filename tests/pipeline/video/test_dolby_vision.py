"""Dolby Vision profile 5, on clips whose colours are known because they are encoded here, with colour-science."""

import json
from contextlib import closing

import cv2
import numpy as np
import pytest

from gamutcli import Options
from gamutcli.batch import chunks
from gamutcli.media.frames import open_reader
from gamutcli.pipeline.clip_sink import plan_clip
from gamutcli.pipeline.encodings import read_options
from gamutcli.pipeline.job import Job, Monitor
from tests.ffmpeg import ffmpeg
from tests.media.video.clips import PQ, account, codes, frame_log, make, x265
from tests.media.video.dolby import IPT_TO_LMS, UNCHANGED, Scene, profile_5, rpu, with_record
from tests.support import MEDIA, colour_science, needs_media, run_gamutmap

colour = colour_science()
BT2100 = colour.models.eotf_BT2100_PQ, colour.models.eotf_inverse_BT2100_PQ
# BT.2020 nits: greys, a skin tone, and three colours of which the green lies outside P3.
NITS = np.array([[1, 1, 1], [203, 203, 203], [700, 700, 700], [90, 60, 45], [150, 40, 20], [8, 120, 10], [20, 30, 160]])
PATCH, HEIGHT = 32, 96  # large enough for the fast path
# Hunt-Pointer-Estevez, from ICtCp's matrix less its 4% of crosstalk. Profile 5 has 2%.
TO_LMS = np.linalg.solve(0.88 * np.eye(3) + 0.04, colour.models.rgb.ictcp.MATRIX_ICTCP_RGB_TO_LMS)
IPT = BT2100[1](NITS @ ((0.94 * np.eye(3) + 0.02) @ TO_LMS).T) @ np.linalg.inv(IPT_TO_LMS).T + (0, 0.5, 0.5)
PLANES = [np.tile(np.repeat(np.rint(1023 * IPT[:, i]), PATCH >> (i > 0)), (HEIGHT >> (i > 0), 1)) for i in range(3)]

PLAIN = Scene()
BENT = Scene((((0, 400, 1023), [(0, 1.1, -0.3), (0.02, 0.93)]), ((0, 1023), [(0.1, 0.8)]), ((0, 1023), [(0.05, 0.9)])))
MIXED = Scene((UNCHANGED, ((0, 1023), [(0.1, [0, 0.8, 0, 0, 0, 0, 0.04], [0.02, 0, 0, 0, 0, 0, 0])]), UNCHANGED))


def expected(scene):
    """Each patch's BT.2020 PQ signal."""
    i, p, t = np.rint(1023 * IPT).T / 1023
    if scene is BENT:
        i, p, t = np.where(i < 400 / 1023, 1.1 * i - 0.3 * i**2, 0.02 + 0.93 * i), 0.1 + 0.8 * p, 0.05 + 0.9 * t
    elif scene is MIXED:
        p = 0.1 + 0.8 * p + 0.04 * i * p * t + 0.02 * i**2
    lms = BT2100[0](np.stack([i, p - 0.5, t - 0.5], axis=1) @ IPT_TO_LMS.T)
    return BT2100[1](np.maximum(lms @ np.linalg.inv((0.94 * np.eye(3) + 0.02) @ TO_LMS).T, 0))


def patches(path):
    """The 10-bit Y'CbCr codes in the middle of each patch, for each frame."""
    frames = codes(path, "yuv444p10le").reshape(-1, 3, HEIGHT, len(NITS), PATCH)
    return frames[:, :, 8:-8, :, 12:-12].mean(axis=(2, 4)).transpose(0, 2, 1)


def hdr10_codes(signal):
    weights = colour.WEIGHTS_YCBCR["ITU-R BT.2020"]
    return 1023 * colour.RGB_to_YCbCr(signal, weights, out_bits=10, out_legal=True)


SCENES = [PLAIN] * 5 + [BENT] * 6 + [MIXED, PLAIN]
TO_HDR10 = "--to", "hdr10", "--codec", "ffv1", "--algo", "clip", "--quiet"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return with_record(profile_5(tmp_path_factory.mktemp("dolby") / "in.mp4", PLANES, SCENES), 5, 0)


def test_the_plain_scene_holds_the_colours_that_were_encoded():
    assert BT2100[0](expected(PLAIN)) == pytest.approx(NITS, rel=0.02, abs=0.5)


@pytest.mark.parametrize("path", ["fast", "reference"])
def test_each_frame_follows_its_own_curves(gamutmap, clip, tmp_path, path):
    options = *TO_HDR10, *["--exact"] * (path == "reference")
    assert f'"path": "{path}"' in gamutmap(clip, tmp_path / "out.mkv", *options, "--dry-run").out
    assert gamutmap(clip, tmp_path / "out.mkv", *options) == (0, "", "")
    assert np.abs(patches(tmp_path / "out.mkv") - [hdr10_codes(expected(scene)) for scene in SCENES]).max() < 0.75
    assert gamutmap(clip, tmp_path / "part.mkv", *options, "--frames", "10-13") == (0, "", "")
    assert (patches(tmp_path / "part.mkv") == patches(tmp_path / "out.mkv")[9:]).all()


def test_the_output_is_plain_hdr10_with_the_sources_peak(gamutmap, clip, tmp_path):
    assert gamutmap(clip, tmp_path / "out.mp4", "--to", "hdr10", "--algo", "clip", "--frames", "1-2").status == 0
    assert "(tv, bt2020nc/bt2020/smpte2084" in account(tmp_path / "out.mp4")
    text = account(tmp_path / "out.mp4") + frame_log(tmp_path / "out.mp4")
    assert "max_luminance=1000.0" in text
    assert "DOVI" not in text and "Dolby" not in text


@pytest.mark.parametrize("exact", [(), ("--exact",)])
def test_to_sdr_it_is_mapped_as_the_same_colours_in_hdr10_are(gamutmap, clip, tmp_path, exact):
    assert gamutmap(clip, tmp_path / "twin.mkv", *TO_HDR10, "--frames", "5-6").status == 0
    options = "--to", "bt709", "--codec", "ffv1", "--algo", "clip", "--from-peak", "1000", *exact
    assert gamutmap(clip, tmp_path / "a.mkv", *options, "--frames", "5-6").status == 0
    assert gamutmap(tmp_path / "twin.mkv", tmp_path / "b.mkv", *options).status == 0
    assert np.abs(patches(tmp_path / "a.mkv") - patches(tmp_path / "b.mkv")).max() < 3


def test_a_poster_and_the_shards_of_a_sequence(gamutmap, clip, tmp_path):
    options = "--to", "hdr10", "--algo", "clip", "--depth", "16"
    assert gamutmap(clip, tmp_path / "poster.png", *options, "--frames", "7").status == 0
    for shard in ("1/2", "2/2"):
        assert gamutmap(clip, tmp_path / "%02d.png", *options, "--shard", shard).status == 0
    for name, scene in [("poster", BENT), *((f"{number:02}", scene) for number, scene in enumerate(SCENES, 1))]:
        found = cv2.imread(str(tmp_path / f"{name}.png"), cv2.IMREAD_UNCHANGED)[HEIGHT // 2, PATCH // 2 :: PATCH, ::-1]
        assert np.abs(found / 65535 - expected(scene)).max() < 1 / 1023


def test_a_farms_chunks_give_the_same_frames(gamutmap, clip, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_FRAMES", 5)
    job = Job(str(clip), str(tmp_path / "joined.mkv"), Options(target="hdr10", algo="clip", codec="ffv1", jobs=1))
    with closing(open_reader(job.input, read_options(job.options))) as reader:
        plan, parts = plan_clip(reader, job, print), chunks.cut(reader, (1, len(SCENES)), len(SCENES))
        names = (str(tmp_path / f"{part.before}.chunk") for part in parts)
        encoded = [chunks.encode_chunk(reader, job, plan, part, next(names), Monitor()) for part in parts]
        chunks.join_chunks(reader, job, plan, encoded, Monitor())
    assert len(parts) > 1
    assert np.abs(patches(job.output) - [hdr10_codes(expected(scene)) for scene in SCENES]).max() < 0.75


def test_a_copy_in_a_pipe_is_known_by_its_frames(clip, tmp_path):
    piped = ffmpeg("-i", clip, "-c copy -f nut -")
    assert run_gamutmap("-", tmp_path / "out.mkv", *TO_HDR10, "--exact", input=piped).returncode == 0
    assert np.abs(patches(tmp_path / "out.mkv") - [hdr10_codes(expected(scene)) for scene in SCENES]).max() < 0.75


@pytest.mark.parametrize("tags", ["range=tv", PQ.replace("=tv", "=pc")])
def test_a_stream_that_lost_its_record_is_known_whatever_its_tags(convert, tmp_path, tags):
    output = convert(profile_5(tmp_path / "in.mp4", PLANES, [BENT], tags), "out.mkv", *TO_HDR10)
    assert np.abs(patches(output) - hdr10_codes(expected(BENT))).max() < 0.75


def test_info_check_and_compare_see_the_true_colours(gamutmap, clip, tmp_path):
    facts = json.loads(gamutmap("info", clip, "--json").out)
    facts = facts[0] if isinstance(facts, list) else facts
    assert (facts["primaries"]["name"], facts["transfer"], facts["smallest_gamut"]) == ("bt2020", "pq", "bt2020")
    assert (facts["origins"]["transfer"], facts["hdr"]["mastering_peak"]) == ("Dolby Vision", 1000)
    grey = Scene((UNCHANGED, *[((0, 1023), [(0.5, 0)])] * 2))
    grey_by_mmr = Scene((UNCHANGED, *[((0, 1023), [(0.5, [0] * 7)])] * 2))
    plain_by_mmr = Scene((UNCHANGED, ((0, 1023), [(0, np.eye(7)[1])]), UNCHANGED))
    source = profile_5(tmp_path / "in.mp4", PLANES, [grey, PLAIN, grey_by_mmr, plain_by_mmr])
    statuses = [gamutmap("check", source, "--to", "p3-d65", "--frames", number).status for number in (1, 2, 3, 4)]
    assert statuses == [0, 3, 0, 3]
    sheet = "--to", "srgb", "--algo", "clip", "--frames", "1"
    assert gamutmap("compare", source, tmp_path / "sheet.png", *sheet).status == 0
    assert np.percentile(np.ptp(cv2.imread(str(tmp_path / "sheet.png")), axis=2), 90) < 12


def test_without_its_metadata_it_is_refused(refuse, tmp_path):
    stripped = with_record(make(tmp_path / "stripped.mp4", x265(), tags="", pix_fmt="yuv420p10le"), 5, 0)
    assert "Dolby Vision metadata of frame 1 is missing" in refuse(stripped, "out.mkv")
    broken = profile_5(tmp_path / "broken.mp4", PLANES, [PLAIN, PLAIN, rpu(PLAIN)[:30] + b"\x80", PLAIN])
    assert "Dolby Vision metadata of frame 3" in refuse(broken, "out.mkv")


def test_no_lut_is_made_for_it(gamutmap, clip, tmp_path):
    run = gamutmap("lut", tmp_path / "a.cube", "--sample", clip, "--to", "bt709")
    assert (run.status, run.out, run.err.count("\n")) == (1, "", 1)
    assert "no LUT fits" in run.err and not (tmp_path / "a.cube").exists()


@needs_media
@pytest.mark.parametrize("exact", [(), ("--exact",)])
def test_sparks_matches_its_hdr10_twin(gamutmap, tmp_path, exact):
    source, twin = MEDIA / "video/dovi5_sparks.mp4", MEDIA / "video/dovi8_pq_sparks.mp4"
    assert gamutmap(source, tmp_path / "out.mkv", *TO_HDR10, "--frames", "190-205", *exact).status == 0
    small = "scale=40:22:flags=area+accurate_rnd+full_chroma_int:in_color_matrix=bt2020"
    ours = codes(tmp_path / "out.mkv", "gbrp10le", small)
    error = np.abs(ours - codes(twin, "gbrp10le", f"trim=start_frame=189:end_frame=205,{small}")).reshape(16, -1)
    assert np.median(error) <= 6
    assert np.median(error[8:]) <= 6  # the curves change at frame 198
