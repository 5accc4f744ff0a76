import numpy as np
import pytest

import eegcore
from benchmarks.planted import PLANTINGS, planted, synthetic_background, write_study
from eegcore import EegcoreError, Recording
from eegcore.detection.evolved import main_band_hz, measurements_of, rule_of
from eegcore.detection.recipe import load_recipe
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.rule import Rule, RuleTerm
from eegcore.scoring.events import match
from sample_data.generate import write_synthetic_edf
from sample_data.nights import night
from tests.builders import QUICK

SHORT = {"generations": 12, "population": 40, "analyses": ""}
SIGMA = Measurement(low_hz=11, high_hz=16, window_s=0.7)
RELATIVE_SIGMA = RuleTerm(nodes=("subtract", SIGMA, SIGMA.model_copy(update={"low_hz": 1.0})))


def trained_on(name, length_s, folder):
    """A detector of a planted waveform, and a new recording with its true marks."""
    planting, random = PLANTINGS[name], np.random.default_rng(7)
    backgrounds = [synthetic_background(length_s, planting.rate_hz, random) for _ in range(2)]
    study = write_study(folder, backgrounds[:1], planting)
    signal, marks = planted(backgrounds[1], planting, random)
    return eegcore.train(study, split="none", settings=SHORT).detector, signal, marks


def f1(detector, signal, rate_hz, marks):
    return match(detector.detect(Recording.from_arrays({"Cz": signal}, rate_hz)), marks).counts.f1


def test_it_finds_ripples_and_their_band_and_says_which_rate_it_needs(tmp_path):
    detector, signal, marks = trained_on("ripples", 200, tmp_path)
    assert f1(detector, signal, 2000, marks) > 0.85
    assert f1(detector, signal * 1e-3, 2000, marks) == f1(detector, signal, 2000, marks)
    low_hz, high_hz = main_band_hz(detector)
    assert low_hz < 150 < high_hz
    with pytest.raises(EegcoreError, match=r"sampled at 250 Hz.* need [\d.]+ Hz or more"):
        f1(detector, signal[::8], 250, marks)


def test_it_tells_spikes_from_their_mirror_images_and_says_that_polarity_matters(tmp_path):
    detector, signal, marks = trained_on("spikes", 600, tmp_path)
    assert f1(detector, signal, 200, marks) > 0.85
    assert f1(detector, -signal, 200, marks) < 0.2
    assert "depends on polarity" in str(detector)


def test_the_report_says_what_evolution_added(people):
    run = eegcore.train(people, settings=QUICK)
    evolved, first, fixed = run.report["analyses"][0]["rows"]
    assert evolved["f1"] == run.scores.f1
    assert (
        first["f1"]
        == eegcore.train(people, settings=QUICK | {"generations": 1, "analyses": ""}).scores.f1
    )
    assert "Fixed inputs" in fixed["detector"]
    history = run.details.histories["all the data"]
    spectra = history[0].curves
    excess_db = np.subtract(spectra["marks_db"], spectra["background_db"])
    assert 11 < spectra["frequency_hz"][excess_db.argmax()] < 16
    assert history[-1].intervals
    sizes = [point.detector.nodes for point in run.details.front]
    assert sizes == sorted(set(sizes))
    assert sizes[-1] == run.detector.nodes


def test_locked_terms_are_kept_and_can_be_fitted_without_a_search(people):
    settings = {"locked_terms": Rule(terms=(RELATIVE_SIGMA,)).model_dump_json(), "analyses": ""}
    alone = eegcore.train(people, settings=settings | {"generations": 0})
    step_s = measurements_of(alone.detector).step_s
    assert rule_of(alone.detector).terms == (RELATIVE_SIGMA.on_grid(step_s),)
    assert alone.detector.nodes == 7
    grown = eegcore.train(people, settings=settings | QUICK)
    assert RELATIVE_SIGMA.on_grid(step_s) in rule_of(grown.detector).terms
    assert grown.scores.f1 > alone.scores.f1 > 0.3
    with pytest.raises(EegcoreError, match="no term to fit"):
        eegcore.train(people, settings={"generations": 0})


def test_the_search_keeps_to_what_the_slowest_recording_holds(tmp_path, people, write):
    slow = night(5, 8, 50, ["C3"])
    np.savetxt(tmp_path / "slow.txt", slow.read("C3"))
    eegcore.write_marks(slow.annotations.labelled("spindle"), tmp_path / "slow.tsv")
    rows = f"{people.with_name('p1.edf')},A,,{people.with_name('p1.tsv')}\nslow.txt,B,50,slow.tsv"
    study = write("mixed.csv", f"recording,subject,rate_hz,marks\n{rows}")
    run = eegcore.train(study, settings=QUICK | {"analyses": ""})
    for fold in run.details.folds:
        assert all(m.min_rate_hz <= 50 for m in measurements_of(fold.detector).measurements)


def test_a_feature_table_and_a_swapped_part_fall_back_to_fixed_inputs(write):
    random = np.random.default_rng(0)
    is_event = np.arange(600) % 20 < 2
    rows = [
        f"{t},1,{random.normal() + 4 * e:.3f},{random.normal():.3f}" for t, e in enumerate(is_event)
    ]
    write("table.csv", "\n".join(["onset,duration,sigma,beta", *rows]))
    write(
        "marks.tsv",
        "onset\tduration\ttrial_type\n" + "".join(f"{t}\t2\tx\n" for t in range(0, 600, 20)),
    )
    run = eegcore.train(write("study.csv", "recording,marks\ntable.csv,marks.tsv"), settings=QUICK)
    assert (run.detector.recipe, run.detector.features.name) == ("events", "waveforms")
    assert run.scores.f1 > 0.8
    events = load_recipe("events")
    assert events.changed({"learner": "classifier"}).features == "waveforms"
    assert events.changed({"features": "wavelet-statistics"}).learner == "evolved-terms"
    with pytest.raises(EegcoreError, match="only the recipes"):
        load_recipe("stages").changed({"features": "measurements"})


def test_events_accepts_every_released_setting():
    released = "most_nodes most_term_nodes parsimony least_gain shrinkage ridge caution surcharge"
    settings = dict.fromkeys(released.split(), 1) | {"most_nodes": 40, "most_rows": 20_000}
    recipe = load_recipe("events").changed(settings | {"microvolts": True, "unsure_s": 0.2})
    assert (recipe.features, recipe.values["max_nodes"]) == ("measurements", 40)


def test_no_event_is_found_in_a_stretch_of_noise():
    signal = night(3, 30, 100, ["C3"]).read("C3")
    noise = np.random.default_rng(0).normal(0, 200, 20 * 60 * 100)
    burst = 900 * np.sin(2 * np.pi * 13 * np.arange(100) / 100) * np.hanning(100)
    noise[60_000:60_100] += burst
    recording = Recording.from_arrays({"C3": np.r_[signal, noise]}, 100)
    detector = eegcore.load_detector("spindles")
    settings = detector.task.settings | {"skip_bad_signal": False}
    task = detector.task.model_copy(update={"settings": settings})
    assert detector.model_copy(update={"task": task}).detect(recording).onsets_s.max() > 2300
    assert 1000 < detector.detect(recording).onsets_s.max() < 1810


@pytest.mark.parametrize("recipe", ["events", "fixed-inputs"])
def test_marks_that_name_a_channel_are_learnt_and_tested_on_that_channel(recipe, tmp_path, write):
    rows = ["recording,subject,marks"]
    for subject in (1, 2):
        # Each channel comes from another night, so its spindles are at other times.
        nights = {
            label: night(10 * subject + i, 6, 100, ["C3"])
            for i, label in enumerate(["Cz", "F3", "O2"])
        }
        signals = {label: one.read("C3") for label, one in nights.items()}
        write_synthetic_edf(Recording.from_arrays(signals, 100), tmp_path / f"{subject}.edf")
        marks = [
            nights[c].annotations.labelled("spindle").with_fields(channel=c) for c in ("F3", "O2")
        ]
        eegcore.write_marks(marks[0] + marks[1], tmp_path / f"{subject}.tsv")
        rows.append(f"{subject}.edf,{subject},{subject}.tsv")
    study, settings = write("study.csv", "\n".join(rows)), QUICK | {"analyses": ""}
    run = eegcore.train(study, recipe, settings=settings)
    assert run.scores.f1 > 0.6
    assert {mark.channel for mark in run.predictions} == {"F3", "O2"}
    one = eegcore.train(study, recipe, settings=settings | {"channels": "F3"})
    assert {mark.channel for mark in one.predictions} == {"F3"}
    assert one.scores.hits + one.scores.misses < 0.8 * (run.scores.hits + run.scores.misses)
