from eegcore.analysis.scorer_comparison import compare_stages
from eegcore.analysis.summaries import densities
from eegcore.data import Hypnogram, Mark, Marks, Spans

RODENT = Hypnogram.from_epochs(["W", "NREM", "QS", "W", "NREM", "QS"], 4)


def test_other_states_are_compared_in_their_own_epochs():
    other = Hypnogram.from_epochs(["W", "NREM", "QS", "W", "NREM", "W"], 4)
    comparison = compare_stages(RODENT, other)
    assert list(comparison.differences) == [Mark(20, 4, "QS against W")]
    assert comparison.value == 0.75


def test_events_are_counted_in_each_state():
    figures = densities(Marks([Mark(9, 1, "spike")]), Spans([(0, 24)]), RODENT)
    assert (figures["per_min_QS"], figures["per_min_NREM"]) == (7.5, 0)
