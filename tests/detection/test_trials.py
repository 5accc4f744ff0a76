from dataclasses import replace

import numpy as np
import pytest

import eegcore
from eegcore import EegcoreError, Mark, Marks, Recording
from eegcore.data import Channel
from sample_data.generate import write_synthetic_edf
from sample_data.trials import cued_run, segment

SMALL = {"generations": 1, "population": 24, "analyses": ""}
# The other two fit weights, and so start near a solution. `emd-multitree` has only its search:
# after three generations it gets just 69% of even its training trials right, on N against Z.
GENERATIONS = {"trials": 1, "emd-multitree": 20, "wavelet-multigene": 3}
CUES = ["T1", "t2"]


@pytest.fixture(scope="module")
def cued(sample_data):
    settings = {"generations": 1, "population": 8}
    return eegcore.train(
        sample_data / "cued" / "cued.csv",
        "trials",
        label=CUES,
        split="recording",
        settings=settings,
    )


@pytest.mark.parametrize("recipe", GENERATIONS)
def test_each_recipe_beats_chance_and_with_shuffled_labels_does_not(real_data, write, recipe):
    rows = [
        f"{path},173.61,{bonn_set},half {number % 2}"
        for bonn_set in "NZ"
        for number, path in enumerate(sorted((real_data / "bonn" / bonn_set).iterdir())[:40])
    ]
    study = write("study.csv", "\n".join(["recording,rate_hz,label,subject", *rows]))
    settings = SMALL | {"generations": GENERATIONS[recipe]}
    real = eegcore.train(study, recipe, settings=settings).scores
    assert real.chance == 0.5 < real.interval[0]
    # One shuffle of 80 labels is off chance by 0.08 or so, and the mean of four by half that.
    settings |= {"shuffle_labels": True}
    shuffled = [eegcore.train(study, recipe, seed=n, settings=settings) for n in range(4)]
    assert np.mean([run.scores.accuracy for run in shuffled]) == pytest.approx(0.5, abs=0.08)


def test_spatial_filters_are_fitted_inside_the_fold(cued, sample_data):
    settings = {"learner": "classifier", "shuffle_labels": True, "analyses": ""}
    shuffled = eegcore.train(
        sample_data / "cued" / "cued.csv",
        "trials",
        label=CUES,
        split="recording",
        settings=settings,
    )
    assert shuffled.scores.accuracy <= cued.scores.chance_bound < cued.scores.accuracy


def test_a_cued_trial_has_its_cues_row_and_each_person_a_detector(cued, sample_data, tmp_path):
    name = "synthetic-imagery-1-run-1.edf"
    cues = eegcore.read_marks(sample_data / "cued" / name).labelled(*CUES)
    rows = cued.predictions.where(lambda mark: mark.recording == name)
    assert [(m.onset_s, m.duration_s) for m in rows] == [(m.onset_s, m.duration_s) for m in cues]
    assert "CSP and LDA with shrinkage" in [
        row["baseline"] for row in cued.report["analyses"][0]["rows"]
    ]
    cued.save(tmp_path)
    assert sorted(path.name for path in tmp_path.glob("detector-*")) == [
        f"detector-M{n}.json" for n in "123"
    ]


def test_channels_may_come_in_any_order_but_not_be_missing(cued):
    run = cued_run(1, 5)
    assert cued.detector.detect(replace(run, channels=run.channels[::-1])) == cued.detector.detect(
        run
    )
    with pytest.raises(EegcoreError, match="needs the channel"):
        cued.detector.detect(replace(run, channels=run.channels[1:]))


def test_odd_trials_are_dropped_and_counted_and_odd_channels_do_no_harm(write, tmp_path):
    for number in (1, 2):
        run = cued_run(1, number)
        first = run.channels[0]
        odd = (
            replace(first, label="P7"),
            Channel.from_array("P8", np.zeros(first.samples), first.rate_hz),
        )
        late = Marks([Mark(run.duration_s - 1, 1, "T1")])
        write_synthetic_edf(
            replace(run, channels=run.channels + odd, annotations=run.annotations + late),
            tmp_path / f"{number}.edf",
        )
    run = eegcore.train(
        write("study.csv", "recording\n1.edf\n2.edf"),
        "trials",
        label=CUES,
        settings={"learner": "classifier"},
    )
    assert (run.report["dropped_trials"], run.scores["count"]) == (2, 32)
    assert run.scores.accuracy > 0.65


def test_segments_of_unequal_length_and_a_rare_class(write, tmp_path):
    rows = ["recording,rate_hz,label"]
    for number, label in enumerate(["healthy"] * 12 + ["ictal"] * 4):
        np.savetxt(tmp_path / f"{number}.txt", segment(number, label)[: 600 + 40 * number])
        rows.append(f"{number}.txt,128,{label}")
    run = eegcore.train(write("study.csv", "\n".join(rows)), "trials", settings=SMALL)
    assert "'ictal' has only 4 trials" in run.report["notes"][0]
    assert run.scores.accuracy > 0.8


def test_a_detector_slides_along_a_long_recording(sample_data):
    detector = eegcore.train(
        sample_data / "segments" / "segments.csv", "trials", split="none", settings=SMALL
    ).detector
    parts = [
        segment(100 + i, label)
        for i, label in enumerate(["healthy"] * 3 + ["ictal"] * 3 + ["healthy"] * 3)
    ]
    seizures = detector.detect(Recording.from_arrays({"EEG": np.concatenate(parts)}, 128)).labelled(
        "ictal"
    )
    assert (seizures[0].onset_s, seizures[-1].end_s) == pytest.approx((30, 60), abs=8)
    assert [m.label for m in detector.detect(Recording.from_arrays({"EEG": parts[4]}, 128))] == [
        "ictal"
    ]


def test_on_real_motor_imagery_one_clear_person_is_classified(real_data, write):
    rows = [f"{real_data / 'motor-imagery' / f'S001R{run}.edf'},S001" for run in ("06", "10", "14")]
    study = write("study.csv", "\n".join(["recording,subject", *rows]))
    assert (
        eegcore.train(
            study, "trials", label=CUES, split="recording", settings=SMALL
        ).scores.accuracy
        > 0.85
    )
