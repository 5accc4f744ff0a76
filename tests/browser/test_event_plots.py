"""The plots of events on the Apply page, for one synthetic night and for a cohort by group."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import eegcore
from eegcore.resources import SAMPLE_DATA
from tests.browser.driving import choose, names, plot, press, settle, visit


@pytest.fixture(scope="module")
def server(start_server):
    return start_server(lambda w: w.imports.add([SAMPLE_DATA / "study.csv"], trusted=True))


def downloaded(page, name="Download the table", position=0):
    with page.expect_download() as download:
        page.get_by_role("button", name=name).nth(position).click()
    return pd.read_csv(download.value.path())


def switch_on(page, label):
    page.get_by_text(label, exact=True).click()
    settle(page)


def test_one_nights_plots_show_the_detectors_marks(page, server):
    recording = eegcore.read_recording(SAMPLE_DATA / "synthetic-1.edf")
    marks = eegcore.load_detector("spindles").detect(recording)
    count, n2 = len(marks), recording.annotations.labelled("N2").spans
    visit(page, server.url("apply", detector="spindles", recording="synthetic-1.edf"))
    press(page, re.compile("Apply$"))
    expect(page.get_by_text("Channel used: EEG C3-M2")).to_be_visible()
    traces = plot(page, lambda traces: names(traces)[-2:] == ["Slow", "Fast"])
    assert "N2" in names(traces)
    assert sum(trace["points"] or 0 for trace in traces[-2:]) == count

    press(page, "Density", "tab")
    by_stage = downloaded(page).set_index("stage")
    assert by_stage["events"].sum() == count
    in_n2_per_min = 60 * len(marks.within(n2)) / n2.total_s
    assert by_stage.loc["N2", "per_min"] == pytest.approx(in_n2_per_min, rel=0.02)
    assert downloaded(page, position=1)["events"].tolist() == [count]

    press(page, "Distributions", "tab")
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    frequencies = downloaded(page, position=2)
    assert frequencies["events"].sum() == count
    assert frequencies.query("type == 'fast' and events > 0")["to"].min() > 13

    press(page, "Coupling", "tab")
    plot(page, lambda traces: names(traces) == ["Spindles (%)", "Mean vector"])
    spindles = downloaded(page, "Download the histogram")["spindles"].sum()
    switch_on(page, "Only spindles on a slow oscillation")
    assert 0 < downloaded(page, "Download the histogram")["spindles"].sum() < spindles <= count


def test_a_cohort_on_every_channel_is_plotted_by_group(page, server):
    visit(page, server.url("apply", detector="spindles", tab="A whole study"))
    switch_on(page, "All EEG channels")
    page.get_by_role("button", name="Apply to 4 recordings").click()
    expect(page.get_by_text("4 of 4 recordings are done")).to_be_visible()
    plot(page, lambda traces: names(traces) == ["north", "south"])

    press(page, "Scalp maps", "tab")
    expect(page.locator(".js-plotly-plot")).to_have_count(6)
    assert set(downloaded(page)["channel"]) == {"F3-M2", "C3-M2", "O1-M2"}

    press(page, "Against the scorers", "tab")
    plot(page, lambda traces: [trace["points"] for trace in traces] == [2, 2])
    expect(page.get_by_text("+1.96 SD")).to_be_visible()
    agreement = downloaded(page)
    assert agreement["subject"].tolist() == ["S1", "S2", "S3", "S4"]
    assert (agreement["difference"].abs() < agreement["by_scorer"] / 2).all()

    choose(page, "Group by", "No groups")
    press(page, "Summary", "tab")
    plot(page, lambda traces: names(traces) == ["All 4 recordings"])
