"""Reviewed detections as marks: what was accepted, and the time that someone looked at."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from eegcore.data import Mark, Marks
from eegcore.data.marks import REVIEWED_SPAN

# A review covers this much beside the mark. Any further, it could take in the next event.
MARGIN_S = 0.25


def correction_marks(shown: Mark, accepted: Mark | None) -> Marks:
    """`accepted` is the mark as the reviewer left it, or None where they rejected it."""
    kept = [replace(accepted, score=None)] if accepted else []
    start_s = min(mark.onset_s for mark in (shown, *kept)) - MARGIN_S
    end_s = max(mark.end_s for mark in (shown, *kept)) + MARGIN_S
    return Marks([*kept, Mark(round(start_s, 4), round(end_s - start_s, 4), REVIEWED_SPAN)])


def unreviewed(
    review_candidates: Sequence[tuple[Mark, float]], reviewed: Marks
) -> list[tuple[Mark, float]]:
    """Return the candidates that lie outside the time already reviewed."""
    is_reviewed = reviewed.spans.contains([mark.centre_s for mark, _ in review_candidates])
    return list(compress(review_candidates, ~is_reviewed))
