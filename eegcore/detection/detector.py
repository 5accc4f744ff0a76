"""A detector: formulas, the features that they read, and how their scores become marks."""

import html
import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from pydantic import Field

from eegcore.data import EegcoreError, FeatureTable, Hypnogram, Marks, Recording
from eegcore.data.electrodes import channel_names
from eegcore.dataset.channels import bound
from eegcore.dataset.entries import HYPNOGRAM_SCORER, ScoredRecording
from eegcore.dataset.selection import ChannelSelection, without_columns
from eegcore.detection.card.card import Card, make_card
from eegcore.detection.card.numbers import KEY as CARD_KEY
from eegcore.detection.card.numbers import CardNumbers
from eegcore.detection.card.text import card_text, formula_text, size_text
from eegcore.detection.every_channel import marks_of, passes
from eegcore.detection.pipeline import Pipeline, features_of
from eegcore.detection.task import task_class
from eegcore.detection.training_info import TrainingInfo
from eegcore.formats.outputs import check_output
from eegcore.formats.signals.reading import Source
from eegcore.runtime.files import write_json


class Detector(Pipeline):
    """A trained detector of events, sleep stages or classes of trials.

    Get one from `load_detector`, or as the `detector` of a `Run`. Printing it shows its card:
    what it looks for, how well it did, its terms in order of importance, and the exact formula.

    Attributes
    ----------
    kind : str
        What it finds: `"events"`, `"stages"` or `"trials"`.
    labels : tuple of str
        The labels that it was trained to give.
    nodes : int
        Its size: the count of operators, inputs and constants in all its formulas.

    Examples
    --------
    >>> detector = eegcore.load_detector("spindles")
    >>> marks = detector.detect(eegcore.read_recording("sample_data/synthetic-1.edf"))
    >>> marks.labels
    ('spindle',)
    """

    # As the file has it. `training_info` is the same with types.
    training: dict[str, Any] = Field(default_factory=dict)

    @property
    def kind(self) -> str:
        """What it finds: `"events"`, `"stages"` or `"trials"`."""
        return task_class(self.task.name).kind

    @property
    def nodes(self) -> int:
        """The count of operators, inputs and constants in all its formulas."""
        return self.model.nodes

    @property
    def training_info(self) -> TrainingInfo:
        """How it was trained."""
        return TrainingInfo.model_validate(self.training)

    def with_training(self, changes: TrainingInfo) -> Self:
        """Return a copy in which the fields that `changes` sets are replaced."""
        training = self.training | changes.model_dump(mode="json", exclude_unset=True)
        return self.model_copy(update={"training": training})

    @property
    def card_numbers(self) -> CardNumbers:
        """The figures that training measured for the card."""
        return CardNumbers.model_validate(self.training.get(CARD_KEY, {}))

    def with_card(self, numbers: CardNumbers) -> Self:
        """Return a copy with these figures for its card."""
        training = self.training | {CARD_KEY: numbers.model_dump(mode="json")}
        return self.model_copy(update={"training": training})

    @property
    def card(self) -> Card:
        """What it looks for, term by term, and how well it did."""
        return make_card(self, self.card_numbers, self.training_info.held_out)

    @property
    def size_text(self) -> str:
        """Its size, as in "25 nodes"."""
        return size_text(self.nodes, self.other_numbers)

    def __str__(self) -> str:
        card = card_text(self.card, f"recipe {self.recipe}, {self.size_text}")
        return f"{card}\n\nThe exact formula\n\n{formula_text(self)}"

    def __repr__(self) -> str:
        return f"<Detector: {self.recipe}, {', '.join(self.labels)}, {self.size_text}>"

    def _repr_html_(self) -> str:
        title, _, text = str(self).partition("\n\n")
        return (
            f"<p><strong>{html.escape(title)}</strong></p>"
            f'<pre style="white-space: pre-wrap">{html.escape(text)}</pre>'
        )

    def detect(
        self, recording: Source, *, channel: str | None = None, hypnogram: Marks | None = None
    ) -> Marks:
        """Find the events, stages or classes of a recording.

        Parameters
        ----------
        recording : Recording
            The recording, from `read_recording` or `from_mne`.
        channel : str, optional
            The channel to use, or several joined by `+`. By default, the channels are chosen as
            they were in training. With `all`, an event detector is applied to each EEG channel
            in turn, and each mark names its channel; see `group_channels`.
        hypnogram : Marks, optional
            The sleep stages, for a detector that is limited to some of them. By default they are
            taken from the recording's annotations.

        Returns
        -------
        Marks
            A mark for each event, epoch or trial. Times are in seconds from the first sample,
            and each `score` is a confidence from 0 to 1.

        Raises
        ------
        EegcoreError
            If the recording lacks a channel or a hypnogram that the detector needs.

        Examples
        --------
        >>> recording = eegcore.read_recording("sample_data/synthetic-1.edf")
        >>> marks = eegcore.load_detector("spindles").detect(recording, channel="F3-M2")
        """
        scored = ScoredRecording.of(recording)
        if hypnogram is not None:
            scored = replace(scored, hypnograms={HYPNOGRAM_SCORER: Hypnogram(hypnogram)})
        return apply(self, replace(scored, channels=channel_names(channel)))

    def save(self, path: str | Path) -> None:
        """Write the detector as a JSON file, which `load_detector` opens.

        Parameters
        ----------
        path : str or Path
            The file to write. One that exists is replaced, unless it is a recording.

        Examples
        --------
        >>> eegcore.load_detector("spindles").save("detector.json")
        """
        check_output(Path(path), only_recordings=True)
        write_json(Path(path), self.model_dump(mode="json"))


def apply(detector: Detector, recording: ScoredRecording) -> Marks:
    """Return the detector's marks on an open recording, and log what it noticed on the way."""
    done, notices = passes(detector, recording, partial(select_channels, detector))
    for notice in notices:
        logging.getLogger("eegcore").warning("%s: %s", recording.name, notice)
    return marks_of(done)


def select_channels(detector: Detector, recording: ScoredRecording) -> ChannelSelection:
    """Find the channels that the formulas read."""
    recording = without_columns(recording, detector.training_info.ignored_columns)
    source = recording.source
    if isinstance(source, Recording) != bool(detector.channels):
        trained, given = "signals", "a feature table"
        if not detector.channels:
            trained, given = given, trained
        raise EegcoreError(
            f"The detector was trained on {trained}, and '{recording.name}' holds {given}. "
            "Apply it to the kind of data that it was trained on."
        )
    if isinstance(source, FeatureTable):
        return ChannelSelection.of(recording, {}, detector.labels)
    channels = bound(source, detector.channels, recording.channels, _needed_roles(detector))
    return ChannelSelection.of(recording, channels, detector.labels)


def _needed_roles(detector: Detector) -> set[str] | None:
    """Return the roles of the channels that the inputs name, or None if all are needed."""
    if features_of(detector).needs_every_channel(detector.fitted_features):
        return None
    roles = {column.channel for column in detector.inputs}
    return roles if roles and roles <= detector.channels.keys() else None
