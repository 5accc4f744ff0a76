"""Editing a detector by hand, and the mark that an edit leaves."""

from pathlib import Path

import pytest

import eegcore
from eegcore.analysis.export_methods import methods_text
from eegcore.charts.report import report_html
from eegcore.dataset.kept_open import keeping_open, kept_open
from eegcore.detection.evolved import rule_of
from eegcore.training.workbench import Workbench

EDITED = "edited after its test scores"


def relative_sigma():
    return Workbench().add(11, 16, window_s=0.5, reference_hz=(4, 30))


@pytest.fixture(scope="module")
def first(people):
    bench = relative_sigma()
    return bench, bench.fit(people, label="spindle")


def places_marked(run, folder):
    run.save(folder)
    detector = eegcore.load_detector(folder)
    texts = str(detector), " ".join(run.report["notes"]), report_html(run), methods_text(detector)
    return [EDITED in text for text in texts] + [run.report["edited"]]


def test_a_rule_given_before_any_score_is_not_marked(first, tmp_path):
    _, run = first
    assert run.scores.f1 > 0.6
    assert not any(places_marked(run, tmp_path))


def test_a_wrong_band_lowers_the_score_and_is_marked_everywhere(first, people, tmp_path):
    _, original = first
    before = original.detector.model_dump_json()
    run = Workbench(original.detector).change(1, low_hz=20, high_hz=26, window_s=1).fit(people)
    band, reference = rule_of(run.detector).terms[0].measurements
    assert (band.band_hz, reference.band_hz) == ((20, 26), (4, 30))
    assert band.window_s == reference.window_s == 1
    assert run.scores.f1 < original.scores.f1 - 0.1
    assert all(places_marked(run, tmp_path))
    assert original.detector.model_dump_json() == before


def test_changing_ones_own_rule_after_its_fit_counts_as_an_edit(first):
    assert first[0].change(1, low_hz=12).rule.edited
    assert not relative_sigma().change(1, low_hz=12).rule.edited


def test_evolution_keeps_the_locked_term_and_finds_the_rest(people):
    bench = relative_sigma().add(30, 40, window_s=0.5, background_s=30)
    settings = {"generations": 3, "population": 20, "analyses": ()}
    run = bench.fit(people, lock=[2], label="spindle", split="none", settings=settings)
    terms = rule_of(run.detector).terms
    assert bench.rule.terms[1].on_grid(rule_of(run.detector).step_s) in terms
    assert any(m.low_hz < 15 and m.high_hz > 11 for term in terms for m in term.measurements)


def test_only_an_amplitude_with_no_reference_makes_the_detector_depend_on_gain():
    assert "microvolts" not in relative_sigma().change(1, part=2, low_hz=1).run_settings({})
    assert "microvolts" not in Workbench(eegcore.load_detector("spindles")).run_settings({})
    assert Workbench().add(11, 16, window_s=1).run_settings({})["microvolts"]


def test_terms_are_numbered_as_on_the_card():
    detector = eegcore.load_detector("spindles")
    kept = Workbench(detector).drop(2).rule.terms
    listed = [term.definition for term in detector.card.terms]
    assert [term.text for term in kept] == [listed[0], *listed[2:]]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda bench: bench.drop(2), "There is no term 2"),
        (lambda bench: bench.drop(1).run_settings({}), "no term to fit"),
        (lambda bench: bench.run_settings({}, []), "no term to lock"),
        (lambda bench: bench.change(1, low_hz=20), "upper edge must be above"),
        (lambda bench: bench.change(1, window_s=-1), "its window should be greater than 0"),
        (lambda bench: bench.change(1, low_hz="__import__('os')"), "its lower edge should be"),
        (lambda bench: bench.change(1, part=3, low_hz=1), "parts 1 to 2"),
        (lambda bench: bench.change(1, width=1), "low_hz"),
        (lambda bench: bench.add(1, 2, window_s=1, quantity="exit()"), "peak_to_peak"),
        (lambda bench: bench.add(1, 2, window_s=1, reference_hz=(1, 2)), "its own reference"),
    ],
)
def test_an_impossible_edit_is_refused_in_plain_words(edit, message):
    with pytest.raises(eegcore.EegcoreError, match=message):
        edit(relative_sigma())


def test_a_band_above_the_recordings_is_refused_with_the_rate_it_needs(people):
    with pytest.raises(eegcore.EegcoreError, match="sampled at 100 Hz"):
        Workbench().add(60, 80, window_s=0.5, background_s=30).fit(people, label="spindle")


def test_a_detector_of_fixed_inputs_is_refused_with_the_reason():
    path = Path(__file__).parents[1] / "fixtures/v1/detectors/events.json"
    with pytest.raises(eegcore.EegcoreError, match="inputs are of another kind"):
        Workbench(eegcore.load_detector(path))


def test_recordings_stay_open_only_within_the_block():
    opened = []
    open_entry = kept_open(opened.append)
    with keeping_open():
        for name in "aab":
            open_entry(name)
    open_entry("a")
    assert opened == ["a", "b", "a"]
