"""On DREAMS: read a card, change a band, lock that term, evolve the rest, and apply the result."""

import re

import pytest
from playwright.sync_api import expect

import eegcore
from eegcore.detection.evolved import rule_of
from eegcore.training.train import Request
from eegcore.training.workbench import Workbench
from tests.browser.driving import enter, names, plot, press, settle, visit

EDITED = "edited after its test scores were seen"


@pytest.fixture(scope="module")
def dreams(start_server, real_data):
    def train(workspace):
        workspace.imports.add([real_data / "dreams-spindles" / "study.csv"], trusted=True)
        recordings = [entry.name for entry in workspace.recordings.all()][:3]
        settings = {"generations": 2, "population": 20, "analyses": []}
        workspace.runs.train(
            recordings, Request("events", ["spindle"], "expert1", settings=settings)
        )
        workspace.runs.wait()

    return start_server(train)


def wait_for_run(page, number):
    expect(page).to_have_url(re.compile(rf"run={number}\b"))
    expect(page.get_by_text("What the edit changed")).to_be_visible()
    settle(page)


def test_a_card_is_read_and_edited_and_the_result_is_applied(page, dreams):
    runs = dreams.opened.runs
    original = (runs.get(1).folder / "detector.json").read_bytes()
    visit(page, dreams.url("results"))
    expect(page.get_by_text("This detector marks “spindle” where")).to_contain_text(
        re.compile(r"Hz.*on unseen subjects, F1 was 0\.\d\d.*a second scorer reaches 0\.\d\d")
    )
    expect(page.get_by_role("columnheader", name="Change in F1 without it")).to_be_visible()
    plot(page, lambda traces: [t["type"] for t in traces] == ["violin"] * 2 + ["scatter"] * 2)
    expect(page.get_by_text(EDITED)).to_have_count(0)
    page.get_by_text("The exact formula").click()
    expect(page.locator(".katex").first).to_contain_text("score(event)")

    press(page, "Workbench", "tab")
    page.get_by_label("Lower edge (Hz) of term 1", exact=True).fill("11.5")
    page.get_by_label("Upper edge (Hz) of term 1", exact=True).fill("11")
    press(page, "Refit the weights")
    expect(page.get_by_text("upper edge must be above its lower edge")).to_be_visible()
    page.get_by_label("Upper edge (Hz) of term 1", exact=True).fill("15.5")
    page.get_by_role("button", name="Refit the weights").click()
    wait_for_run(page, 2)
    plot(page, lambda traces: names(traces)[-2:] == ["Before", "After"])
    expect(page.get_by_text(EDITED)).to_be_visible()

    terms = Workbench(runs.get(2).result().detector).rule.terms
    changed = next(term for term in terms if term.measurements[0].band_hz == (11.5, 15.5))
    lock = page.get_by_role("checkbox", name=f"Lock term {terms.index(changed) + 1}")
    lock.locator("xpath=ancestor::label").click()
    page.get_by_label("Generations", exact=True).fill("2")
    page.get_by_role("button", name="evolve the rest").click()
    wait_for_run(page, 3)
    evolved = runs.get(3).result().detector
    assert changed in rule_of(evolved).terms
    assert len(evolved.model.terms) > 1
    assert (runs.get(1).folder / "detector.json").read_bytes() == original

    press(page, "Export")
    with page.expect_download() as download:
        page.get_by_role("button", name="Methods paragraph").click()
    assert "edited after its test scores" in download.value.path().read_text(encoding="utf-8")
    page.keyboard.press("Escape")
    page.locator("a[href*='detector=run-3']").filter(has_text="Apply").click()
    page.get_by_role("button", name=re.compile("Apply$")).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="BIDS events table").click()
    download.value.save_as(dreams.workspace.parent / "marks.tsv")
    marks = eegcore.read_marks(dreams.workspace.parent / "marks.tsv")
    expected = evolved.detect(dreams.opened.recordings.signal("excerpt1.txt"))
    assert len(marks) > 10
    assert marks.onsets_s == pytest.approx(expected.onsets_s)


def test_a_first_rule_of_ones_own_is_fitted_and_not_marked(page, dreams):
    visit(page, dreams.url("results", run=1, tab="Workbench"))
    press(page, "Fit it alone")
    expect(page.get_by_text("Fill in From (Hz)")).to_be_visible()
    rule = {"From (Hz)": 11, "To (Hz)": 16, "Over (s)": 0.7}
    for label, number in (rule | {"Reference from (Hz)": 4, "Reference to (Hz)": 22}).items():
        enter(page, label, str(number))
    number = len(dreams.opened.runs.all()) + 1
    page.get_by_role("button", name="Fit it alone").first.click()
    wait_for_run(page, number)
    expect(page.get_by_text("1. Relative sigma power")).to_be_visible()
    expect(page.get_by_text(EDITED)).to_have_count(0)
    assert dreams.opened.runs.get(number).result().scores.f1 > 0.4


@pytest.mark.parametrize(
    ("released_tab", "words"),
    [
        ("Formulas", "The exact formula"),
        ("Inputs", "Each fold searched on its own training data"),
        ("Shorter or longer", "Keep this detector"),
        ("Repeat", "This command repeats the run"),
    ],
)
def test_the_address_of_a_released_tab_opens_its_content(page, dreams, released_tab, words):
    visit(page, dreams.url("results", run=1, tab=released_tab))
    expect(page.get_by_text(words)).to_be_visible()
