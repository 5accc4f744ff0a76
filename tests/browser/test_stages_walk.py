import re

from playwright.sync_api import expect

from tests.browser.driving import choose, names, plot, press, quicken, settle, upload, visit
from tests.builders import wait_until


def click_an_epoch(page):
    point = page.locator(".js-plotly-plot .scatterlayer .point").nth(400)
    point.scroll_into_view_if_needed()
    box = point.bounding_box()
    page.mouse.move(box["x"] + 2, box["y"] + 2)
    page.wait_for_timeout(300)
    page.mouse.click(box["x"] + 3, box["y"] + 2)


def test_a_stager_is_trained_and_a_click_on_its_hypnogram_explains_an_epoch(
    page, server, real_data
):
    visit(page, server.url())
    upload(page, list((real_data / "ucddb").iterdir()))
    expect(page.get_by_text("Added 2 recordings")).to_be_visible()
    visit(page, server.url("train"))
    quicken(page, "4")
    page.get_by_role("button", name="Start training").click()
    page.get_by_role("link", name="See the results").click()
    expect(page.get_by_text("Cohen's κ", exact=True)).to_be_visible()
    expect(page.get_by_role("cell", name="N1", exact=True)).to_be_visible()
    page.get_by_text("The exact formula").click()
    expect(page.locator(".katex").first).to_contain_text("score(N1)")
    press(page, "Where it is wrong", "tab")
    plot(page, lambda traces: "Disagreement" in names(traces))
    click_an_epoch(page)
    expect(page.get_by_label("Why", exact=True)).to_contain_text(
        re.compile(r"favour (W|N\d|R) \(\d+%\) over")
    )
    assert (
        abs(float(page.get_by_test_id("eeg-viewer").get_attribute("data-start-s")) - 12_000) < 300
    )

    visit(page, server.url("night", recording="ucddb022.edf"))
    choose(page, "Beside", "Run 1")
    choose(page, "Count events with", "Built-in spindles")
    page.get_by_label("Lights off (min from the start)").fill("10")
    page.keyboard.press("Enter")
    settle(page)
    wait_until(lambda: server.opened.database.setting("lights off: ucddb022.edf") == "600.0")
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Report to print").click()
    report = download.value.path().read_text().partition("</head>")[2]
    for words in (
        "Sleep efficiency",
        "Scorer: hypnogram",
        "(trained on this night)",
        "Built-in spindles",
        "Per minute of N2",
    ):
        assert words in report
