import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from sklearn import metrics

from eegcore import Mark, Marks, sleep_statistics
from eegcore.data import Hypnogram, Spans
from eegcore.scoring import ranks
from eegcore.scoring.classes import chance, class_scores, confusion, interval
from eegcore.scoring.events import Counts, match
from eegcore.scoring.sleep import night_statistics
from eegcore.scoring.splits import SPLITTERS, Unit


def events(*pairs):
    return Marks(Mark(start, end - start, "x") for start, end in pairs)


def test_an_overlap_of_a_fifth_matches_and_less_does_not():
    assert match(events((0.8, 1.0)), events((0, 1))).counts == Counts(1, 0, 0)
    assert match(events((0.81, 1.0)), events((0, 1))).counts == Counts(0, 1, 1)


def test_matching_is_one_to_one_with_the_best_overlap_first():
    matching = match(events((0, 0.4), (0.4, 1)), events((0, 1)))
    assert (matching.hits[0].onset_s, matching.counts) == (0.4, Counts(1, 1, 0))


def test_nothing_counts_outside_the_scored_span():
    assert (
        match(events((1, 2), (50, 51)), events((1, 2), (60, 61)), Spans([(0, 10)])).counts.f1 == 1
    )


@given(st.integers(0, 10**6))
def test_class_figures_agree_with_scikit_learn(seed):
    truth, predicted = np.random.default_rng(seed).choice(list("abc"), (2, 60))
    found = class_scores(confusion(truth, predicted, ["a", "b", "c"]), "abc")
    assert found["kappa"] == pytest.approx(metrics.cohen_kappa_score(truth, predicted))
    assert found["macro_f1"] == pytest.approx(metrics.f1_score(truth, predicted, average="macro"))


def test_binned_scores_pool_to_the_auc_and_the_exact_confusion():
    random = np.random.default_rng(0)
    is_positive = random.random(4000) < 0.1
    margins = random.normal(2 * is_positive - 1.5)
    pooled = ranks.pooled(
        [ranks.tally(is_positive[part], margins[part]) for part in np.split(np.arange(4000), 4)]
    )
    assert ranks.figures(pooled).auc == pytest.approx(
        metrics.roc_auc_score(is_positive, margins), abs=5e-4
    )
    assert ranks.confusion(pooled) == metrics.confusion_matrix(is_positive, margins > 0).tolist()


def test_chance_and_the_interval_follow_the_sample_size():
    assert chance([15, 15]) == (0.5, 19 / 30)
    assert interval(24, 30) == pytest.approx(
        list(binomtest(24, 30).proportion_ci(method="wilson")), abs=1e-4
    )


@pytest.mark.parametrize("name", ["subject", "recording", "stretches", "stratified"])
def test_each_row_is_tested_once_and_never_trained_on_in_that_fold(name):
    centres_s = np.arange(20) + 0.5
    units = [
        Unit(f"r{i}", f"p{i // 2}", Spans([(0, 20)]), centres_s, np.array(["a", "b"] * 10))
        for i in range(24)
    ]
    folds = SPLITTERS[name](units, 0)
    for unit in units:
        tested, trained = (
            np.array([getattr(f, side).get(unit.name, Spans()).contains(centres_s) for f in folds])
            for side in ("test", "train")
        )
        assert (tested.sum(axis=0) == 1).all()
        assert not (tested & trained).any()
    assert len(folds) == (24 if name == "recording" else 10)


NIGHT = Hypnogram.from_epochs(
    ["W", "W", "N1", "N2", "W", "N2", "?", "N4", "R", "R", "W"], epoch_s=60
)


def test_sleep_statistics_follow_the_definitions():
    found = sleep_statistics(NIGHT.marks)
    assert [found[f"{name}_min"] for name in ("time_in_bed", "total_sleep", "unscored", "N3")] == [
        11,
        6,
        1,
        1,
    ]
    assert [
        found[f"{name}_min"] for name in ("sleep_latency", "rem_latency", "wake_after_onset")
    ] == [2, 6, 2]
    assert (found["stage_changes"], found["transitions"]["N2"]["W"]) == (6, 1)
    assert found["R_percent"] == pytest.approx(100 / 3)


def test_lights_and_gaps_limit_what_counts():
    found = night_statistics(NIGHT, Spans([(0, 240), (300, 660)]), 60, 480)
    assert [
        found[f"{name}_min"]
        for name in ("time_in_bed", "sleep_latency", "wake_after_onset", "rem_latency")
    ] == [7, 1, 0, None]
