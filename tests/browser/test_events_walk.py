"""From upload to results, on real spindles."""

import json
import re

import pytest
from playwright.sync_api import expect

import eegcore
from tests.browser.driving import (
    Table,
    Viewer,
    choose,
    enter,
    plot,
    press,
    quicken,
    stop_run,
    upload,
    visit,
)


@pytest.fixture(scope="module")
def trained(new_page, server, real_data):
    folder, page = real_data / "dreams-spindles", new_page()
    visit(page, server.url())
    upload(page, [folder / "excerpt3.edf", *folder.glob("Visual_scoring?_excerpt3.txt")])
    for scorer in ("expert1", "expert2"):
        choose(page, "Check a file of marks", f"Visual_scoring{scorer[-1]}")
        expect(page.get_by_text("The first mark, on C3-A1")).to_be_visible()
        enter(page, "Scorer", scorer)
    press(page, "Save 2 ready files")
    visit(page, server.url("train"))
    choose(page, "Scorer", "expert2")
    choose(page, "Recipe", "wavelet-gp")
    quicken(page, "40")
    page.get_by_role("button", name="Start training").click()
    expect(page.get_by_role("link", name="See the results")).to_be_visible()
    page.close()


def test_the_fitness_curve_grows_and_the_search_outlives_a_reload(page, start_server):
    visit(page, start_server().url())
    page.get_by_role("button", name="Try it on synthetic").click()
    choose(page, "Recipe", "wavelet-gp")
    # A search that could end by itself might do so between two refreshes of the chart.
    quicken(page, "100000")
    page.get_by_role("button", name="Start training").click()
    expect(page.get_by_text("The best formula so far")).to_be_visible()
    early = plot(page, lambda traces: traces[0]["points"])[0]["points"]
    later = plot(page, lambda traces: traces[0]["points"] > early)[0]["points"]
    page.reload()
    plot(page, lambda traces: traces[0]["points"] > later)
    stop_run(page)
    expect(page.get_by_role("link", name="See the results")).to_be_visible()


@pytest.mark.usefixtures("trained")
def test_both_experts_marks_lie_over_the_raw_and_wavelet_traces(page, server):
    viewer = Viewer(page, server.url("viewer", recording="excerpt3.edf", t=885))
    expect(viewer.root.get_by_role("list")).to_contain_text("expert2")
    viewer.control("Decomposition").select_option("dwt")
    assert {"C3-A1", "D1 (12.5–25 Hz)", "spindle", "expert1", "expert2"} <= set(viewer.written())


@pytest.mark.usefixtures("trained")
def test_the_results_show_a_formula_a_histogram_and_a_confusion_matrix(page, server):
    visit(page, server.url("results"))
    expect(page.get_by_text("This detector marks “spindle”")).to_contain_text(" Hz)")
    page.get_by_text("The exact formula").click()
    expect(page.locator(".katex").first).to_contain_text(re.compile(r"feature1.*D\d_"))
    expect(page.locator(".katex-error")).to_have_count(0)
    expect(page.get_by_text("expert1 against expert2")).to_be_visible()
    press(page, "Workbench", "tab")
    expect(page.get_by_text("inputs are of another kind")).to_be_visible()
    for tab, view, kind in (
        ("What it learnt", "Across folds", "bar"),
        ("How it was made", "Search", "scatter"),
        ("How good it is", "Scores", "heatmap"),
    ):
        press(page, tab, "tab")
        press(page, view, "radio")
        plot(page, lambda traces, kind=kind: traces[0]["type"] == kind)
    press(page, "Threshold", "radio")
    recall = page.get_by_test_id("stMetric").filter(has_text="Sensitivity").last
    before = recall.inner_text()
    page.get_by_role("slider").press("Home")
    expect(page.get_by_role("button", name="Keep a detector")).to_be_visible()
    expect(recall).not_to_have_text(before)
    with page.expect_download() as download:
        page.get_by_role("button", name="Detector").first.click()
    assert json.loads(download.value.path().read_text())["recipe"] == "wavelet-gp"
    with page.expect_download() as download:
        page.get_by_role("button", name="Report").click()
    page.set_content(download.value.path().read_text())
    expect(page.locator(".js-plotly-plot .heatmaplayer").first).to_be_attached()


@pytest.mark.usefixtures("trained")
def test_a_missed_mark_opens_in_the_viewer_with_its_reason(page, server):
    visit(page, server.url("results", tab="Events"))
    press(page, "Misses", "radio")
    page.get_by_role("link", name="excerpt3.edf,").first.click()
    expect(page.get_by_label("Why", exact=True)).to_contain_text("The score reached")


@pytest.mark.usefixtures("trained")
def test_a_detector_is_applied_and_its_marks_are_downloaded(page, server, tmp_path):
    visit(page, server.url("apply", detector="spindles"))
    page.get_by_role("button", name=re.compile("Apply$")).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="EDF+ annotations").click()
    download.value.save_as(tmp_path / "x.edf")
    expected = eegcore.load_detector("spindles").detect(
        server.opened.recordings.signal("excerpt3.edf")
    )
    assert eegcore.read_marks(tmp_path / "x.edf").onsets_s == pytest.approx(expected.onsets_s)
    page.get_by_role("link", name="See the marks in the viewer").click()
    expect(page.get_by_test_id("eeg-viewer").get_by_role("status")).to_contain_text(
        f"gave {len(expected)} marks"
    )


@pytest.mark.usefixtures("trained")
def test_a_bad_upload_is_named_and_deleting_asks_first(page, server, write):
    visit(page, server.url())
    upload(page, [write("*a* :smile: $x$.edf", "Dear reader")])
    expect(page.get_by_test_id("stAlert").first).to_contain_text(
        "'_a_ _smile_ $x$.edf' is not a usable EDF"
    )
    Table(page, "recordings").click(0, "Delete")
    expect(page.get_by_text("These runs used it")).to_contain_text("Run 1")
    assert [entry.name for entry in server.opened.recordings.all()] == ["excerpt3.edf"]
