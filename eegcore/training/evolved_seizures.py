"""The feature step of a seizure fit, which evolves one formula for all channels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector
from eegcore.detection.pipeline import features_of
from eegcore.detection.tasks.events.settings import BACKGROUND, EVENT
from eegcore.detection.tasks.seizures.channels import pooled, spectra_in
from eegcore.detection.tasks.seizures.strips import ChannelRows, SeizureStrips
from eegcore.evolution.evaluator import as_columns, evaluate_all
from eegcore.evolution.formula import Formula
from eegcore.evolution.text import formula_text
from eegcore.features.measurements.spectrogram import SpectralMeasurement
from eegcore.features.sets.channel_measurements import POOLING, ChannelMeasurements
from eegcore.learners.base import FrontPoint, Solution
from eegcore.learners.heads.linear import NODES_PER_WEIGHT, LinearHead
from eegcore.learners.logistic_sum import Penalties, WeightedRows, fit_plain
from eegcore.learners.measurement_search import Term
from eegcore.learners.methods.evolved_measurements import EvolvedMeasurements, SearchState
from eegcore.learners.methods.evolved_terms import MEASURE
from eegcore.learners.model import Model
from eegcore.runtime.progress import Monitor
from eegcore.training.evolved_features import Evolved
from eegcore.training.plan import Plan

# The final weights see this many times as many rows as the search did.
_FINAL_ROWS = 3


def evolve_seizure_measurements(
    plan: Plan,
    recordings: Sequence[TrainingRows],
    seed: int,
    monitor: Monitor,
    start: Detector | None,
    with_front: bool,
) -> Evolved:
    learner = plan.recipe.make_learner()
    assert isinstance(learner, EvolvedMeasurements)
    # The pooling is a weighted input too, and counts towards the size.
    learner.set_params(
        max_nodes=max(learner.max_nodes - NODES_PER_WEIGHT - 1, 5),
        generations=max(learner.generations, 1),
    )
    strips = SeizureStrips(recordings, seed)
    watch = partial(_tell, monitor)
    sums = learner.evolve(strips, seed, watch, _terms_of(start), with_front=with_front)
    measurements = [m for found in sums for term in found.terms for m in term.inputs]
    features = ChannelMeasurements.model_validate({"measurements": [*dict.fromkeys(measurements)]})
    inputs, rows = strips.sample(_FINAL_ROWS * learner.max_rows, sums[0])
    front = [
        _front_point(found.terms, features, inputs, rows, learner.penalties)
        for found in reversed(sums)
    ]
    model = front[-1].model
    return Evolved(
        features,
        pool_channels(features, model, recordings),
        Solution(model, front),
        partial(pool_channels, features, recordings=recordings),
    )


def pool_channels(
    features: ChannelMeasurements, model: Model, recordings: Sequence[TrainingRows]
) -> list[TrainingRows]:
    """Put the inputs of the channel on which `model` scores highest in place of the spectra."""
    measured = []
    for rows in recordings:
        values = features.of_spectra(spectra_in(rows.table))
        table = pooled(features, model, values, rows.table.windows.onsets_s.astype(int)).table
        measured.append(replace(rows, table=table))
    return measured


def pool_for_corrections(
    plan: Plan, recordings: Sequence[TrainingRows], previous: Detector
) -> tuple[ChannelMeasurements, list[TrainingRows]]:
    features = features_of(previous)
    assert isinstance(features, ChannelMeasurements)
    return features, pool_channels(features, previous.model, recordings)


def _front_point(
    terms: Sequence[Term],
    features: ChannelMeasurements,
    inputs: ChannelRows,
    rows: WeightedRows,
    penalties: Penalties,
) -> FrontPoint:
    formulas = [term.over(features.measurements) for term in terms]
    values = [inputs.values(measurement) for measurement in features.measurements]
    columns = as_columns(np.transpose([*values, np.zeros(len(rows.weights))]))
    fit = fit_plain(rows, evaluate_all(formulas, columns), penalties)
    weights = np.r_[fit.weights, 1.0]
    head = LinearHead.rounded(np.array([0.0, fit.bias]), np.array([0 * weights, weights]))
    names = [column.name for column in features.inputs]
    formulas.append(Formula((names.index(POOLING.name),)))
    model = Model.build(formulas, head, (BACKGROUND, EVENT), names, columns)
    return FrontPoint(model, fit.explained, MEASURE)


def _terms_of(start: Detector | None) -> list[Term]:
    features = features_of(start) if start else None
    if start is None or not isinstance(features, ChannelMeasurements):
        return []
    named = {measurement.as_input().name: measurement for measurement in features.measurements}
    terms = [term for term in start.model.terms if POOLING.name not in term.inputs]
    return [Term(term.tree, tuple(named[name] for name in term.inputs)) for term in terms]


def _tell(monitor: Monitor, state: SearchState) -> bool:
    texts = []
    for term in state.best.terms:
        meanings = [m.as_input().meaning for m in term.inputs if isinstance(m, SpectralMeasurement)]
        texts.append(formula_text(term.formula, meanings, as_factor=True))
    return monitor(state.as_generation(texts))
