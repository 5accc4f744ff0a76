"""The viewer's routes for a detector: its marks, its reasons, and the review of its marks."""

from typing import TYPE_CHECKING

import numpy as np

from eegcore.data import Hypnogram
from eegcore.data.arrays import Floats
from eegcore.ui.viewer.messages import (
    ChangeMessage,
    Epochs,
    MarkMessage,
    Message,
    mark_messages,
    to_marks,
)
from eegcore.workspace import Workspace, reviewing
from eegcore.workspace.kinds import kind_of

if TYPE_CHECKING:
    from eegcore.analysis.reasons import Explanation

_QUEUE_LENGTH = 500
_OVERVIEW_COLUMNS = 600

# NaN stands where nothing was measured.
Series = list[float]


class Detection(Message):
    """A detector as applied to one recording. `channels` are those that it reads there.

    `has_score_trace` says that it finds events by a score over time, and `pools_channels` that it
    does so on many channels at once. `epochs` is set for a stager alone.
    """

    kind: str
    marks: list[MarkMessage]
    channels: list[str]
    main_band: tuple[float, float] | None
    has_score_trace: bool
    pools_channels: bool
    review_layer: str | None
    epochs: Epochs | None
    caution: str | None


class ExplanationMessage(Message):
    """An `Explanation`. With `is_stepped` a value holds for a whole epoch or trial."""

    is_stepped: bool
    starts: Series
    ends: Series
    scores: Series
    threshold: float
    terms: dict[str, Series]
    measurements: dict[str, Series]


class ScoreOverview(Message):
    """The highest score in each of some equal columns of the whole recording."""

    scores: Series
    threshold: float


class Candidate(MarkMessage):
    is_near_miss: bool


class ReviewQueue(Message):
    """The first `items` of the `left` that wait, and the layer that corrections go into."""

    scorer: str
    left: int
    items: list[Candidate]


def detect(workspace: Workspace, recording: str, detector: str) -> Detection:
    marks = workspace.detectors.marks(detector, recording)
    explainer = workspace.detectors.explainer(detector, recording)
    loaded, bands = explainer.detector, explainer.bands.ranked
    channels = list(explainer.selection.channels.values())
    if marks:
        # The viewer draws the first channel's bands, so that is the best mark's leading one.
        leading = str(max(marks, key=lambda mark: mark.score or 0.0).channel).split("+")[0]
        channels.sort(key=lambda label: label != leading)
    return Detection(
        kind=loaded.kind,
        marks=mark_messages(marks),
        channels=channels,
        main_band=(bands[0].low_hz, bands[0].high_hz) if bands else None,
        has_score_trace=explainer.has_score_trace,
        pools_channels=explainer.has_score_trace and len(channels) > 1,
        review_layer=kind_of(loaded).review_layer(loaded),
        epochs=Epochs.of(Hypnogram(marks), more_states=loaded.labels),
        caution=explainer.caution,
    )


def explanation_message(explanation: "Explanation", with_measurements: bool) -> ExplanationMessage:
    measurements = explanation.measurements if with_measurements else {}
    return ExplanationMessage(
        is_stepped=explanation.is_stepped,
        starts=explanation.starts_s.round(5).tolist(),
        ends=explanation.ends_s.round(5).tolist(),
        scores=_series(explanation.scores),
        threshold=explanation.threshold,
        terms={title: _series(values) for title, values in explanation.terms.items()},
        measurements={title: values.tolist() for title, values in measurements.items()},
    )


def _series(log_odds: Floats) -> Series:
    return list(np.round(log_odds.astype(float).clip(-1e9, 1e9), 3).tolist())


def score_overview(workspace: Workspace, recording: str, detector: str) -> ScoreOverview:
    scores, threshold = workspace.detectors.score_overview(detector, recording, _OVERVIEW_COLUMNS)
    return ScoreOverview(scores=_series(scores), threshold=threshold)


def explain_mark(
    workspace: Workspace, recording: str, detector: str, start: float, end: float
) -> str:
    explainer = workspace.detectors.explainer(detector, recording, (start + end) / 2)
    return explainer.sentence(start, end)


def review_queue(workspace: Workspace, recording: str, detector: str) -> ReviewQueue:
    waiting = reviewing.waiting(workspace, detector, recording)
    items = [
        Candidate(**MarkMessage.of(mark).model_dump(), is_near_miss=margin < 0)
        for mark, margin in waiting[:_QUEUE_LENGTH]
    ]
    scorer = reviewing.layer_for(workspace, detector)
    return ReviewQueue(scorer=scorer, left=len(waiting), items=items)


def record_correction(
    workspace: Workspace,
    recording: str,
    detector: str,
    shown: MarkMessage,
    accepted: MarkMessage | None,
    replaces: tuple[MarkMessage, ...] = (),
) -> ChangeMessage:
    change = reviewing.record(
        workspace,
        detector,
        recording,
        shown=shown.to_mark(),
        accepted=accepted.to_mark() if accepted else None,
        replaces=to_marks(replaces),
    )
    return ChangeMessage.of(change)


def retrain(workspace: Workspace, detector: str, recording: str | None = None) -> int:
    """Start the run and return its number. `recording` serves only to choose the project."""
    return reviewing.retrain(workspace, detector)
