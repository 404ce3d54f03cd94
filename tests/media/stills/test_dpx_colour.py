import struct

import numpy as np
import pytest

from gamutcli import FileError
from tests.media.stills.helpers import (
    convert,
    ffmpeg,
    header_of,
    named,
    ramps,
    read_oiio,
    signal_of,
    write_exr,
    write_oiio,
)
from tests.ocio import converted, relative_error, scene

GAMMA, BLACK_LEVEL, BLACK_GAIN, BREAKPOINT, WHITE_LEVEL = range(1948, 1968, 4)


def write_dpx(path, codes, pixels=None, fields=()):
    write_oiio(path, ramps() if pixels is None else pixels, oiio__BitsPerSample=16, oiio__Endian="big")
    data = bytearray(path.read_bytes())
    data[801:803] = codes
    for place, value in dict(fields).items():
        struct.pack_into(">f", data, place, value)
    path.write_bytes(data)
    return path


def field(path, place):
    data = path.read_bytes()[place : place + 4]
    return None if data == b"\xff" * 4 else pytest.approx(struct.unpack(">f", data)[0])


@pytest.mark.parametrize(
    ("codes", "flags", "encoding"),
    [
        ((6, 6), {"target": "bt709"}, "bt709, bt1886"),
        ((14, 14), {"target": "bt2020", "to_transfer": "bt1886"}, "bt2020, bt1886"),
        ((17, 14), {"target": "hdr10"}, "bt2020, pq"),
        ((19, 14), {"target": "hlg"}, "bt2020, hlg"),
        ((21, 16), {"target": "dci-p3"}, "dci-p3, gamma2.6"),
        ((22, 15), {"target": "display-p3"}, "p3-d65, srgb"),
        ((0, 6), {"target": "bt709", "to_transfer": "gamma2.2"}, "bt709, gamma2.2"),
    ],
)
def test_the_standards_codes_are_written_and_read(tmp_path, codes, flags, encoding):
    output = tmp_path / "out.dpx"
    assert "--from-transfer" not in convert(write_dpx(tmp_path / "in.dpx", (7, 7)), output, **flags)
    assert tuple(output.read_bytes()[801:803]) == codes and str(header_of(output).encoding) == encoding
    theirs = np.frombuffer(ffmpeg("-i", output, "-f", "rawvideo", "-pix_fmt", "rgb48le", "-"), "<u2") / 65535
    assert theirs == pytest.approx(signal_of(output).ravel(), abs=1e-4)
    assert read_oiio(output, dtype="float")[0] == pytest.approx(signal_of(output), abs=1e-4)


def test_st_274_is_bt709_and_keeps_its_code(tmp_path):
    source = write_dpx(tmp_path / "in.dpx", (5, 5), fields={GAMMA: 2.2})
    assert str(header_of(source).encoding) == "bt709, bt1886"
    convert(source, tmp_path / "out.dpx", target="bt709")
    assert (tmp_path / "out.dpx").read_bytes()[801:803] == bytes([5, 5]) and field(tmp_path / "out.dpx", GAMMA) == 2.2


def test_fields_that_the_mapping_makes_false_are_corrected(tmp_path):
    fields = {GAMMA: 2.2, BLACK_LEVEL: 4096, BLACK_GAIN: 4.5, BREAKPOINT: 0.018, WHITE_LEVEL: 60160}
    output = tmp_path / "out.dpx"
    convert(write_dpx(tmp_path / "in.dpx", (6, 6), fields=fields), output, target="hdr10", depth=10)
    assert [field(output, place) for place in fields] == [None, 0, None, None, 1023]
    convert(tmp_path / "in.dpx", output, target="adobe-rgb")
    assert field(output, GAMMA) == 563 / 256


@pytest.mark.parametrize(
    ("code", "words"), [(1, "printing density.*--from ocio:ADX16"), (3, '--from "ocio:'), (11, "code 11")]
)
def test_a_transfer_that_cannot_be_followed_is_refused(tmp_path, code, words):
    with pytest.raises(FileError, match=words):
        convert(write_dpx(tmp_path / "in.dpx", (code, 0)), tmp_path / "out.exr")


@pytest.mark.parametrize(("space", "code"), [("ADX10", 13), ("ARRI LogC4", 3)])
def test_log_is_written_as_log_and_read_by_name(tmp_path, space, code):
    source, plate = write_exr(tmp_path / "in.exr", named(scene()), chromaticities=None), tmp_path / "plate.dpx"
    notices = convert(source, plate, source="aces2065-1", target=f"ocio:{space}")
    assert plate.read_bytes()[801] == code and "read the output with --from " in notices
    assert read_oiio(plate, dtype="float")[0] == pytest.approx(converted(scene(), "aces", space), abs=1e-4)
    assert "ignored" not in convert(plate, source, source=f"ocio:{space}", target="aces2065-1")
    assert relative_error(signal_of(source), scene()) < 2e-3
