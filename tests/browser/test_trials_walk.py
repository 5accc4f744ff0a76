import shutil

from playwright.sync_api import expect

from tests.browser.driving import choose, enter, plot, press, quicken, settle, upload, visit


def train_and_open(page):
    quicken(page, "1")
    enter(page, "Population size", "8")
    page.get_by_role("button", name="Start training").click()
    page.get_by_role("link", name="See the results").click()
    expect(page.get_by_text("95% interval", exact=True)).to_be_visible()
    settle(page)


def test_a_zip_of_real_segments_is_labelled_by_folder_and_classified(
    page, server, real_data, tmp_path
):
    for folder in "ZS":
        (tmp_path / "sets" / folder).mkdir(parents=True)
        for path in sorted((real_data / "bonn" / folder).iterdir())[:12]:
            shutil.copy(path, tmp_path / "sets" / folder)
    visit(page, server.url())
    upload(page, [shutil.make_archive(tmp_path / "sets", "zip", tmp_path / "sets")])
    page.get_by_label("Sampling rate (Hz)").fill("173.61")
    press(page, "Add at this rate")
    page.get_by_role("button", name="Fill in classes or subjects").click()
    press(page, "Fill the 24 empty cells")
    visit(page, server.url("explore", tab="Trials"))
    expect(page.locator(".js-plotly-plot")).to_have_count(12)
    visit(page, server.url("train"))
    expect(page.get_by_text("Classes: S, Z")).to_be_visible()
    train_and_open(page)
    press(page, "How good it is", "tab")
    expect(page.get_by_text("Plain baselines")).to_be_visible()
    press(page, "Where it is wrong", "tab")
    plot(
        page,
        lambda traces: [(t["name"], t["points"]) for t in traces] == [("S", 12), ("Z", 12)],
    )
    page.locator(".js-plotly-plot .scatterlayer .point").first.click(force=True)
    expect(page.get_by_label("Why", exact=True)).to_contain_text("The formulas favour")


def test_real_cued_runs_are_classified_with_scalp_maps(page, server, real_data):
    visit(page, server.url())
    upload(page, sorted((real_data / "motor-imagery").glob("S001*.edf")))
    visit(page, server.url("train"))
    press(page, "Trials", "radio")
    if page.get_by_text("The time after a cue").count():
        page.get_by_text("The time after a cue").click()
    for cue in ("T1", "T2"):
        choose(page, "Cue labels, one for each class", cue)
    choose(page, "Cross-validation", "Leave one recording out")
    train_and_open(page)
    press(page, "Scalp maps", "radio")
    plot(page, lambda traces: (traces[0]["type"], traces[-1].get("points")) == ("heatmap", 64))
