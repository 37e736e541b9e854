"""The whole in JupyterLab: explore.ipynb, run and driven in Chromium at 1366 by 768.

Expected states and thresholds of ibrahim2022 are AUTO-07p's. Every wait is for a condition.
"""

import re
import time

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from playwright.sync_api import expect

from refugia import papers
from refugia.plots.marks import padded
from refugia.study import panels
from refugia.widgets.panels import PLANE

NODE = (0.7141834, 0.9299900)
UNIT_SQUARE = padded(np.array([[0.0, 1.0], [0.0, 1.0]]))


@pytest.fixture
def page(lab):
    """The page, back at the first view of ibrahim2022."""
    choose_paper(lab, "ibrahim2022")
    open_tab(lab, "Time")
    lab.get_by_role("button", name="Reset").click()
    expect(lab.locator(".refugia-table")).to_contain_text("0.714183")
    expect(lab.locator(".refugia-settled")).to_contain_text("equilibrium")
    yield lab
    expect(lab.locator('[data-mime-type="application/vnd.jupyter.stderr"]')).to_have_count(0)


def choose_paper(page, key):
    model = papers.load(key)
    page.get_by_label("Paper").select_option(label=f"{key}: {model.name}")
    last = list(model.params)[-1]
    expect(
        page.locator(".refugia-parameter").last.get_by_role("spinbutton", name=last)
    ).to_be_visible()


def open_tab(page, title):
    page.locator(".refugia-pictures").get_by_role("tab", name=title).click()


def box(page, name):
    return page.get_by_role("spinbutton", name=name, exact=True)


def enter(field, text):
    field.fill(str(text))
    field.press("Enter")


def until(condition, page):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "The page never came to the expected state."
        page.wait_for_timeout(50)


def place(state, width, height):
    """Where a state of the unit square lies in a portrait of this size, from its top left."""
    across, up = ((state - UNIT_SQUARE[:, 0]) / np.diff(UNIT_SQUARE)[:, 0]).tolist()
    return [width * (PLANE[0] + across * PLANE[2]), height * (1 - PLANE[1] - up * PLANE[3])]


def shows(page, state, colour):
    """Whether the portrait, as the browser has decoded it, has this colour at a state."""
    read = """async (image, [across, down]) => {
        const picture = await createImageBitmap(image).catch(() => null);
        if (!picture) return null;  // the next one is being loaded
        const pen = new OffscreenCanvas(5, 5).getContext('2d');
        pen.drawImage(picture, 2.5 - across * picture.width, 2.5 - down * picture.height);
        return [...pen.getImageData(0, 0, 5, 5).data];
    }"""
    while (patch := page.locator(".refugia-portrait").evaluate(read, place(state, 1, 1))) is None:
        page.wait_for_timeout(50)
    seen = np.reshape(patch, (-1, 4))[:, :3].mean(axis=0) / 255
    return np.abs(seen - to_rgb(colour)).max() < 0.25


def test_a_drag_of_the_fear_level_brings_the_cycle(page):
    until(lambda: shows(page, NODE, "black"), page)
    expect(page.locator(".refugia-summary")).not_to_contain_text("cycle")
    handle = page.locator(".refugia-parameter").first.get_by_role("slider")
    track = page.locator(".refugia-parameter").first.locator(".noUi-base").bounding_box()
    middle = track["y"] + track["height"] / 2

    handle.hover()
    page.mouse.down()
    page.mouse.move(track["x"] + 0.28 * track["width"], middle, steps=10)
    # All follows while the button is still down.
    expect(page.locator(".refugia-settled")).to_contain_text("bistable: an equilibrium and a cycle")
    assert 0.19 < float(box(page, "w0").input_value()) < 0.37
    page.mouse.move(track["x"] + 0.6 * track["width"], middle, steps=10)
    page.mouse.up()

    # Past the fold at 0.3723 the node and the saddle are gone.
    expect(page.locator(".refugia-table tbody tr")).to_have_count(3)
    expect(page.locator(".refugia-settled")).to_have_text(re.compile(r"^(?!.*equilibrium).*cycle"))
    until(lambda: not shows(page, NODE, "black"), page)


def test_a_fast_drag_ends_on_its_last_value_without_a_blank_picture(page):
    page.locator(".refugia-portrait").evaluate("""image => {
        window.faults = 0;
        const look = () => {
            window.faults += !image.isConnected || image.getBoundingClientRect().height < 300;
            window.looking = requestAnimationFrame(look);
        };
        look();
    }""")
    track = page.locator(".refugia-parameter").first.locator(".noUi-base").bounding_box()
    page.locator(".refugia-parameter").first.get_by_role("slider").hover()
    page.mouse.down()
    for share in (0.9, 0.05, 0.8, 0.1, 1.2):
        page.mouse.move(track["x"] + share * track["width"], track["y"], steps=20)
    page.mouse.up()
    expect(box(page, "w0")).to_have_value("1")
    expect(page.locator(".refugia-python pre")).to_contain_text("{'w0': 1.0}")
    expect(page.locator(".refugia-settled")).to_contain_text("cycle")
    assert page.evaluate("cancelAnimationFrame(window.looking), window.faults") == 0


def test_a_click_and_a_typed_start_each_add_a_trajectory(page):
    assert not shows(page, (0.8, 0.4), "black")
    size = page.locator(".refugia-portrait").bounding_box()
    x, y = place((0.8, 0.4), size["width"], size["height"])
    page.mouse.click(size["x"] + x, size["y"] + y)
    until(lambda: shows(page, (0.8, 0.4), "black"), page)

    enter(page.get_by_role("textbox", name="Start"), "0.9, 0.1")
    until(lambda: shows(page, (0.9, 0.1), "black"), page)


def test_a_preset_goes_to_its_panel(page):
    panel = next(p for p in panels("ibrahim2022") if p.params.get("w0", 0) > 0.38)
    choice = page.get_by_label("Figure", exact=True)
    option = choice.locator("option", has_text=f"Fig. {panel.figure}{panel.letter}:")
    choice.select_option(label=option.text_content())
    expect(box(page, "w0")).to_have_value(f"{panel.params['w0']:g}")
    expect(page.locator(".refugia-settled")).to_have_text(re.compile(r"^(?!.*equilibrium).*cycle"))
    until(lambda: not shows(page, NODE, "black"), page)


def test_typed_values_stay_as_typed_and_an_invalid_one_gives_a_sentence(page):
    for value in (0.23456, 7.5):  # between the slider's steps, and beyond its end
        enter(box(page, "w0"), value)
        expect(page.locator(".refugia-python pre")).to_contain_text(f"{{'w0': {value}}}")
        expect(page.locator(".refugia-settled")).to_be_visible()
        assert box(page, "w0").input_value() == str(value)
    enter(box(page, "w0"), -1)
    expect(page.locator(".refugia-error")).to_contain_text("w0 must be at least 0")
    page.locator(".refugia-parameter").first.get_by_role("slider").press("ArrowRight")
    expect(page.locator(".refugia-settled")).to_contain_text("equilibrium")
    expect(box(page, "w0")).to_have_value("0.01")


def test_the_diagram_and_the_basins_come_on_request_and_are_saved_and_copied(page, home):
    enter(box(page, "w0"), 0.25)
    expect(page.locator(".refugia-settled")).to_contain_text("bistable")
    for title, name in [("Bifurcations", "diagram"), ("Basins", "basins")]:
        open_tab(page, title)
        page.get_by_role("button", name="Draw").click()
        expect(page.locator(f"img.refugia-{name}:not(.refugia-stale)")).to_be_visible()

    open_tab(page, "Save")
    expect(page.locator(".refugia-python pre")).to_contain_text("rf.basins(")
    page.get_by_role("button", name="Save PDF").click()
    expect(page.locator(".refugia-saver")).to_contain_text("Saved ibrahim2022-1.pdf")
    assert (home / "work/saved/ibrahim2022-1.pdf").read_bytes().startswith(b"%PDF")

    page.get_by_role("button", name="Copy the Python").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    cell = page.locator(".jp-CodeCell").last
    page.locator(".jp-MarkdownCell").nth(1).scroll_into_view_if_needed()
    cell.locator(".cm-content").click()
    copied = page.evaluate("navigator.clipboard.readText()")
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(f"{copied}\nprint('w0 =', model.params['w0'], len(figure.subfigs))")
    page.keyboard.press("Control+Enter")
    expect(cell.locator(".jp-OutputArea")).to_contain_text("w0 = 0.25 4")
    expect(cell.locator(".jp-RenderedImage img")).to_have_count(1)
    page.locator(".refugia-chooser").evaluate("e => e.scrollIntoView({block: 'start'})")


def test_an_arrow_key_takes_a_step_that_suits_the_value(page):
    for value, key, after in [(0.25, "Up", "0.26"), (0.004, "Down", "0.0039"), (300, "Up", "310")]:
        enter(box(page, "w0"), value)
        expect(page.locator(".refugia-python pre")).to_contain_text(f"{float(value)}}})\nstarts")
        box(page, "w0").press(f"Arrow{key}")
        expect(box(page, "w0")).not_to_have_value(str(value))
        assert box(page, "w0").input_value() == after


def test_a_note_stands_clear_of_its_picture(page):
    open_tab(page, "Basins")
    page.get_by_role("button", name="Draw").click()
    expect(page.locator("img.refugia-basins:not(.refugia-stale)")).to_be_visible()
    enter(box(page, "w0"), 0.15)
    note = page.locator(".refugia-basins-pane .refugia-message")
    expect(note).to_contain_text("earlier setting")
    picture, words = page.locator("img.refugia-basins").bounding_box(), note.bounding_box()
    assert words["y"] >= picture["y"] + picture["height"] - 1
    expect(note).to_be_in_viewport(ratio=0.99)
    assert words["y"] + words["height"] <= page.get_by_label("Time span").bounding_box()["y"]


@pytest.mark.parametrize("key", papers.keys())
def test_all_sliders_and_the_portrait_are_on_the_screen_together(page, key):
    choose_paper(page, key)
    expect(page.locator(".refugia-settled")).to_be_visible()
    page.locator(".refugia-chooser").evaluate("e => e.scrollIntoView({block: 'start'})")
    params = papers.load(key).params
    expect(page.locator(".refugia-parameter")).to_have_count(len(params))
    for part in page.locator(".refugia-parameter, .refugia-portrait, .refugia-summary").all():
        expect(part).to_be_in_viewport(ratio=0.99)
    assert {name: float(box(page, name).input_value()) for name in params} == params


def test_the_page_asked_nothing_of_any_other_host(page):
    origin = re.match(r"http://127\.0\.0\.1:\d+/", page.url)[0]
    assert page.requested
    assert [url for url in page.requested if not url.removeprefix("blob:").startswith(origin)] == []
