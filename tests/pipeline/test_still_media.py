"""Every real still converts or gets one clear line, and the traps among them are read right."""

import numpy as np
import OpenEXR
import pytest

from tests.media.stills.helpers import convert, header_of, read_exr, read_oiio, signal_of, stacked
from tests.support import MEDIA, needs_media

pytestmark = needs_media
FILES = sorted(path for folder in ("exr", "stills", "photos") for path in MEDIA.glob(f"{folder}/*"))
REFUSED = {"deep_Trunks.exr": "deep image", "flower_cmyk.jpg": "CMYK"}


@pytest.mark.parametrize("source", FILES, ids=lambda path: path.name)
def test_each_file_converts_or_gets_one_line(gamutmap, tmp_path, source):
    output = tmp_path / source.name.replace(".avif", ".png")
    status, out, err = gamutmap(source, output, "--algo", "clip", "--quiet")
    if source.name in REFUSED:
        assert (status, err.count("\n"), output.exists()) == (1, 1, False) and REFUSED[source.name] in err
        return
    assert (status, out, err) == (0, "", "")
    before, after = header_of(source), header_of(output)
    assert (after.width, after.height, after.orientation) == (before.width, before.height, before.orientation)
    assert after.depth == (16 if before.format == "avif" and before.depth > 8 else before.depth)
    assert np.isfinite(signal_of(output)).all()


@pytest.mark.parametrize(
    ("name", "encoding", "origin"),
    [
        ("P3-sRGB-color-ring.png", "p3-d65, gamma2.19921875", "ICC"),
        ("linear_rec2020_16bit.png", "bt2020, linear", "ICC"),
        ("pq_by_icc_name_8bit.png", "bt2020, pq", "ICC"),
        ("hdr_room_hlg.png", "bt2020, hlg", "cICP"),
        ("cicp_display_p3.png", "p3-d65, srgb", "cICP"),
        ("pngsuite_ccwn2c08.png", "bt709, linear", "gAMA"),
        ("prophoto_1px.png", "prophoto, gamma1.80078125", "ICC"),
        ("p3_ultrahdr_01.jpg", "p3-d65, srgb", "ICC"),
        ("pq_gradient.jxl", "bt709, pq", "cICP"),
        ("seine_pq_rec2020.avif", "bt2020, pq", "cICP"),
        ("nuke_10bit_rgb.dpx", "bt709, srgb", "guess"),
    ],
)
def test_tags_are_read_as_the_manifest_describes_them(name, encoding, origin):
    header = header_of(MEDIA / "stills" / name)
    assert (str(header.encoding), header.origins["transfer"]) == (encoding, origin)


@pytest.mark.parametrize(("name", "mean_error"), [("XYZ.exr", 0.001), ("Rec709_YC.exr", 0.01)])
def test_one_photo_in_other_encodings_gives_the_same_picture(tmp_path, name, mean_error):
    for each in (name, "Rec709.exr"):
        convert(MEDIA / "exr" / each, tmp_path / each)
    assert np.abs(signal_of(tmp_path / name) - signal_of(tmp_path / "Rec709.exr")).mean() < mean_error


@pytest.mark.parametrize("name", ["Beachball_multipart.0001.exr", "Beachball_singlepart.0001.exr"])
def test_a_stereo_render_changes_in_its_light_alone(tmp_path, name):
    convert(MEDIA / "exr" / name, tmp_path / name)
    before, after = (
        OpenEXR.File(str(folder / name), separate_channels=True).parts for folder in (MEDIA / "exr", tmp_path)
    )
    for old, new in zip(before, after, strict=True):
        assert new.channels.keys() == old.channels.keys() and new.header.keys() == {
            *old.header,
            "chromaticities",
            "colorInteropID",
        }
        for key, channel in old.channels.items():
            is_same = channel.pixels.tobytes() == new.channels[key].pixels.tobytes()
            assert is_same != (key.rpartition(".")[2] in ("R", "G", "B")), key


def test_a_candles_glow_survives(tmp_path):
    convert(MEDIA / "exr" / "CandleGlass.exr", tmp_path / "out.exr", target="bt709", to_peak=10_000)
    before, after = (read_exr(path)[1] for path in (MEDIA / "exr" / "CandleGlass.exr", tmp_path / "out.exr"))
    glow = (before["A"] == 0) & (stacked(before).max(axis=-1) < 40)
    assert stacked(before)[glow].max() > 1
    assert np.abs(stacked(after)[glow] - stacked(before)[glow]).max() < 1e-3


def test_the_watermark_survives_tpz_and_not_clip(tmp_path):
    """It is drawn in colours that all clip to the ring's own, so it is the edges that only the source has."""
    source = MEDIA / "stills" / "R2020-sRGB-color-ring.png"

    def edges(path):
        return np.abs(np.diff(read_oiio(path)[0][..., :3].astype(int), n=1, axis=1)).max(axis=-1)

    for algo in ("clip", "tpz"):
        convert(source, tmp_path / f"{algo}.png", target="srgb", algo=algo)
    hidden = (edges(source) > 20) & (edges(tmp_path / "clip.png") <= 3)
    assert hidden.sum() > 1000 and np.median(edges(tmp_path / "tpz.png")[hidden]) > 8
