"""From upload to a reviewed candidate, on synthetic seizures."""

from playwright.sync_api import expect

from tests.browser.driving import Viewer, enter, quicken, upload, visit

NAME = "synthetic-epilepsy-1-session-1.edf"
# Notes each text that the canvas writes in bold, which is how it highlights a channel.
NOTE_BOLD_TEXT = """{
  const fillText = CanvasRenderingContext2D.prototype.fillText;
  window.boldTexts = new Set();
  CanvasRenderingContext2D.prototype.fillText = function (...all) {
    if (this.font.startsWith("bold")) window.boldTexts.add(all[0]);
    fillText.apply(this, all);
  };
}"""


def test_uploaded_seizures_are_learnt_and_a_candidate_is_reviewed(page, server, sample_data):
    visit(page, server.url())
    upload(page, sorted((sample_data / "seizures").iterdir()))
    visit(page, server.url("train"))
    expect(page.get_by_text("Recordings without seizure marks count as")).to_be_visible()
    quicken(page, "3")
    enter(page, "Population size", "20")
    page.get_by_role("button", name="Start training").click()
    expect(page.get_by_role("link", name="See the results")).to_be_visible()

    page.add_init_script(NOTE_BOLD_TEXT)
    viewer = Viewer(page, server.url("viewer", recording=NAME, detector="run-1-held-out"))
    expect(viewer.root.get_by_role("note")).to_contain_text("not an alarm")
    page.locator(".ev-night[data-score=ready]").wait_for()
    first = viewer.control("Candidates").get_by_role("button").first
    first.click()
    expect(viewer.control("Why")).to_contain_text("above the threshold")

    workspace = server.opened
    best = max(workspace.detectors.marks("run-1-held-out", NAME), key=lambda mark: mark.score)
    seizures = workspace.recordings.opened(NAME).events.labelled("seizure")
    assert seizures.spans.contains(best.centre_s)
    pairs = ["Fp1 F7", "F7 T7", "T7 P7", "Fp2 F8", "F8 T8", "T8 P8"]
    chain = ["EEG {}-REF - EEG {}-REF".format(*pair.split()) for pair in pairs]
    assert [text for text in viewer.written() if " - " in text] == chain
    driving = set(best.channel.split("+"))
    expected = {label for label in chain if driving & set(label.split(" - "))}
    assert set(page.evaluate("[...window.boldTexts]")) == expected != set(chain)

    page.keyboard.press("a")
    expect(first).to_contain_text("accepted")
    (accepted,) = workspace.marks.by_scorer(NAME)["reviewed seizure detections"].labelled("seizure")
    assert (accepted.onset_s, accepted.channel) == (best.onset_s, best.channel)
