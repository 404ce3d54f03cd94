import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import gamutcli
from gamutcli.cli.main import COMMANDS
from gamutcli.colorimetry.presets import preset_names
from gamutcli.colorimetry.tone.registry import TONES
from gamutcli.mappers.registry import BUILT_IN
from tests.support import GAMUTMAP, ROOT, run_gamutmap


@pytest.fixture
def picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/flowers.exr", "in.exr")
    return tmp_path / "in.exr"


def test_the_main_job_runs_in_silence(picture):
    done = run_gamutmap("in.exr", "out.exr", "--algo", "tpz")
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert sorted(os.listdir()) == ["in.exr", "out.exr"]


@pytest.mark.parametrize(
    "line",
    [
        "in.exr out.exr --algo tpz --dry-run --json",
        "map in.exr out.exr --algo tpz --dry-run --json",
        "--algo tpz --json in.exr --dry-run out.exr",
        "--algo=tpz --json map --dry-run in.exr out.exr",
        "--algo TPZ --dry-run --json -- in.exr out.exr",
    ],
)
def test_options_stand_anywhere_and_a_dry_run_writes_nothing(gamutmap, picture, line):
    run = gamutmap(*line.split())
    plan = json.loads(run.out)["plan"]
    assert (run.status, plan["algo"], plan["from"], plan["to"]) == (0, "tpz", "bt2020", "p3-d65")
    assert os.listdir() == ["in.exr"]


@pytest.mark.parametrize(
    "line, status, words",
    [
        ("in.exr out.exr --algo tzp", 2, "did you mean 'tpz'"),
        ("in.exr out.exr --to rec790", 2, "did you mean 'rec709'"),
        ("in.exr out.exr --to nowhere.yaml", 2, "nowhere.yaml"),
        ("in.exr out.exr --to-transfer pqq", 2, "did you mean 'pq'"),
        ("in.exr out.exr --algo tpz --set alfa=0.2", 2, "did you mean 'alpha'"),
        ("in.exr out.exr --algo tpz --set alpha=0.5", 2, "from 0 to 0.4"),
        ("in.exr out.exr --set alpha", 2, "KEY=VALUE"),
        ("in.exr out.exr --white nan", 2, "--white"),
        ("in.exr out.exr --jobs 0", 2, "--jobs"),
        ("in.exr out.exr --algoo tpz", 2, "--algo"),
        ("in.exr out.exx", 2, "did you mean '.exr'"),
        ("in.exr in.exr", 2, "input"),
        ("in.exr", 2, "OUTPUT"),
        ("chekc in.exr", 2, "did you mean 'check'"),
        ("missing.exr out.exr", 1, "missing.exr"),
        ("in.exr no/such/out.exr", 1, "out.exr"),
    ],
)
def test_a_mistake_gets_one_line_and_its_status(gamutmap, picture, line, status, words):
    before = picture.read_bytes()
    run = gamutmap(*line.split())
    assert (run.status, run.out, run.err.count("\n")) == (status, "", 1)
    assert words in run.err
    assert os.listdir() == ["in.exr"] and picture.read_bytes() == before


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_not_replaced_through_a_link(gamutmap, picture, link):
    before = picture.read_bytes()
    link("in.exr", "other.exr")
    assert gamutmap("in.exr", "other.exr", "--algo", "clip").status == 2
    assert picture.read_bytes() == before


def test_an_interrupt_gets_one_line_and_leaves_the_earlier_output(gamutmap, picture, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    earlier = picture.with_name("out.exr")
    earlier.write_bytes(b"earlier")
    monkeypatch.setattr(os, "replace", interrupt)
    assert gamutmap("in.exr", "out.exr", "--algo", "clip") == (130, "", "gamutmap: error: interrupted\n")
    assert sorted(os.listdir()) == ["in.exr", "out.exr"] and earlier.read_bytes() == b"earlier"


def test_the_version_and_the_listings(gamutmap):
    assert gamutmap("--version") == (0, f"gamutmap {gamutcli.__version__}\n", "")
    assert [line.split()[0] for line in gamutmap("presets").out.splitlines()[1:]] == list(preset_names())
    assert [line.split()[0] for line in gamutmap("algos").out.splitlines() if line[:1].isalpha()] == list(BUILT_IN)
    assert re.findall(r"^--tone (\S+) \(tone mapper", gamutmap("algos").out, re.MULTILINE) == list(TONES)


def test_help_has_examples_then_commands_then_options_in_groups(gamutmap):
    text = gamutmap("--help").out
    places = [text.index(f"{heading}:\n") for heading in ("Examples", "Commands", "Mapper", "Source", "Running")]
    assert places == sorted(places)
    for name in COMMANDS:
        assert gamutmap(name, "--help").out.startswith(f"Usage: gamutmap {name}")


@pytest.mark.parametrize(
    "line, unwanted",
    [("--help", "numpy"), ("in.exr out.exr", "av cv2 colour dask scipy tqdm")],
)
def test_heavy_imports_wait(picture, line, unwanted):
    program = "import sys; from gamutcli.cli.main import run; assert run(sys.argv[1:]) == 0; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program, *line.split()], capture_output=True, text=True, check=True)
    assert not set(unwanted.split()) & set(loaded.stdout.splitlines()[-1].split())


@pytest.mark.parametrize(
    "line, offered",
    [
        ("c", "check compare"),
        ("--al", "--algo"),
        ("in.exr out.exr --algo t", "tcm tpz"),
        ("--to bt6", "bt601-525 bt601-625"),
        ("check in.exr --to disp", "display-p3"),
        ("in.exr out.exr --algo tpz --set a", "alpha=0.3,0.35,0.3"),
    ],
)
def test_bash_completes_commands_options_mappers_and_presets(line, offered):
    script = """eval "$(_GAMUTMAP_COMPLETE=bash_source gamutmap)"
    COMP_WORDS=(gamutmap "$@"); COMP_CWORD=$#; _gamutmap_completion gamutmap; echo "${COMPREPLY[@]}" """
    path = {"PATH": os.path.dirname(GAMUTMAP) + os.pathsep + os.environ["PATH"]}
    done = subprocess.run(["bash", "-c", script, "-", *line.split()], capture_output=True, env=os.environ | path)
    assert done.stdout.decode().strip() == offered


@pytest.mark.parametrize(
    ("output", "option", "notice"),
    [
        ("out.%d.png", ("--crf", 0), "--crf is only for clips"),
        ("out.y4m", ("--quality", 90), "--quality is only for stills"),
    ],
)
def test_an_option_for_the_other_kind_of_output_is_named(gamutmap, tmp_path, output, option, notice):
    (tmp_path / "in.y4m").write_bytes(b"YUV4MPEG2 W2 H2 F25:1 C444\nFRAME\n" + bytes([128] * 12))
    done = gamutmap(tmp_path / "in.y4m", tmp_path / output, *option)
    assert done.status == 0 and notice in done.err
    assert "is only for" not in gamutmap(tmp_path / "in.y4m", tmp_path / output).err
