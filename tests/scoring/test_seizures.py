import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from eegcore.scoring.events import Counts
from eegcore.scoring.seizures import match_seizures

# Pauses and lengths lie on and around the limits of the rules.
seconds = st.one_of(
    st.sampled_from([29, 30, 31, 59, 60, 61, 89, 90, 91, 300, 301]), st.integers(1, 700)
)
events = st.lists(st.tuples(seconds, seconds), max_size=7).map(
    lambda pairs: np.cumsum(pairs, dtype=float).reshape(-1, 2)
)


@given(events, events)
@settings(max_examples=300)
def test_our_counts_are_those_of_the_reference_library(detections, seizures):
    def annotation(pairs):
        return Annotation([tuple(pair) for pair in pairs.tolist()], 1, 10_000)

    theirs = EventScoring(annotation(seizures), annotation(detections))
    expected = Counts(theirs.tp, theirs.fp, theirs.refTrue - theirs.tp)
    assert match_seizures(detections, seizures).counts == expected


def test_the_delay_runs_from_the_onset_to_the_first_detection():
    detections = np.array([[112.0, 120], [130, 135], [990, 1005]])
    matching = match_seizures(detections, np.array([[100.0, 150], [500, 520], [1000, 1050]]))
    assert matching.delays_s == pytest.approx([12, np.nan, -10], nan_ok=True)
