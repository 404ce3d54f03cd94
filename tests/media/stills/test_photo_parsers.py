"""Whatever bytes a photo's parsers get, they give a result or one line, in bounded memory."""

import contextlib
import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from gamutcli import FileError
from gamutcli.media.boxes import box
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.header import ReadOptions
from gamutcli.media.stills import heif_items
from gamutcli.media.stills.gain_map import apple, hdrgm, iso, mpf
from gamutcli.media.stills.ifd import EXIF, MAKER_NOTE, UNDEFINED, Field, Ifd
from gamutcli.media.stills.reader import StillReader
from tests.media.stills import photos

_PATCHES = st.sampled_from([b"\0", b"\xff", b"\xff" * 4, bytes(4), b"\x7f\xff\xff\xff"]) | st.binary(max_size=4)


def property_test(test):
    return seed(14)(settings(max_examples=80, deadline=None, database=None)(test))


@st.composite
def mutations(draw, intact):
    data = bytearray(intact)
    for place, patch in draw(st.lists(st.tuples(st.integers(0, len(intact) - 1), _PATCHES), min_size=1, max_size=4)):
        data[place : place + len(patch)] = patch
    return bytes(data[: draw(st.none() | st.integers(0, len(intact)))])


def check_gains(parse, *args):
    try:
        gains = parse(*args)
    except ValueError as error:
        assert str(error).startswith(("its ", "neither ")) and "\n" not in str(error)
        return
    if gains:
        ramp = np.linspace(0, 1, 15, dtype="f4").reshape(5, 3)
        assert np.isfinite(gains.applied(ramp, gains.stops(ramp))).all() and 0 <= gains.headroom <= 32


@property_test
@given(mutations(photos.iso_block((1, 2, 3))) | mutations(photos.iso_block(flags=0x48)))
def test_iso_metadata(block):
    check_gains(iso.parse, block)


@property_test
@given(st.lists(st.floats().map(str) | st.sampled_from(["", "1", "2", "x", "1e999"]), min_size=5, max_size=5))
def test_hdrgm_numbers(texts):
    names = ("GainMapMin", "GainMapMax", "Gamma", "OffsetSDR", "HDRCapacityMax")
    check_gains(hdrgm.parse, photos.hdrgm(" ".join(f'hdrgm:{a}="{b}"' for a, b in zip(names, texts, strict=True))))


@property_test
@given(mutations(photos.maker_note({8: 0.3, 33: 0.9, 48: 0.005})))
def test_apples_maker_note(note):
    check_gains(apple.parse, b"", Ifd(children={EXIF: Ifd({MAKER_NOTE: Field(UNDEFINED, note)})}))


@property_test
@given(mutations(photos.mpf_index(1000, 200)) | mutations(photos.mpf_index(1000, 200, "<")))
def test_the_mpf_index(index):
    found = mpf.offsets(index)
    assert len(found) <= 16 and all(0 < offset < 2**32 for offset in found)


@pytest.mark.parametrize(
    "make",
    [
        photos.ultra_hdr,
        lambda: photos.iso_heif("avif"),
        lambda: photos.apple_heic(4),
        lambda: photos.iso_heif("heic", np.tile(photos.BASE, (2, 2, 1)), tile_size=64),
    ],
    ids=["jpeg", "avif", "heic", "grid"],
)
def test_whole_files(make, tmp_path, capfd):
    intact, random, outcomes = make(), np.random.default_rng(14), set()
    is_jpeg = intact.startswith(b"\xff\xd8")
    headers = (
        np.r_[:100, intact.rindex(b"\xff\xd8") + np.arange(600)] if is_jpeg else np.arange(intact.index(b"mdat") + 20)
    )
    tracemalloc.start()
    try:
        for _ in range(100):
            data = bytearray(intact)
            for place in random.choice(headers, 2):
                data[place] = random.choice([0, 1, 0xFF, random.integers(256)])
            (tmp_path / "in.jpg").write_bytes(data)
            try:
                options = ReadOptions(100_000, rendition="hdr")
                with contextlib.closing(StillReader(str(tmp_path / "in.jpg"), options)) as reader:
                    assert np.isfinite(reader.signal()).all()
                    outcomes.add("HDR" if reader.alternate else "base")
            except FileError as error:
                assert "\n" not in str(error)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    assert outcomes == {"HDR", "base"} and capfd.readouterr() == ("", "")


def test_a_count_with_no_bytes_behind_it_is_not_worked_through():
    """With fields of no width, ten bytes list 65,535 extents."""
    places = struct.pack(">4xHH", 0, 5000) + struct.pack(">H2xH", 9, 0xFFFF) * 5000
    inner = box(b"pitm", bytes(6)) + box(b"iinf", bytes(6)) + box(b"iprp", box(b"ipco", b"") + box(b"ipma", bytes(8)))
    data = box(b"ftyp", b"heic") + box(b"meta", bytes(4) + inner + box(b"iloc", places))
    with pytest.raises((ValueError, EOFError)):
        heif_items.parse(Bytes(data))


def test_a_picture_derived_from_itself_is_refused(tmp_path):
    items = photos.items_of("heic", np.tile(photos.BASE, (2, 2, 1)), tile_size=64)
    items.by_id[items.primary].inputs[-1] = items.primary
    (tmp_path / "in.heic").write_bytes(heif_items.serialise(items))
    with (
        pytest.raises(FileError),
        contextlib.closing(StillReader(str(tmp_path / "in.heic"), ReadOptions(10**6))) as reader,
    ):
        reader.signal()
