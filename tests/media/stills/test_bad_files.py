import errno
import os
import resource
import signal
import struct

import imagecodecs
import numpy as np
import pytest

from gamutcli import FileError
from tests.media.stills.helpers import codes, convert, header_of, noise, ramps, write_png
from tests.support import run_gamutmap

WRITTEN = [
    "exr",
    "pxr24.exr",
    "tif",
    "dpx",
    "png",
    "jpg",
    "webp",
    "jxl",
    "bmp",
    "tga",
    "ppm",
    "pfm",
    "hdr",
    "jp2",
    "gif",
]
READ = [*WRITTEN, "avif"]


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    """A file's bytes, for each ending."""
    folder, pixels = tmp_path_factory.mktemp("intact"), codes(ramps(40, 48) + noise(40, 48, 3) / 20)
    source = write_png(folder / "source.png", pixels)
    for ending in WRITTEN:
        convert(source, folder / f"in.{ending}", compression="pxr24" if ending == "pxr24.exr" else None)
    avif = bytes(imagecodecs.avif_encode(pixels, 80, speed=10))
    return {ending: (folder / f"in.{ending}").read_bytes() for ending in WRITTEN} | {"avif": avif}


@pytest.fixture
def fails(gamutmap, tmp_path):
    """Runs the command, and checks that it ends in one line and changes nothing."""

    def run(source, *options):
        output = tmp_path / "out.exr"
        output.write_bytes(b"earlier")
        before = sorted(os.listdir(tmp_path))
        status, out, err = gamutmap(source, output, "--algo", "clip", *options)
        assert (status, out, err.count("\n")) == (1, "", 1) and source.name in err, err
        assert output.read_bytes() == b"earlier" and sorted(os.listdir(tmp_path)) == before
        return err

    return run


@pytest.mark.parametrize("ending", READ)
def test_a_missing_empty_or_cut_off_input_gets_one_line(intact, fails, tmp_path, ending):
    source, data = tmp_path / f"in.{ending}", intact[ending]
    assert "no such file" in fails(source).lower()
    for content, cause in [
        (b"", "is empty"),
        (b"some words\n", "holds no"),
        *((data[:size], "cut off") for size in (30, len(data) // 2, len(data) - 3)),
    ]:
        source.write_bytes(content)
        assert cause in fails(source)


@pytest.mark.parametrize("ending", ["exr", "pxr24.exr", "tif", "png"])
def test_a_hole_in_the_pixels_gets_one_line(intact, fails, tmp_path, ending):
    data, source = bytearray(intact[ending]), tmp_path / f"in.{ending}"
    data[len(data) // 2 : len(data) // 2 + 900] = bytes(900)
    source.write_bytes(data)
    assert "damaged" in fails(source)


@pytest.mark.parametrize("ending", READ)
def test_mutated_files_convert_or_get_a_file_error_and_no_library_speaks(intact, tmp_path, ending, capfd):
    random, source, refused = np.random.default_rng(3), tmp_path / f"in.{ending}", 0
    for _ in range(80):
        data = bytearray(intact[ending])
        for place in random.integers(0, 900, 3):  # the headers lie at the start, or in a TIFF at the end
            data[(-place if ending == "tif" else place) % len(data)] = random.choice([0, 1, 0xFF, random.integers(256)])
        source.write_bytes(data)
        try:
            convert(source, tmp_path / f"out.{ending.replace('avif', 'png')}", max_pixels=100_000, jobs=1)
        except FileError as error:
            refused += 1
            assert error.path == str(source) and "\n" not in str(error)
    assert refused and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("ending", READ)
def test_max_pixels_is_the_limit(intact, fails, tmp_path, ending):
    source = tmp_path / f"in.{ending}"
    source.write_bytes(intact[ending])
    assert "48x40 pixels" in (line := fails(source, "--max-pixels", 1919)) and "--max-pixels" in line
    convert(source, tmp_path / "out.exr", max_pixels=1920)


@pytest.mark.parametrize(
    ("ending", "size", "claim"),
    [
        ("bmp", struct.pack("<2i", 48, 40), struct.pack("<2i", 30_000, 30_000)),
        *[(ending, struct.pack("<2H", 48, 40), struct.pack("<2H", 30_000, 30_000)) for ending in ("tga", "gif")],
        *[(ending, b"48 40", b"30000 30000") for ending in ("ppm", "pfm")],
        ("hdr", b"-Y 40 +X 48", b"-Y 30000 +X 30000"),
    ],
)
def test_a_small_file_that_claims_a_huge_picture_is_refused_by_its_header(intact, tmp_path, ending, size, claim):
    (tmp_path / f"in.{ending}").write_bytes(intact[ending].replace(size, claim))
    with pytest.raises(FileError, match="cut off"):
        header_of(tmp_path / f"in.{ending}")


def test_a_header_that_claims_too_much_is_refused_by_default(intact, fails, tmp_path):
    window = struct.pack("<4i", 0, 0, 47, 39)
    (tmp_path / "in.exr").write_bytes(intact["exr"].replace(window, struct.pack("<4i", 0, 0, 2**15, 2**15 - 1)))
    (tmp_path / "in.png").write_bytes(intact["png"][:16] + struct.pack(">2I", 2**15 + 1, 2**15) + intact["png"][24:])
    for name in ("in.exr", "in.png"):
        assert "32769x32768 pixels, over the limit of 1073741824" in fails(tmp_path / name)


@pytest.mark.parametrize("ending", WRITTEN)
@pytest.mark.parametrize("short_by", [1, 500])
def test_a_full_disk_leaves_the_earlier_output(intact, tmp_path, ending, short_by):
    source, output = tmp_path / f"in.{ending}", tmp_path / f"out.{ending}"
    source.write_bytes(intact[ending])
    convert(source, output)
    earlier, limits = output.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(earlier) - short_by, limits[1]))
    try:
        with pytest.raises(FileError) as caught:
            convert(source, output)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert str(caught.value) == f"{output}: cannot write: {os.strerror(errno.EFBIG)}"
    assert output.read_bytes() == earlier and len(os.listdir(tmp_path)) == 2


@pytest.mark.parametrize("ending", ["exr", "png"])
def test_an_interruption_leaves_nothing(intact, gamutmap, tmp_path, ending, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("gamutcli.pipeline.still_sink.map_raster", interrupt)
    (tmp_path / "in.exr").write_bytes(intact["exr"])
    status, _, err = gamutmap(tmp_path / "in.exr", tmp_path / f"out.{ending}", "--algo", "clip")
    assert (status, err.count("\n"), os.listdir(tmp_path)) == (130, 1, ["in.exr"])


@pytest.mark.parametrize("ending", ["pxr24.exr", "tif", "jxl", "tga", "ppm"])
def test_a_path_that_is_not_utf_8_works(intact, tmp_path, ending):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    folder.mkdir()
    (folder / f"in.{ending}").write_bytes(intact[ending])
    convert(folder / f"in.{ending}", folder / f"out.{ending}")
    assert (folder / f"out.{ending}").stat().st_size > 1000


def test_a_run_that_succeeds_prints_nothing_from_the_libraries(intact, tmp_path):
    """In a process of its own, where no test's log handler catches a warning."""
    (tmp_path / "in").mkdir()
    for number, ending in enumerate(READ):
        (tmp_path / "in" / f"{number}.{ending}").write_bytes(intact[ending])
    write_png(tmp_path / "in" / "warns.png", codes(ramps()), tRNS=b"odd")
    run = run_gamutmap(tmp_path / "in", tmp_path / "out", "--algo", "clip", "--ext", "png", "--quiet", "--jobs", 1)
    assert (run.returncode, run.stdout, run.stderr, len(os.listdir(tmp_path / "out"))) == (0, b"", b"", len(READ) + 1)
