import re

import numpy as np
import pytest
from playwright.sync_api import expect

from eegcore import Mark, Marks
from eegcore.data import Hypnogram
from tests.browser.driving import LEFT, RIGHT, Viewer
from tests.builders import edf_bytes, noise, stamps, wait_until

NAME = "synthetic-1.edf"


@pytest.fixture(scope="module")
def server(start_server, sample_data, tmp_path_factory):
    odd = tmp_path_factory.mktemp("odd") / "odd.edf"
    times = stamps(*range(5), *range(15, 20))
    times[1] += b"+1\x151\x14<img src=x> :smile:\x14\0"
    odd.write_bytes(edf_bytes([("<b>C3</b>", "uV", noise())], [times], reserved="EDF+D"))

    # Three minutes in no stated unit, with a dead electrode in the second.
    rodent, samples = odd.with_name("rodent.edf"), noise(180).cumsum(axis=1) // 20
    samples[64:128] = 0
    rodent.write_bytes(edf_bytes([("EEG", "", samples, -1, 1, -1000, 1000)]))
    states = np.repeat(["W", "NREM", "R", "Cataplexy"], 10)

    def prepare(workspace):
        workspace.imports.add([sample_data / "study.csv", odd, rodent])
        workspace.marks.add("rodent.edf", "lab", Hypnogram.from_epochs(states, 4).marks)
        spindles = workspace.marks.by_scorer(NAME)["synthetic"].labelled("spindle")
        workspace.marks.add(NAME, "second", Marks(list(spindles)[::2]), source="second.tsv")

    return start_server(prepare)


@pytest.fixture
def viewer(page, server):
    return Viewer(page, server.url("viewer", recording=NAME))


def marks_of(server, scorer, name=NAME):
    marks = server.opened.marks.by_scorer(name).get(scorer, ())
    return [(round(m.onset_s, 1), round(m.duration_s, 1), m.label) for m in marks]


def test_keys_the_wheel_and_the_night_move_the_page_and_the_url_holds_it(viewer, page):
    viewer.expect_start(0)
    for key, start_s in (
        ("ArrowRight", 30),
        ("ArrowRight", 60),
        ("ArrowLeft", 30),
        ("Shift+ArrowRight", 36),
        ("End", 1170),
    ):
        page.keyboard.press(key)
        viewer.expect_start(start_s)
    for text, start_s in (("e11", 300), ("23:10:30", 630)):
        viewer.type("Go to", text)
        viewer.expect_start(start_s)
    page.mouse.move(*viewer.point(645))
    page.mouse.wheel(0, -100)
    viewer.expect_start(635)
    expect(viewer.root).to_have_attribute("data-length-s", "20")
    viewer.control("Page length").select_option("300")
    night = viewer.control("The whole recording")
    night.click(position={"x": night.bounding_box()["width"] - 100, "y": 20})
    viewer.expect_start(900)
    expect(page).to_have_url(re.compile(r"recording=synthetic-1\.edf&t=900$"))
    page.reload()
    viewer.expect_start(900)


def test_a_page_that_has_not_come_is_never_shown_as_current(viewer, page):
    held = []
    page.route("**/api/viewer/page", lambda route: held.append(route))
    for _ in range(12):
        page.keyboard.press("ArrowRight")
    expect(viewer.root).to_have_attribute("data-state", "loading")
    assert float(viewer.root.get_attribute("data-start-s")) <= 60
    page.keyboard.press("2")
    expect(viewer.status).to_contain_text("not scored")
    assert len(held) <= 1
    page.unroute("**/api/viewer/page")
    viewer.expect_start(360)


def test_each_display_control_changes_the_picture(viewer, page):
    seen = [viewer.picture()]
    viewer.tab("Channels")
    for name, value in (
        ("Decomposition", "dwt"),
        ("Scale", "100"), ("High-pass", "5"), ("Low-pass", "15"), ("Gain of EEG C3-M2", "2"), ("Wavelet", "haar"),
        ("Depth", "3"), ("Decomposed channel", "EEG O1-M2"), ("Decomposition", "emd"), ("Negative up", None),
        ("75 µV guides", None), ("Invert EEG F3-M2", None), ("Move EEG O1-M2 up", None), ("Hide EMG Chin", None),
    ):  # fmt: skip
        viewer.control(name).select_option(value) if value else viewer.control(name).click()
        assert viewer.picture() not in seen, name
        seen.append(viewer.picture())
    labels = [text for text in viewer.written() if text.startswith(("E", "Mode"))]
    assert labels == [
        "EOG E1-M2",
        "EEG F3-M2",
        "EEG O1-M2",
        "EEG C3-M2",
        "Mode 1",
        "Mode 2",
        "Mode 3",
    ]
    with page.expect_request(
        lambda request: (
            request.url.endswith("/page") and request.post_data_json["filters"] == [5, 15, 50]
        )
    ):
        viewer.control("Notch").select_option("50")
    with page.expect_download() as download:
        viewer.control("Save the view as a picture").click()
    assert download.value.path().read_bytes().startswith(b"\x89PNG")
    page.keyboard.press("?")
    expect(viewer.control("Keys")).to_contain_text("Next page")


def test_montages_are_saved_and_a_derived_channel_can_be_trained_on(page, server):
    viewer = Viewer(page, server.url("viewer", recording="synthetic-2.edf"))
    viewer.tab("Channels")
    viewer.control("Montage").select_option("Average reference")
    assert "EEG C3-M2 - average" in viewer.written()
    viewer.control("Reference").select_option("EEG O1-M2")
    viewer.control("Add a channel").select_option("EMG Chin")
    viewer.type("Save the montage as", "Mine")
    expect(viewer.control("Montage")).to_have_value("Mine")
    viewer.control("Train on EEG C3-M2 - EEG O1-M2").click()
    wait_until(lambda: server.opened.recordings.get("synthetic-2.edf").channels)
    viewer.wait()
    viewer.control("EMG Chin is bad").click()
    expect(viewer.control("EMG Chin is bad")).to_be_checked()
    wait_until(lambda: server.opened.recordings.get("synthetic-2.edf").bad_channels)
    page.reload()
    assert "EMG Chin (bad)" in viewer.written()
    assert server.opened.recordings.get("synthetic-2.edf").channels == ["EEG C3-M2 - EEG O1-M2"]


def test_the_list_of_marks_filters_and_the_ruler_measures_one(viewer, page, server):
    first = server.opened.marks.by_scorer(NAME)["second"][3]
    viewer.type("Filter the marks", "spindle second")
    viewer.root.get_by_role("list").get_by_role("button").nth(2).click()
    page.keyboard.press("n")
    viewer.expect_start(round(first.centre_s - 15))
    assert {"spindle", "second", "synthetic"} <= set(viewer.written())
    viewer.control("Page length").select_option("20")
    viewer.wait()
    page.keyboard.press("k")
    viewer.drag(first.onset_s, first.end_s, 0.52)
    duration_s, height_uv, hz = map(float, re.findall(r"[\d.]+", viewer.status.inner_text()))
    assert (duration_s, 11 < hz < 16, 20 < height_uv < 200) == (
        pytest.approx(first.duration_s, abs=0.06),
        True,
        True,
    )


def test_marks_are_drawn_moved_resized_relabelled_deleted_and_survive_a_kill(viewer, page, server):
    viewer.type("Scorer", "ann")
    steps = [
        (lambda: viewer.drag(5, 8), [(5, 3, "spindle")]),
        (lambda: viewer.drag(6.5, 10.5), [(9, 3, "spindle")]),
        (lambda: viewer.drag(12, 14), [(9, 5, "spindle")]),
        (lambda: (viewer.type("Label", "arousal"), page.keyboard.press("l")), [(9, 5, "arousal")]),
        (lambda: page.keyboard.press("Delete"), []),
        (lambda: page.keyboard.press("Control+z"), [(9, 5, "arousal")]),
        (lambda: viewer.control("Undo").click(), [(9, 5, "spindle")]),
        (lambda: page.keyboard.press("Control+y"), [(9, 5, "arousal")]),
        (
            lambda: (page.keyboard.press("x"), viewer.drag(20, 22)),
            [(9, 5, "arousal"), (20, 2, "artefact")],
        ),
    ]
    for act, expected in steps:
        act()
        viewer.expect_saved()
        assert marks_of(server, "ann") == expected
    for key, start_s in (("w", 30), ("2", 60), ("r", 90)):
        page.keyboard.press(key)
        viewer.expect_start(start_s)
    viewer.expect_saved()
    page.keyboard.press("e")
    expect(viewer.status).to_contain_text("to 120 s")
    server.stop()
    viewer.drag(95, 97)
    expect(viewer.status).to_contain_text("Not saved")
    server.start()
    again = Viewer(page, server.url("viewer", recording=NAME))
    expect(again.root.get_by_role("list")).to_contain_text("arousal · ann")
    assert [label for *_, label in marks_of(server, "ann")] == [
        "W",
        "arousal",
        "artefact",
        "N2",
        "R",
    ]


def test_two_tabs_lose_neither_ones_edits(new_page, server):
    first, second = (
        Viewer(new_page(), server.url("viewer", recording="synthetic-3.edf")) for _ in "ab"
    )
    for viewer, start_s in ((first, 2), (second, 10), (first, 20)):
        viewer.drag(start_s, start_s + 2)
        viewer.expect_saved()
    assert [onset_s for onset_s, *_ in marks_of(server, "me", "synthetic-3.edf")] == [2, 10, 20]
    expect(second.root.get_by_role("list").get_by_text("· me")).to_have_count(3)
    for viewer in (first, second):
        viewer.page.close()


def test_one_mark_dragged_in_two_tabs_stays_one_until_the_scorer_chooses(new_page, server):
    name = "synthetic-3.edf"
    outcomes = {"Keep the other tab's": [10], "Use this tab's": [20], "Keep both": [10, 20]}
    tabs = [Viewer(new_page(), server.url("viewer", recording=name)) for _ in range(2)]
    first, second = tabs
    for choice, expected in outcomes.items():
        server.opened.marks.add(name, choice, Marks([Mark(4, 2, "arousal")]))
        for viewer in tabs:
            viewer.type("Scorer", choice)
            expect(viewer.root.get_by_role("list")).to_contain_text(f"arousal · {choice}")
        second.page.mouse.move(*second.point(5))
        second.page.mouse.down()
        first.drag(5, 11)
        first.expect_saved()
        second.page.mouse.move(*second.point(21), steps=3)
        second.page.mouse.up()
        expect(second.status).to_contain_text("Not saved")
        question = second.control("Edited in two tabs")
        expect(question).to_contain_text(re.compile(r"this mark to arousal from (9\.9|10\.0)"))
        assert marks_of(server, choice, name) == [(10, 2, "arousal")]
        question.get_by_role("button", name=choice).click()
        expect(second.status).to_contain_text(re.compile("Saved|stands"))
        assert [onset_s for onset_s, *_ in marks_of(server, choice, name)] == expected
    for viewer in tabs:
        viewer.page.close()


def test_a_polysomnogram_turns_by_epochs_and_shows_marks_on_their_channel(page, server):
    name = "synthetic-2.edf"
    server.opened.marks.add(name, "bo", Marks([Mark(14, 4, "sharp wave", "f3-a2")]))
    viewer = Viewer(page, server.url("viewer", recording=name, t=7))
    expect(viewer.control("High-pass")).to_have_value("0.3")
    viewer.control("Filters for").select_option("emg")
    expect(viewer.control("High-pass")).to_have_value("10")
    viewer.type("Scorer", "bo")
    # Only on its own row can the mark be picked up: the second of five.
    for down, expected in ((0.7, "your own marks"), (0.35, "Saved")):
        page.mouse.click(*viewer.point(16, down))
        page.keyboard.press("Delete")
        expect(viewer.status).to_contain_text(expected)
    assert marks_of(server, "bo", name) == []
    page.keyboard.press("ArrowRight")
    viewer.expect_start(30)
    viewer.tab("Channels")
    viewer.control("Hide EOG E1-M2").click()
    expect(viewer.control("Notices")).to_contain_text("4 of 5 channels are shown")
    viewer.control("Show all channels").click()
    assert "EOG E1-M2" in viewer.written()


def test_scoring_follows_a_hypnograms_states_and_bad_signal_is_named(page, server):
    viewer = Viewer(page, server.url("viewer", recording="rodent.edf"))
    expect(viewer.root).to_have_attribute("data-length-s", "32")
    expect(viewer.control("Notices")).to_contain_text("gain of the EEG is fitted")
    assert [text for text in viewer.written() if "µV" in text] == []
    for key in "1234w22r":
        viewer.wait()
        page.keyboard.press(key)
    viewer.expect_start(32)
    viewer.expect_saved()
    states = ["W", "NREM", "R", "stage: Cataplexy", "W", "NREM", "NREM", "R"]
    assert marks_of(server, "me", "rodent.edf") == [(4 * i, 4, x) for i, x in enumerate(states)]
    page.locator(".ev-night[data-state=ready]").wait_for()
    page.keyboard.press("ArrowRight")
    viewer.expect_start(64)
    assert "bad signal: flat" in viewer.written()


def test_candidates_open_from_their_list_centred_and_a_decision_can_be_changed(page, server):
    name, layer = "synthetic-2.edf", "reviewed spindle detections"
    best = max(server.opened.detectors.marks("spindles", name), key=lambda mark: mark.score)
    viewer = Viewer(page, server.url("viewer", recording=name, detector="spindles"))
    first = viewer.control("Candidates").get_by_role("button").first
    first.click()
    expect(viewer.control("Candidate")).to_contain_text("Detected: spindle")
    viewer.wait()
    start_s, length_s = (
        float(viewer.root.get_attribute(f"data-{n}-s")) for n in ("start", "length")
    )
    assert start_s + length_s / 2 == pytest.approx(best.centre_s, abs=0.01)
    assert length_s <= 10
    rows = [text for text in viewer.written() if text.startswith("E") or "Hz" in text]
    assert rows[0] == best.channel
    low_hz, high_hz = map(float, re.search(r"([\d.]+)–([\d.]+) Hz", rows[1]).groups())
    assert (len(rows), 9 < low_hz < 13 < high_hz < 18) == (2, True)
    for key, decision, kept in (("a", "accepted", 1), ("d", "rejected", 0)):
        first.click()
        viewer.wait()
        page.keyboard.press(key)
        expect(first).to_contain_text(decision)
        assert len(marks_of(server, layer, name)) == 1 + kept
    viewer.control("Under the signal").select_option("measurements")
    meanings = {column.meaning for column in server.opened.detectors.load("spindles").inputs}
    assert len(meanings & set(viewer.written())) >= 2
    page.keyboard.press("Escape")
    expect(viewer.root).to_have_attribute("data-length-s", "30")
    page.locator(".ev-night[data-score=ready]").wait_for()
    strip = viewer.control("The whole recording")
    box = strip.bounding_box()
    x = LEFT + best.centre_s / 1200 * (box["width"] - LEFT - RIGHT)
    strip.click(position={"x": x, "y": box["height"] - 10})
    viewer.expect_start(start_s)


def test_scorers_are_compared_or_hidden_and_their_marks_stay_theirs(viewer, page, server):
    before = marks_of(server, "second")
    viewer.type("Filter the marks", "second")
    page.keyboard.press("n")
    page.keyboard.press("Delete")
    expect(viewer.status).to_contain_text("your own marks")
    assert marks_of(server, "second") == before
    viewer.tab("Scorers")
    viewer.control("First scorer").select_option("synthetic")
    viewer.control("Second scorer").select_option("second")
    viewer.control("Compare").click()
    expect(viewer.control("Agreement")).to_contain_text(re.compile(r"spindle: F1 0\.6\d"))
    viewer.control("Blind scoring").click()
    assert [
        text for text in viewer.written() if text.startswith(("spindle", "second", "synth"))
    ] == []


def test_a_detection_is_explained_reviewed_and_retrained(page, server):
    name, layer = "synthetic-4.edf", "reviewed spindle detections"
    viewer = Viewer(page, server.url("viewer", recording=name))
    viewer.tab("Detector")
    viewer.control("Detector").and_(page.locator("select")).select_option("spindles")
    viewer.control("Review its marks").click()
    expect(viewer.control("Why")).to_contain_text("The score reached")
    assert {"Score (log odds)", "threshold"} <= set(viewer.written())
    shown_s = float(re.search(r"([\d.]+) s\.", viewer.control("Candidate").inner_text())[1])
    for key in ("..[a", "d", "s", "a", "d") * 3:
        viewer.wait()
        page.keyboard.type(key)
        if "s" not in key:
            viewer.expect_saved()
    reviewed = marks_of(server, layer, name)
    assert [label for *_, label in reviewed].count("spindle") == 6
    assert len(reviewed) == 6 + 12
    assert round(shown_s + 0.3, 1) in [duration_s for _, duration_s, _ in reviewed]
    viewer.control("Retrain with my corrections").click()
    expect(page.get_by_text("neither was trained on")).to_be_visible()
    expect(page.get_by_text("against reviewed detections")).to_be_visible()


def test_gaps_and_markup_show_as_they_are_in_the_dark_theme(new_page, server):
    viewer = Viewer(new_page(color_scheme="dark"), server.url("viewer", recording="odd.edf"))
    expect(viewer.root.get_by_role("list")).to_contain_text("<img src=x> :smile:")
    assert {"<b>C3</b>", "not recorded"} <= set(viewer.written())
    corner = viewer.canvas.evaluate(
        "c => [...c.getContext('2d').getImageData(c.width - 1, 0, 1, 1).data]"
    )
    assert max(corner[:3]) < 60
    box = viewer.root.bounding_box()
    assert box["y"] + box["height"] <= 768
    viewer.page.goto(server.url("viewer", recording="nowhere.edf"))
    expect(viewer.root).to_contain_text("There is no recording 'nowhere.edf'")
