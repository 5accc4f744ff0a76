"""Labelling one recording as a run would, but with no features, and noting what the checks need."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from eegcore.data import FeatureTable, Input, Spans, Windows
from eegcore.data.marks import UNSCORED
from eegcore.dataset.entries import Scoring, StudyEntry
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import scorings_of
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.labeller import Budget
from eegcore.features.base import FeatureSet
from eegcore.features.signals import Signals
from eegcore.training.check.column_tallies import ColumnTally, tally_columns
from eegcore.training.check.hypnograms import HypnogramFit, hypnogram_fits
from eegcore.training.check.signals import SignalSummary, summarise_signal
from eegcore.training.plan import Plan

_UNLIMITED = Budget(values=10**15, seed=0)


class _NoFeatures(FeatureSet):
    """One column that reads no signal. A feature table passes through as it is."""

    name: ClassVar[str] = "none"
    cheap: ClassVar[bool] = True

    def sliding_window(self) -> tuple[float, float]:
        return 0.25, 1.0

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        values = np.where(signals.skip.contains(windows.centres_s), np.nan, 0.0)
        return FeatureTable(windows, (Input("none"),), values[:, None])


@dataclass(frozen=True, kw_only=True)
class Survey:
    """`rows` have no values, and `examples` counts the marks, epochs or trials of each class.

    `artefact_s` and `artefact_examples` are what artefact marks took away. `scorings` hold each
    scorer's marks of the labels to learn, and `stages` the time spent in each sleep stage.
    """

    entry: StudyEntry
    rows: TrainingRows
    examples: Mapping[str, int]
    artefact_s: float
    artefact_examples: int
    recorded: Spans
    artefacts: Spans
    scorings: Mapping[str, Scoring]
    stages: Mapping[str, Spans]
    channels: Sequence[str]
    signal: SignalSummary | None
    columns: Mapping[str, ColumnTally]
    hypnogram_fits: Sequence[HypnogramFit]

    @property
    def name(self) -> str:
        return self.entry.name


def survey_of(entry: StudyEntry, plan: Plan) -> Survey:
    selection = plan.selection(plan.open(entry))
    recording, task = selection.recording, plan.recipe.make_task()
    rows = without_artefacts = _labelled(selection, plan)
    if selection.skip:
        without_artefacts = _labelled(replace(selection, skip=Spans()), plan)
    examples, all_examples = examples_in(rows, plan), examples_in(without_artefacts, plan)
    is_table = selection.table_windows is not None
    # The sliding windows of events are many, and no check needs them.
    kept = slice(None) if task.rows_are_independent or rows.summary.class_sizes else slice(0)
    table = rows.table.take(kept)
    return Survey(
        entry=entry,
        rows=replace(
            rows,
            table=FeatureTable(table.windows, (), np.empty((len(table), 0))),
            labels=np.where(table.usable, rows.labels[kept], UNSCORED),
            subject=entry.metadata.subject,
        ),
        examples=examples,
        artefact_s=(without_artefacts.scored - rows.scored).total_s,
        artefact_examples=sum(all_examples.values()) - sum(examples.values()),
        recorded=recording.spans,
        artefacts=selection.skip,
        scorings=scorings_of(recording, plan.target),
        stages={stage: recording.hypnogram.spans(stage) for stage in recording.hypnogram.states},
        channels=list(selection.channels.values()),
        signal=None if is_table else summarise_signal(selection, rows.scored),
        columns=tally_columns(rows) if is_table else {},
        hypnogram_fits=[] if task.rows_are_trials else hypnogram_fits(entry, selection),
    )


def _labelled(selection: ChannelSelection, plan: Plan) -> TrainingRows:
    labeller = plan.recipe.make_task().labeller
    return labeller.training_rows(selection, plan.target, _NoFeatures(), _UNLIMITED)


def examples_in(rows: TrainingRows, plan: Plan) -> dict[str, int]:
    """Count by class. A task without class sizes learns from marks."""
    sizes = {name: size for name, size in rows.summary.class_sizes.items() if name != UNSCORED}
    if not sizes:
        count = sum(len(channel.marks) for channel in (rows, *rows.other_channels))
        return {plan.target.labels[0]: count} if count else {}
    counts = {}
    for name, size in sizes.items():
        # An epoch may be cut into several rows, and an artefact may have spoilt some of them.
        is_class = rows.labels == name
        counts[name] = round(size * float(rows.labelled[is_class].mean())) if is_class.any() else 0
    return {name: count for name, count in counts.items() if count}
