import re

from playwright.sync_api import expect

from eegcore.ui.links import PAGES
from tests.browser.driving import Table, choose, enter, names, plot, press, stop_run, visit
from tests.builders import wait_until


def test_every_page_opens_by_a_deep_link_and_says_what_to_do_next(page, server):
    for name in list(PAGES)[1:]:
        visit(page, server.url(name))
        expect(page.get_by_test_id("stAlert")).to_contain_text("yet")


def test_two_clicks_lead_to_a_live_run_whose_detector_serves_a_cohort(page, server):
    visit(page, server.url())
    page.get_by_role("button", name="Try it on synthetic").click()
    press(page, "Start training")
    expect(page.get_by_text("The best formula so far")).to_be_visible()
    spectra = page.locator(".js-plotly-plot").nth(1)
    expect(spectra.locator(".legendtext").first).to_have_text("Marks")
    expect(spectra.locator(".shapelayer path").first).to_be_attached()
    stop_run(page)
    page.get_by_role("link", name="See the results").click()
    expect(page.get_by_text(re.compile("was stopped")).first).to_be_visible()

    visit(page, server.url("apply", detector="run-1", tab="A whole study"))
    page.get_by_role("button", name="Apply to 4 recordings").click()
    expect(page.get_by_text("4 of 4 recordings are done")).to_be_visible()
    plot(page, lambda traces: names(traces) == ["north", "south"])

    visit(page, server.url())
    Table(page, "recordings").edit(0, "Subject", "Twin")
    wait_until(lambda: server.opened.recordings.get("synthetic-1.edf").subject == "Twin")

    visit(page, server.url("explore"))
    plot(page, lambda traces: names(traces) == ["W", "N1", "N2", "N3", "R"])
    choose(page, "By", "Subject")
    plot(page, lambda traces: "Twin" in names(traces))
    press(page, "Band power", "tab")
    plot(page, lambda traces: traces[0]["type"] == "bar")
    press(page, "Nonlinear measures", "tab")
    enter(page, "Maximum epochs per stage", "1")
    page.get_by_role("button", name="Measure in the background").click()
    expect(page.locator(".js-plotly-plot")).to_have_count(8)
