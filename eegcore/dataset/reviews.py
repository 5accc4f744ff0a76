"""Reviewed detections as marks: what was accepted, and the time that someone looked at."""

from collections.abc import Sequence
from dataclasses import replace

from eegcore.data import Mark, Marks
from eegcore.data.marks import REVIEWED_SPAN

# A decision also covers this part of the mark's length on either side. Any further, it could take
# in the next event.
MARGIN_FRACTION = 0.25


def correction_marks(shown: Mark, accepted: Mark | None) -> Marks:
    """Return the marks that record a decision on the candidate `shown`.

    `accepted` is the mark as the reviewer left it, or None where they rejected it.
    """
    kept = [] if accepted is None else [replace(accepted, score=None)]
    seen = Marks([shown, *kept])
    margin_s = MARGIN_FRACTION * float(seen.durations_s.max())
    start_s = float(seen.onsets_s.min()) - margin_s
    end_s = float(seen.ends_s.max()) + margin_s
    return Marks([*kept, Mark(round(start_s, 4), round(end_s - start_s, 4), REVIEWED_SPAN)])


def unreviewed(
    candidates: Sequence[tuple[Mark, float]], reviewed: Marks
) -> list[tuple[Mark, float]]:
    """Return the candidates, with their margins, whose centres no correction covers."""
    is_reviewed = reviewed.spans.contains([mark.centre_s for mark, _ in candidates])
    return [candidate for candidate, done in zip(candidates, is_reviewed, strict=True) if not done]
