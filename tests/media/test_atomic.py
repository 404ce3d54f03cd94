import errno
import os
import shutil
from pathlib import Path

import pytest

from gamutcli import FileError
from gamutcli.media.atomic import Backups, replacing


def test_a_failed_write_leaves_the_earlier_output_and_nothing_else(tmp_path):
    output = tmp_path / "out.exr"
    output.write_text("earlier")
    with pytest.raises(FileError, match="No space left"), replacing(str(output)) as temporary:
        Path(temporary).write_text("half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert os.listdir(tmp_path) == ["out.exr"] and output.read_text() == "earlier"


def test_a_link_is_written_through_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real.exr", tmp_path / "link.exr"
    real.write_text("earlier")
    real.chmod(0o640)
    link.symlink_to(real)
    with replacing(str(link)) as temporary:
        Path(temporary).write_text("new")
        assert real.read_text() == "earlier"
    assert link.is_symlink() and real.read_text() == "new" and real.stat().st_mode & 0o777 == 0o640


def test_a_fifo_is_never_replaced(tmp_path):
    os.mkfifo(tmp_path / "out.exr")
    with pytest.raises(FileError, match="not a regular file"), replacing(str(tmp_path / "out.exr")):
        pass


def test_an_output_that_did_not_reach_the_disk_replaces_nothing(tmp_path, monkeypatch):
    def over_quota(descriptor):  # as NFS reports it, after every write has succeeded
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    monkeypatch.setattr(os, "fsync", over_quota)
    output = tmp_path / "out.exr"
    output.write_text("earlier")
    with pytest.raises(FileError, match="quota"), replacing(str(output)) as temporary:
        Path(temporary).write_text("new")
    assert os.listdir(tmp_path) == ["out.exr"] and output.read_text() == "earlier"


def write(path, data, notices=None, input="in.png"):
    with replacing(path, Backups(input, (notices if notices is not None else []).append)) as temporary:
        Path(temporary).write_bytes(data)


def files():
    return {name: Path(name).read_bytes() for name in os.listdir()}


def unsupported(*_):
    raise OSError(errno.ENOTSUP, os.strerror(errno.ENOTSUP))


@pytest.fixture(params=["ext4", "no xattrs", "no hard links"])
def any_file_system(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call in {"no xattrs": ("setxattr", "getxattr"), "no hard links": ("link",)}.get(request.param, ()):
        monkeypatch.setattr(os, call, unsupported, raising=False)


def test_an_original_is_kept_and_named_and_no_backup_is_replaced(any_file_system):
    notices = []
    for original in (b"first", b"second"):
        Path("out.png").write_bytes(original)
        write("out.png", b"made", notices)
        write("out.png", b"made otherwise", notices)
    assert files() == {"out.png": b"made otherwise", "out.png.bak": b"first", "out.png.2.bak": b"second"}
    assert len(notices) == 2 and "out.png.bak" in notices[0] and "out.png.2.bak" in notices[1]


@pytest.mark.parametrize("size", [1000, 5_000_000])
def test_an_output_that_the_user_edited_in_place_is_an_original(any_file_system, size):
    write("out.png", bytes(size))
    write("out.png", b"\1" * size)
    assert os.listdir() == ["out.png"]
    before = os.stat("out.png")
    with open("out.png", "r+b") as file:
        file.seek(size * 7 // 100 + 1)  # between two samples of the large file
        file.write(b"retouched")
    later = 0 if size == 1000 else 10**9 + 1  # a small file is known to have changed even if its time is put back
    os.utime("out.png", ns=(before.st_atime_ns, before.st_mtime_ns + later))
    write("out.png", b"made")
    assert b"retouched" in files()["out.png.bak"]


def test_an_output_is_still_ours_in_a_copy_of_its_folder(any_file_system):
    os.mkdir("here")
    write("here/out.png", b"made")
    shutil.copytree("here", "there")
    write("there/out.png", b"made otherwise", input="there/in.png")
    assert os.listdir("there") == ["out.png"]


@pytest.mark.parametrize("failing", ["the writer", "the rename"])
def test_a_failed_run_leaves_an_original_under_its_own_name(any_file_system, monkeypatch, failing):
    def replace(source, target, usual=os.replace):
        (unsupported if ".gamutmap-" in source else usual)(source, target)

    monkeypatch.setattr(os, "replace", replace)
    Path("out.png").write_bytes(b"original")
    with pytest.raises(FileError), replacing("out.png", Backups("in.png", pytest.fail)):
        if failing == "the writer":
            unsupported()
    assert files() == {"out.png": b"original"}


@pytest.mark.parametrize(
    "input, output, kept",
    [
        ("a/in.JPEG", "a/out.jpg", True),
        ("a/in.%04d.exr", "a/out.0001.exr", True),
        ("to-a/in.png", "a/out.png", True),
        ("b/link.png", "a/out.png", True),
        ("a", "a/deep/out.tif", True),
        ("a/in.exr", "a/out.png", False),
        ("a/in.png", "a/deep/out.png", False),
        ("a", "ab/out.png", False),
    ],
)
def test_only_an_output_among_the_inputs_is_kept(tmp_path, monkeypatch, input, output, kept):
    monkeypatch.chdir(tmp_path)
    for folder in ("a/deep", "ab", "b"):
        os.makedirs(folder)
    os.symlink("a", "to-a")
    os.symlink("../a/in.png", "b/link.png")
    Path(output).write_bytes(b"original")
    write(output, b"made", input=input)
    assert os.path.exists(output + ".bak") == kept


@pytest.mark.parametrize("earlier", [b"", b"made"])
def test_a_placeholder_or_an_equal_file_needs_no_backup(any_file_system, earlier):
    Path("out.png").write_bytes(earlier)
    write("out.png", b"made")
    assert files() == {"out.png": b"made"}


def test_the_longest_name_has_a_backup_too(any_file_system):
    name = "é" * 125 + "x.png"
    Path(name).write_bytes(b"original")
    write(name, b"made")
    assert sorted(files().values()) == [b"made", b"original"]
