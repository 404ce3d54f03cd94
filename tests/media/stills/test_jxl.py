"""Lossy JPEG XL holds absolute colours, which must be those of its lossless twin."""

import ctypes
import shutil
import struct
import subprocess
from importlib import import_module

import numpy as np
import pytest
from PIL import Image

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.media.stills.icc import build_profile
from tests.media.stills.helpers import BT2020, codes, convert, header_of, little_cms_profile, noise, signal_of
from tests.media.stills.profiles import ink_xyz, lab_profile, parametric, press_profile, with_tags

COLOURS = np.float32([(0.235, 0.235, 0.235), (0.3, 0.8, 0.35), (0.8, 0.3, 0.2)])
CAMERA_CURVE = parametric(3, 1 / 0.45, 1 / 1.099, 0.099 / 1.099, 1 / 4.5, 0.081)


def write_jxl(path, pixels, profile, lossy, orientation=1):
    """As cjxl does, at 8 bits, through jxl/encode.h. It takes an ICC profile, or the numbers of a named encoding."""
    library, pointer, size = (
        ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__),
        ctypes.c_void_p,
        ctypes.c_size_t,
    )
    library.JxlEncoderCreate.restype = library.JxlEncoderFrameSettingsCreate.restype = pointer
    encoder, info = pointer(library.JxlEncoderCreate(None)), (ctypes.c_uint32 * 64)()
    height, width, channels = pixels.shape
    library.JxlEncoderInitBasicInfo(info)
    info[1:3], info[9], info[12:15] = (width, height), not lossy, (orientation, min(channels, 3), channels == 4)
    statuses = [library.JxlEncoderSetBasicInfo(encoder, info)]
    if channels == 4:
        black = (ctypes.c_uint32 * 16)()
        library.JxlEncoderInitExtraChannelInfo(4, black)
        statuses.append(library.JxlEncoderSetExtraChannelInfo(encoder, size(0), black))
    if isinstance(profile, tuple):
        statuses.append(library.JxlEncoderSetColorEncoding(encoder, struct.pack("ii2di6didi4x", *profile)))
    else:
        statuses.append(library.JxlEncoderSetICCProfile(encoder, profile, size(len(profile))))
    frame = pointer(library.JxlEncoderFrameSettingsCreate(encoder, None))
    library.JxlEncoderSetFrameDistance(frame, ctypes.c_float(0.1))
    library.JxlEncoderSetFrameLossless(frame, not lossy)
    colours, fourth = (np.rint(part * 255).astype("u1").tobytes() for part in (pixels[..., :3], pixels[..., 3:]))
    layouts = [struct.pack("3iN", count, 2, 0, 0) for count in (min(channels, 3), 1)]
    statuses.append(library.JxlEncoderAddImageFrame(frame, layouts[0], colours, size(len(colours))))
    if fourth:
        statuses.append(library.JxlEncoderSetExtraChannelBuffer(frame, layouts[1], fourth, size(len(fourth)), 0))
    library.JxlEncoderCloseInput(encoder)
    room = ctypes.create_string_buffer(2**20)
    end, left = pointer(ctypes.addressof(room)), size(len(room))
    statuses.append(library.JxlEncoderProcessOutput(encoder, ctypes.byref(end), ctypes.byref(left)))
    library.JxlEncoderDestroy(encoder)
    assert not any(statuses), statuses
    path.write_bytes(room.raw[: len(room) - left.value])
    return path


def patches(colours):
    return colours[None].repeat(16, axis=0).repeat(16, axis=1)


def mapped(source):
    convert(source, source.with_suffix(".png"), target="srgb", algo="perceptual", depth=16)
    return signal_of(source.with_suffix(".png")) * 255


PROFILES = {
    "prophoto": lambda: build_profile(Encoding(standard_gamut("prophoto"), SRGB)),
    "odd curves": lambda: with_tags(little_cms_profile(BT2020, gamma=2.0), gTRC=parametric(0, 2.6)),
    "luts": lab_profile,
}


@pytest.mark.parametrize("name", PROFILES)
def test_lossy_has_the_colours_of_lossless(tmp_path, name):
    twins = [write_jxl(tmp_path / f"{lossy}.jxl", patches(COLOURS), PROFILES[name](), lossy, 6) for lossy in (0, 1)]
    lossless, lossy = map(mapped, twins)
    assert lossy.shape == (48, 16, 3) and np.abs(lossy - lossless)[8::16, 8].max() < 2
    assert header_of(twins[0]).encoding == header_of(twins[1]).encoding


@pytest.mark.skipif(not (shutil.which("cjxl") and shutil.which("ldd")), reason="needs libjxl's tools")
def test_the_black_of_a_lut_profile_comes_back(tmp_path):
    if b"lcms" not in subprocess.run(["ldd", shutil.which("cjxl")], capture_output=True).stdout:
        pytest.skip("only an encoder with Little CMS scales black")
    Image.fromarray(codes(patches(COLOURS))).save(tmp_path / "in.png", icc_profile=lab_profile(black=0.02))
    for distance in ("0", "0.1"):
        subprocess.run(
            ["cjxl", "in.png", f"{distance}.jxl", "-d", distance], cwd=tmp_path, check=True, capture_output=True
        )
    assert np.abs(mapped(tmp_path / "0.jxl") - mapped(tmp_path / "0.1.jxl"))[8, 8::16].max() < 2


def test_lossy_grey_has_the_tones_of_lossless(tmp_path):
    profile = with_tags(
        build_profile(Encoding(standard_gamut("srgb"), SRGB), grey=True), kTRC=parametric(3, 1.8, 0.9, 0.1, 0.4, 0.1)
    )
    lossless, lossy = (
        mapped(write_jxl(tmp_path / "in.jxl", patches(COLOURS[:, :1]), profile, each)) for each in (0, 1)
    )
    assert np.abs(lossy - lossless)[8, 8::16].max() < 2


@pytest.mark.parametrize("lossy", [False, True])
def test_the_named_709_curve_is_the_cameras(tmp_path, lossy):
    """An encoder puts that name in place of a profile with that curve."""
    profile = with_tags(little_cms_profile(BT2020, gamma=2.0), rTRC=CAMERA_CURVE, gTRC=CAMERA_CURVE, bTRC=CAMERA_CURVE)
    by_name = write_jxl(tmp_path / "named.jxl", patches(COLOURS), (0, 1, 0, 0, 9, *[0] * 6, 1, 0, 1), lossy)
    by_profile = write_jxl(tmp_path / "profile.jxl", patches(COLOURS), profile, lossy=False)
    assert np.abs(mapped(by_name) - mapped(by_profile))[8, 8::16].max() < 2


def test_cmyk_goes_through_its_profile(tmp_path):
    ink = noise(8, 8, 4, dtype="u1") / 255
    source = write_jxl(tmp_path / "in.jxl", 1 - ink, press_profile(), lossy=False)
    encoding = header_of(source).encoding
    xyz = encoding.decode(signal_of(source)) @ encoding.gamut.to_xyz_under((0.3457, 0.3585)).T
    assert xyz == pytest.approx(ink_xyz(ink), abs=0.01)
