"""With an event loop, as in a kernel: dropped frames, and slow work in the background."""

import asyncio
import functools
import threading

import refugia as rf
from refugia.progress import progress
from refugia.widgets import explorer, requests, scene, scheduling

MODEL = rf.Model({"x": "x*(r - d - x)"}, {"r": 1, "d": 0.5})


def in_a_loop(test):
    return functools.wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():
            await asyncio.sleep(0.005)


def settled(app):
    return "refugia-settled" in app.summary.value


@in_a_loop
async def test_a_burst_of_moves_from_another_thread_gives_one_frame_of_the_last():
    app = rf.explore(MODEL)
    await until(lambda: app.scene.attractors)
    frames = []
    app.portrait.image.observe(lambda _: frames.append(threading.current_thread()), "value")

    def drag():
        for step in range(1, 51):
            app.parameters["r"].slider.value = (50 + step) / 50

    thread = threading.Thread(target=drag)
    thread.start()
    thread.join()  # the loop is busy meanwhile, as it is during a frame
    await until(lambda: app.scene.model.params["r"] == 2 and settled(app))
    assert frames == [threading.current_thread()]


@in_a_loop
async def test_a_late_answer_for_an_earlier_setting_is_never_shown(monkeypatch):
    began, release = threading.Event(), threading.Event()

    class Answer(list):
        def __init__(self, model):
            self.r = model.params["r"]
            began.set()
            release.wait(120)

        def summary(self):
            return f"for r = {self.r:g}"

    monkeypatch.setattr(explorer, "attractors", Answer)
    app, said = rf.explore(MODEL), []
    app.summary.observe(lambda change: said.append(change.new), "value")
    await until(began.is_set)
    app.parameters["r"].slider.value = 2
    await until(lambda: app.scene.model.params["r"] == 2)  # drawn while the search hangs
    assert "working it out" in app.summary.value
    release.set()
    await until(lambda: settled(app))
    assert len(said) == 1 and "for r = 2" in said[0]

    release.clear()
    app.parameters["r"].slider.value = 3
    await until(lambda: app.scene.model.params["r"] == 3)
    assert "for r = 2" not in app.summary.value
    release.set()
    app.close()


@in_a_loop
async def test_long_work_shows_progress_lets_frames_through_and_can_be_stopped(monkeypatch):
    ended = threading.Event()

    def endless(*arguments):
        try:
            with progress(2, "Waiting") as advance:
                advance(1)
                while not ended.wait(0.005):
                    advance(0)
        finally:
            ended.set()

    monkeypatch.setattr(requests, "bifurcations", endless)
    app = rf.explore(MODEL)
    pane = app.diagram
    pane.button.click()
    await until(lambda: pane.bar.value == 0.5)
    app.parameters["r"].slider.value = 2  # the diagram's own parameter
    await until(lambda: app.scene.model.params["r"] == 2)
    assert pane.button.description == "Stop" and not ended.is_set()
    pane.button.click()
    await until(ended.is_set)
    assert pane.button.description == "Draw" and pane.result is None

    ended.clear()
    pane.button.click()
    await until(lambda: pane.button.description == "Stop" and pane.bar.value == 0.5)
    app.parameters["d"].slider.value = 1
    await until(ended.is_set)
    assert "the setting changed" in pane.message.value


@in_a_loop
async def test_work_that_fails_gives_a_sentence(monkeypatch):
    def refuse(*arguments):
        raise rf.InputError("Not <this> one.")

    monkeypatch.setattr(requests, "bifurcations", refuse)
    monkeypatch.setattr(explorer, "attractors", refuse)
    app = rf.explore(MODEL)
    app.diagram.button.click()
    await until(lambda: "Not &lt;this&gt; one." in app.diagram.message.value)
    await until(lambda: "Not &lt;this&gt; one." in app.summary.value)
    assert app.scene is not None


def test_a_search_without_end_is_given_up(monkeypatch):
    def endless(model):
        with progress(1, "Waiting") as advance:
            while True:
                advance(0)

    monkeypatch.setattr(explorer, "attractors", endless)
    monkeypatch.setattr(explorer, "LIMIT", 0.01)
    assert "given up after 0.01 seconds" in rf.explore(MODEL).summary.value


@in_a_loop
async def test_a_frame_without_end_gives_way_to_the_next_move_or_to_a_sentence(monkeypatch):
    app, began = rf.explore(MODEL), threading.Event()

    def endless_at_two(model, *arguments, **options):
        with progress(1, "Waiting") as advance:
            while model.params["r"] == 2:
                began.set()
                advance(0)
        return rf.simulate(model, *arguments, **options)

    def move_on():
        began.wait(120)
        app.parameters["r"].slider.value = 3

    monkeypatch.setattr(scene, "simulate", endless_at_two)
    monkeypatch.setattr(scheduling, "SLOW_FRAME", 0.01)
    said = []
    app.summary.observe(lambda change: said.append(change.new), "value")
    app.parameters["r"].slider.value = 2
    await asyncio.to_thread(move_on)
    await until(lambda: app.scene.model.params["r"] == 3)
    assert not any("too long" in line for line in said)

    monkeypatch.setattr(scheduling, "LONGEST_FRAME", 0.01)
    app.parameters["r"].slider.value = 2
    await until(lambda: "takes too long" in app.summary.value)


@in_a_loop
async def test_a_coarse_map_is_shown_and_takes_clicks_while_the_whole_is_computed(monkeypatch):
    release = threading.Event()

    def regimes(model, ranges, preview):
        return rf.regimes(model, ranges, preview=lambda found: (preview(found), release.wait(120)))

    monkeypatch.setattr(requests, "regimes", regimes)
    app = rf.explore(MODEL)
    pane, app.tabs.selected_index = app.regimes, 3
    pane.button.click()
    await until(lambda: pane.canvas.image.value or pane.finished)
    assert "A coarse map" in pane.message.value and pane.button.description == "Stop"
    pane._clicked(0.5, 1.25)
    await until(lambda: app.scene.model.params == {"r": 0.5, "d": 1.25})
    assert "regimes" not in app.saver.python  # which would draw another map than this
    release.set()
    await until(lambda: "rf.regimes(" in app.saver.python)
    assert pane.result.curves and "coarse" not in pane.message.value
