"""The feature step of a fit whose measurements are evolved from the training signal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from eegcore.data import EegcoreError, Spans
from eegcore.data.arrays import Floats
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector
from eegcore.detection.evolved import measurements_of, rule_of
from eegcore.detection.tasks.events import Events
from eegcore.detection.tasks.events.grid import MARGIN_S
from eegcore.detection.tasks.events.marked_signals import MarkedSignal, MarkedSignals
from eegcore.detection.tasks.events.settings import BACKGROUND, EVENT
from eegcore.evolution.evaluator import as_columns, evaluate_all
from eegcore.evolution.formula import Formula
from eegcore.features.base import FeatureSet
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.rule import Rule, RuleTerm
from eegcore.features.measurements.space import MeasurementSpace, time_step_s
from eegcore.features.sets.measurements import Measurements, check_rate
from eegcore.features.signals import EEG
from eegcore.learners.base import FrontPoint, Solution
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.logistic_sum import fit_plain
from eegcore.learners.measurement_search import Term
from eegcore.learners.methods.evolved_measurements import EvolvedMeasurements, SearchState
from eegcore.learners.methods.evolved_terms import MEASURE
from eegcore.learners.model import Model
from eegcore.runtime.progress import Monitor
from eegcore.training.plan import Plan

_CLASSES = (BACKGROUND, EVENT)
_SPECTRUM_POINTS_PER_OCTAVE = 4


@dataclass(frozen=True)
class Evolved:
    """`recordings` hold the columns of `feature_set`, which serves every model of `solution`.

    Where the columns depend on the model, `recordings_for` gives those of a shorter one.
    """

    feature_set: FeatureSet
    recordings: Sequence[TrainingRows]
    solution: Solution
    recordings_for: Callable[[Model], Sequence[TrainingRows]] | None = None


def evolve_measurements(
    plan: Plan,
    recordings: Sequence[TrainingRows],
    seed: int,
    monitor: Monitor,
    start: Detector | None,
    with_front: bool,
) -> Evolved:
    learner, task = plan.recipe.make_learner(), plan.recipe.make_task()
    assert isinstance(learner, EvolvedMeasurements)
    assert isinstance(task, Events)
    selections = [training_selection(plan, rows) for rows in recordings]
    marked = [_marked_signal(task, *pair) for pair in zip(selections, recordings, strict=True)]
    locked = Rule.parse(learner.locked_terms)
    space = _space(plan, marked, locked.step_s)
    max_values = plan.recipe.run_settings.max_values
    data = MarkedSignals(marked, space, task.edge_margin_s, max_values, seed)

    sums = [_locked_terms(locked, space, marked)]
    if learner.generations:
        watch = _Watcher(data, monitor)
        found = learner.evolve(data, seed, watch, _start_terms(start, space), sums[0], with_front)
        sums = [weighted.terms for weighted in found]
    if not sums[0]:
        raise EegcoreError("With 0 generations there is no term to fit. Lock some, or search.")

    rule_terms = [[RuleTerm.of(term.formula, term.inputs) for term in terms] for terms in sums]
    measurements = measurements_in([term for terms in rule_terms for term in terms])
    values, rows = data.measured(measurements)
    front = []
    for terms in reversed(sums):
        formulas = [term.over(measurements) for term in terms]
        fit = fit_plain(rows, evaluate_all(formulas, as_columns(values.T)), learner.penalties)
        model = _model(formulas, fit.bias, fit.weights, measurements, values)
        front.append(FrontPoint(model, fit.explained, MEASURE))

    feature_set = Measurements(
        microvolts=space.microvolts, step_s=space.step_s, measurements=measurements
    )
    measured = []
    for position, (selection, unmeasured) in enumerate(zip(selections, recordings, strict=True)):
        kept = unmeasured.within(data.sampled(position))
        measured.append(task.labeller.measured(selection, feature_set, kept))
    return Evolved(feature_set, measured, Solution(front[-1].model, front))


def measure_for_corrections(
    plan: Plan, recordings: Sequence[TrainingRows], previous: Detector
) -> tuple[Measurements, list[TrainingRows]]:
    """Measure the previous detector's inputs, and the octaves that a correction may call on."""
    task, known = plan.recipe.make_task(), measurements_of(previous)
    assert isinstance(task, Events)
    assert known is not None
    selections = [training_selection(plan, rows) for rows in recordings]
    # Staying within the detector's bands keeps it fit for every recording that it could read.
    top_hz = max(measurement.high_hz for measurement in known.measurements)
    usual = known.measurements[0].model_copy(update={"quantity": "power", "raw_high_hz": None})
    times = {"window_s": 7 * known.step_s, "offset_s": 0.0, "background_s": 300 * known.step_s}
    octaves = []
    for high_hz, low_hz in pairwise(round(top_hz / 2**octave, 2) for octave in range(6)):
        octave = usual.model_copy(update={"low_hz": low_hz, "high_hz": high_hz, **times})
        if octave.low_hz > 0 and octave.min_rate_hz <= max(
            m.min_rate_hz for m in known.measurements
        ):
            octaves.append(RuleTerm(nodes=(octave,)).on_grid(known.step_s))
    measurements = tuple(dict.fromkeys([*known.measurements, *measurements_in(octaves)]))
    feature_set = known.model_copy(update={"measurements": measurements})
    pairs = zip(selections, recordings, strict=True)
    # A review is short, and its score adapts to a background that reaches well beyond it.
    margin_s = MARGIN_S + task.predictor.reach_s(known.step_s)
    return feature_set, [task.labeller.measured(s, feature_set, r, margin_s) for s, r in pairs]


def training_selection(plan: Plan, rows: TrainingRows) -> ChannelSelection:
    """Open a recording again. Held-out time is blanked, so that no window can reach into it."""
    assert rows.entry is not None
    selection = plan.selection(plan.open(rows.entry))
    if rows.channel:
        channels = {**selection.channels, EEG: rows.channel}
        selection = ChannelSelection.of(selection.recording, channels, plan.target.labels)
    return replace(selection, skip=selection.skip | rows.held_out)


def measurements_in(terms: Sequence[RuleTerm]) -> tuple[Measurement, ...]:
    return tuple(dict.fromkeys(m for term in terms for m in term.measurements))


def _marked_signal(task: Events, selection: ChannelSelection, rows: TrainingRows) -> MarkedSignal:
    assert selection.signals is not None
    bad = selection.bad_signal if task.skip_bad_signal else Spans()
    return MarkedSignal(selection.signals, rows.marks, rows.sampled - bad, rows.subject)


def _space(plan: Plan, marked: Sequence[MarkedSignal], step_s: float | None) -> MeasurementSpace:
    durations_s = np.concatenate([[], *(signal.marks.durations_s for signal in marked)])
    if not (durations_s > 0).any():
        raise EegcoreError(
            f"The training data holds only the class '{BACKGROUND}'. Each class needs marks in "
            "more than one subject or stretch of time; with fewer, the split 'none' fits without "
            "a score."
        )
    return MeasurementSpace(
        step_s=step_s or time_step_s(float(np.median(durations_s[durations_s > 0]))),
        rate_hz=plan.min_rate_hz,
        roles=marked[0].signals.roles,
        microvolts=plan.recipe.values["microvolts"],
    )


def _locked_terms(
    rule: Rule, space: MeasurementSpace, marked: Sequence[MarkedSignal]
) -> list[Term]:
    terms = [term.on_grid(space.step_s) for term in rule.terms]
    for measurement in measurements_in(terms):
        if measurement.role not in space.roles:
            raise EegcoreError(
                f"A locked term reads the channel '{measurement.role}', which this run does not "
                f"use. Choose from {', '.join(space.roles)}."
            )
        for signal in marked:
            check_rate(signal.signals, measurement.role, measurement.min_rate_hz)
    return list(dict.fromkeys(Term(term.formula, term.measurements) for term in terms))


def _start_terms(start: Detector | None, space: MeasurementSpace) -> list[Term]:
    """Return the earlier terms that these recordings and marks can hold."""
    terms = []
    for term in rule_of(start).terms if start else ():
        try:
            fitting = term.on_grid(space.step_s)
        except EegcoreError:
            continue
        if all(m.role in space.roles and m.min_rate_hz <= space.rate_hz for m in term.measurements):
            terms.append(Term(fitting.formula, fitting.measurements))
    return terms


def _model(
    formulas: Sequence[Formula],
    bias: float,
    weights: Floats,
    measurements: Sequence[Measurement],
    values: Floats,
) -> Model:
    head = LinearHead.rounded(np.array([0.0, bias]), np.array([np.zeros_like(weights), weights]))
    names = [measurement.as_input().name for measurement in measurements]
    return Model.build(formulas, head, _CLASSES, names, as_columns(values.T))


@dataclass
class _Watcher:
    """Tells the monitor of each generation. The first also brings the spectra to draw bands on."""

    data: MarkedSignals
    monitor: Monitor

    def __call__(self, state: SearchState) -> bool:
        terms = [RuleTerm.of(term.formula, term.inputs) for term in state.best.terms]
        intervals = []
        for term, weight in zip(terms, state.best.plain_weights()[1].tolist(), strict=True):
            for measurement, sign in zip(term.measurements, term.signs, strict=True):
                intervals.append((*measurement.band_hz, round(sign * weight, 3)))
        generation = state.as_generation([term.text for term in terms])
        curves = self._spectra() if state.number == 1 else {}
        return self.monitor(replace(generation, intervals=intervals, curves=curves))

    def _spectra(self) -> dict[str, list[float]]:
        """The mean log power density in the marks and in the background, in dB of µV²/Hz."""
        space = self.data.space
        count = round(np.log2(space.high_hz / space.low_hz) * _SPECTRUM_POINTS_PER_OCTAVE) + 1
        edges_hz = np.geomspace(space.low_hz, space.high_hz, count)
        bands = [
            Measurement(low_hz=low, high_hz=high, window_s=3 * space.step_s, role=space.roles[0])
            for low, high in pairwise(edges_hz.tolist())
        ]
        rows = self.data.last_sample
        logs = np.array([rows.values(band) for band in bands]) - np.log(np.diff(edges_hz))[:, None]
        decibels, is_event = logs * 10 / np.log(10), rows.is_event > 0
        return {
            "frequency_hz": np.sqrt(edges_hz[1:] * edges_hz[:-1]).round(4).tolist(),
            "marks_db": decibels[:, is_event].mean(axis=1).round(2).tolist(),
            "background_db": decibels[:, ~is_event].mean(axis=1).round(2).tolist(),
        }
