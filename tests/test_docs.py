"""The README's commands and the manual's Python run as they are written, and the links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gamutcli import Options, map_file
from tests.ffmpeg import ffmpeg
from tests.support import GAMUTMAP, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def desk(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    return tmp_path


def test_the_readme_commands_run_and_print_only_their_own_lines(desk):
    (desk / "renders/shot").mkdir(parents=True)
    (desk / "renders/shot/0001.exr").write_bytes((ROOT / "examples/flowers.exr").read_bytes())
    hdr10 = "format=yuv420p10le,setparams=color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc:range=tv"
    sources = ["-f", "lavfi", "-i", "testsrc2=128x72:d=0.2", "-f", "lavfi", "-i", "sine=d=0.2"]
    ffmpeg(*sources, "-vf", hdr10, "-c:v libx265", desk / "hdr.mp4")
    ffmpeg(*sources, "-c:v prores_ks", desk / "log.mov")
    map_file(ROOT / "examples/flowers.exr", desk / "photo.heic", Options(target="display-p3"))

    (script,) = blocks(ROOT / "README.md", "sh")
    path = f"{Path(GAMUTMAP).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["sh", "-ec", script], cwd=desk, env=os.environ | {"PATH": path}, capture_output=True)

    assert done.returncode == 0, done.stderr
    assert all(line.startswith(b"gamutmap: ") for line in done.stderr.splitlines())
    for name in ("p3.exr", "sdr.mp4", "web.jpg", "dailies.mp4", "delivery/shot/0001.tif", "report.html"):
        assert (desk / name).stat().st_size > 1000


def test_the_api_example_runs(desk):
    (program,) = blocks(ROOT / "docs/api.md", "python")
    done = subprocess.run([sys.executable, "-c", program], cwd=desk, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "of the pixels were outside sRGB" in done.stdout
    assert (desk / "flowers.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], name


def test_the_readme_names_every_page():
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])
