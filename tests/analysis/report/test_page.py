"""The page, as Chromium shows it."""

import numpy as np
import pytest

from gamutcli.cli.main import run
from tests.analysis.report.browser import CHROMIUM, Browser
from tests.analysis.report.inputs import converted, with_patch, write_exr
from tests.support import colour_science

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

# Linear BT.709. `clip` leaves the first where it is, and `sds` makes it paler; the second lies outside.
INSIDE, OUTSIDE = (0.6, 0.2, 0.05), (-0.1, 0.5, 0.1)
HOSTILE = "<img src=x onerror=alert(1)>\"'&amp;$script<script>alert(2)<!--"


def srgb_codes(linear):
    return 255 * colour_science().cctf_encoding(np.clip(linear, 0, 1), "sRGB")


KEPT, PALER = srgb_codes(INSIDE), srgb_codes(converted(INSIDE, "bt709", "bt2020"))


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    picture = with_patch(INSIDE, 1)
    picture[:24] = OUTSIDE
    source = write_exr(folder / "in.exr", converted(picture, "bt709", "bt2020"))
    assert run(["compare", str(source), str(folder / "report.html"), "--to=srgb", "--algo=sds", "--algo=clip"]) == 0
    return folder / "report.html"


@pytest.fixture
def page(browser, report):
    browser.open(report)
    yield browser
    assert browser.seen("Runtime.exceptionThrown", "Log.entryAdded") == []


def choose(page, value):
    page.value(f"against.value = '{value}'; against.dispatchEvent(new Event('change'))")


def test_it_asks_for_no_other_file(page, report):
    addresses = {request["request"]["url"] for request in page.seen("Network.requestWillBeSent")}
    assert {address for address in addresses if not address.startswith("data:")} == {report.as_uri()}
    assert page.value("[...document.images].map(picture => picture.naturalWidth > 0)") == [True] * 10


def test_the_wipe_shows_true_colours_before_and_after(page):
    np.testing.assert_allclose(page.colours("#stage", 0.4, 0.6), [KEPT, PALER], atol=3)
    page.click("#stage", 0.8)
    np.testing.assert_allclose(page.colours("#stage", 0.78, 0.82), [KEPT, PALER], atol=3)


def test_keys_flip_the_sides_and_change_the_mapper(page):
    page.click("#stage")
    page.press(" ")
    np.testing.assert_allclose(page.colours("#stage", 0.95), [KEPT], atol=3)
    page.press(" ")
    np.testing.assert_allclose(page.colours("#stage", 0.05), [PALER], atol=3)
    page.press("ArrowDown")
    assert page.texts("#chosen") == ["clip"]


def test_everything_follows_the_chosen_mapper(page):
    page.click("button[data-algo=clip]")
    assert page.texts("tr.chosen th, article.chosen h3, [aria-pressed=true]") == ["clip"] * 3
    assert ["clip" in text for text in page.texts("figure[data-algo]:not([hidden])")] == [True, True]
    choose(page, "=sds")
    np.testing.assert_allclose(page.colours("#stage", 0.4, 0.6), [PALER, KEPT], atol=3)


@pytest.mark.parametrize(("value", "selector"), [("mask", "#mask"), ("hue", "figure[data-algo=sds] .hue")])
def test_a_map_can_stand_on_the_left(page, value, selector):
    choose(page, value)
    assert page.value(f"byId('left').src === document.querySelector('{selector}').src")


def test_shrinking_shows_the_previews_codes_as_srgb(page):
    page.click("#fit")
    page.value("show()")
    np.testing.assert_allclose(page.colours("#stage", 0.4), [PALER], atol=3)


def test_zoom_enlarges_the_picture(page):
    fitted = page.value("stage.offsetWidth")
    page.click("#zoom")
    assert page.value("stage.offsetWidth") > 2 * fitted


def test_it_says_what_the_screen_and_the_previews_cannot_show(page):
    assert "shows about sRGB, and the previews are BT.2020" in page.texts("#screen")[0]
    assert "not HDR" in page.texts("footer ul")[0]


@pytest.mark.parametrize(("width", "height"), [(360, 740), (1920, 1080)])
def test_it_fits_the_window(browser, report, width, height):
    browser.open(report, width, height)
    assert browser.value("document.documentElement.scrollWidth") == width
    box = browser.value("stage.getBoundingClientRect().toJSON()")
    assert box["bottom"] < height and box["width"] / box["height"] == pytest.approx(128 / 96, rel=0.01)
    assert box["width"] > 0.9 * width or box["height"] > 0.7 * height


def test_names_and_metadata_stay_text(browser, gamutmap, tmp_path):
    source = write_exr(tmp_path / f"{HOSTILE}.exr", with_patch((0, 1, 0)), comments=f"</script>{HOSTILE}")
    name = f"</title></style></script>{HOSTILE}"
    preset = tmp_path / f"{HOSTILE}.yaml"
    preset.write_text(
        f"name: |-\n  {name}\nwhite: D65\nprimaries: {{red: [0.6, 0.33], green: [0.3, 0.6], blue: [0.15, 0.07]}}"
    )
    assert gamutmap("compare", source, tmp_path / "report.html", "--to", preset, "--algo", "clip").status == 0
    browser.open(tmp_path / "report.html", 360, 740)
    assert browser.texts("h1, header b") == [source.name, name]
    assert browser.value("[document.scripts.length, document.images.length, viewer.hidden]") == [1, 7, False]
    assert browser.value("document.documentElement.scrollWidth") == 360
    assert browser.seen("Page.javascriptDialogOpening", "Runtime.exceptionThrown", "Log.entryAdded") == []
