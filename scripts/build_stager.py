"""Fit the built-in stager again: `python scripts/build_stager.py [DATA FOLDER]`.

It learns from Sleep-EDF's wavelet tables and from raw EEG, of which it computes the same columns.
Each night is also shown to the learner as an excerpt, as wake alone and so on, each time with
another spectral tilt, so that the formulas hold for naps, for long days and for other equipment.
"""

import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from scipy.special import softmax
from sklearn.metrics import cohen_kappa_score, log_loss
from sklearn.model_selection import GroupKFold

import eegcore
from eegcore.data import FeatureTable, Hypnogram, Input, Recording, Windows
from eegcore.data.arrays import Bools, Floats, Strings
from eegcore.data.marks import STAGES, UNSCORED
from eegcore.dataset.entries import ScoredRecording, open_entry, study_entries
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.card.numbers import CardNumbers, Importance, TermImportance
from eegcore.detection.detector import Detector
from eegcore.detection.detector_file import BUILT_IN
from eegcore.detection.pipeline import Part
from eegcore.detection.recipe import load_recipe
from eegcore.detection.tasks.stages.epochs import epochs_of
from eegcore.detection.tasks.stages.settings import StageSettings
from eegcore.detection.training_info import TrainingInfo
from eegcore.evolution.text import significant
from eegcore.features.epoch_measures import WAVELET_TABLE_COLUMNS, wavelet_table
from eegcore.features.epoch_samples import epoch_samples, epoch_spectra, equalising_gains
from eegcore.features.sets.sleep_epochs import SleepEpochs
from eegcore.features.signals import EEG
from eegcore.formats.files import checksum
from eegcore.training.refitting import Sample, scorers

CREDIT = (
    "Fitted to 80 nights of 54 subjects of Sleep-EDF Expanded (Kemp et al. 2000, IEEE-BME "
    "47(9):1185), as the wavelet features of Fpz-Cz from the repository Giriiri-g/Sleep-Staging; "
    "to daytime wake on Pz-Oz of two of those subjects; and to a central channel of 12 patients of "
    "the St. Vincent's University Hospital / University College Dublin Sleep Apnea Database. Both "
    "databases are from PhysioNet (Goldberger et al. 2000, Circulation 101(23):e215), and their "
    "terms are ODC-By 1.0."
)
CAUTION = (
    "The manual's page of figures gives the accuracy of its recipe on unseen subjects. It is much "
    "lower on short excerpts from another laboratory."
)
# The recipe's settings that differ for a stager that must serve other laboratories.
SETTINGS: dict[str, str | float] = {
    "features": "sleep-epochs",
    "max_nodes": 200,
    "ridge": 100,
}

TABLES, NIGHTS, WAKE_AND_N3, DAYTIME = (
    "sleep-edf-wavelets",
    "ucddb",
    "ucddb-wake-n3",
    "daytime-wake",
)
# For each source: how often a recording is shown whole, and the epochs drawn each time. The few
# central recordings are repeated, since most users bring a central channel.
_WHOLE = {TABLES: (1, 90), NIGHTS: (2, 800), WAKE_AND_N3: (2, 250), DAYTIME: (1, 330)}
_EXCERPTS = {TABLES: (2, 40), NIGHTS: (10, 100)}
_AFTER_A_NIGHT = {NIGHTS: (1, 60), WAKE_AND_N3: (1, 60), DAYTIME: (6, 60)}
_SOME_STAGES_EPOCHS = 15
_EXCERPT_EPOCHS = (40, 200)
_NEAR_CHANGE_WEIGHT = 3.0

# The SD of the log gain that three random causes give each column: a slope across the spectrum,
# the response above 25 Hz, and the response below 2 Hz.
_TILTS = {
    "energy_A5": (-0.14, 0, 0.3),
    "energy_D5": (-0.07, 0, 0.06),
    "energy_D3": (0.07, 0, 0),
    "energy_D2": (0.14, 0.03, 0),
    "energy_D1": (0.22, 0.3, 0),
    "share_delta": (-0.12, 0, 0.18),
    "share_theta": (0.02, 0, 0),
    "share_alpha": (0.08, 0, 0),
    "share_beta": (0.14, 0.04, 0),
    "share_gamma": (0.22, 0.36, 0),
}
# Beyond those, each column differs a little between laboratories: an entropy by the first SD, and
# the logarithm of any other by the second.
_ENTROPY_SD, _GAIN_SD = 0.05, 0.08
_IS_ENTROPY = np.array([name.startswith("entropy_") for name in WAVELET_TABLE_COLUMNS])
_IS_ENERGY = np.array([name.startswith("energy_") for name in WAVELET_TABLE_COLUMNS])
_THETA_ENERGY = WAVELET_TABLE_COLUMNS.index("energy_D4")


@dataclass(frozen=True)
class Night:
    """A recording as a wavelet table, with a stage for each row."""

    source: str
    subject: str
    checksum: str
    recording: ScoredRecording
    table: FeatureTable
    stages: Strings

    def take(self, rows: Bools | slice) -> "Night":
        return replace(self, table=self.table.take(rows), stages=self.stages[rows])

    def with_values(self, values: Floats) -> "Night":
        return replace(self, table=replace(self.table, values=values))


def read_nights(data: Path) -> list[Night]:
    nights = []
    for source in (TABLES, NIGHTS, WAKE_AND_N3):
        for entry in study_entries(eegcore.read_study(data / source / "study.csv")):
            subject = entry.metadata.subject or entry.name
            nights.append(_night(source, subject, checksum(entry.metadata.path), open_entry(entry)))
    for path in sorted((data / DAYTIME).glob("*.edf")):
        signal = eegcore.read_recording(path)
        wake = Hypnogram.from_epochs(["W"] * int(signal.duration_s // 30))
        recording = replace(ScoredRecording.of(signal), hypnograms={"all wake": wake})
        # The first five characters of a Sleep-EDF name are the subject, as in the tables.
        nights.append(_night(DAYTIME, path.name[:5], checksum(path), recording))
    return nights


def _night(source: str, subject: str, signal_checksum: str, recording: ScoredRecording) -> Night:
    if isinstance(recording.source, Recording):
        table = _measure(recording, recording.source.labels[0])
    else:
        table = recording.source.select(WAVELET_TABLE_COLUMNS)
    stages = recording.hypnogram.stages_over(table.windows.onsets_s)
    return Night(source, subject, signal_checksum, recording, table, stages)


def _measure(recording: ScoredRecording, label: str) -> FeatureTable:
    """The wavelet table of a raw channel, as a stager would measure it."""
    selection = ChannelSelection.of(recording, {EEG: label}, STAGES)
    epochs = epochs_of(selection, StageSettings.model_validate({"skip_bad_signal": True}))
    signals, windows = epochs.selection.signals, epochs.windows
    assert signals
    values = np.full((len(windows), len(WAVELET_TABLE_COLUMNS)), np.nan)
    gains = equalising_gains(signals, EEG, windows)
    for rows, samples in epoch_samples(signals, EEG, windows, gains):
        columns = wavelet_table(samples, epoch_spectra(samples))
        values[rows] = np.column_stack([columns[name] for name in WAVELET_TABLE_COLUMNS])
    return FeatureTable(windows, tuple(map(Input, WAVELET_TABLE_COLUMNS)), values)


def _variants(
    night: Night, hosts: Sequence[Night], random: np.random.Generator
) -> Iterator[tuple[Night, int]]:
    """Recordings made from one night, each with the number of epochs to draw from it."""
    times, count = _WHOLE[night.source]
    for _ in range(times):
        yield night, count
    times, count = _EXCERPTS.get(night.source, (0, 0))
    for _ in range(times):
        length = int(random.integers(*_EXCERPT_EPOCHS))
        first = int(random.integers(len(night.stages) - length))
        yield night.take(slice(first, first + length)), count
    times, count = _AFTER_A_NIGHT.get(night.source, (0, 0))
    for _ in range(times):
        yield _wake_after(hosts[int(random.integers(len(hosts)))], night, random), count
    if night.source == TABLES:
        yield night.take(night.stages == "W"), _SOME_STAGES_EPOCHS
        yield night.take(np.isin(night.stages, ("W", "N3"))), _SOME_STAGES_EPOCHS


def _wake_after(host: Night, night: Night, random: np.random.Generator) -> Night:
    """One recording's wake after another's night, at about its gain. Only the wake has labels."""
    wake = night.table.values[night.stages == "W"]
    host_wake = host.table.values[host.stages == "W"]
    gain = np.nanmedian(host_wake[:, _THETA_ENERGY]) / np.nanmedian(wake[:, _THETA_ENERGY])
    wake[:, _IS_ENERGY] *= gain * np.exp(0.7 * random.normal())
    values = np.vstack([host.table.values, wake])
    windows = Windows(np.arange(len(values)) * 30.0, np.full(len(values), 30.0))
    stages = np.array([UNSCORED] * len(host.stages) + ["W"] * len(wake))
    return replace(night, table=replace(night.table, windows=windows, values=values), stages=stages)


def _tilted(night: Night, random: np.random.Generator) -> Night:
    tilts = np.array([_TILTS.get(name, (0, 0, 0)) for name in WAVELET_TABLE_COLUMNS])
    values = night.table.values * np.exp(tilts @ random.normal(size=3))
    shifts = random.normal(size=len(tilts))
    shifted = values + _ENTROPY_SD * shifts
    return night.with_values(np.where(_IS_ENTROPY, shifted, values * np.exp(_GAIN_SD * shifts)))


def _inputs(night: Night) -> FeatureTable:
    """The inputs that a raw channel gives too, which leaves out the table's absolute energies."""
    table = SleepEpochs().in_context(night.table)
    return table.select([column.name for column in table.inputs if column.channel == EEG])


def _drawn_rows(night: Night, count: int, random: np.random.Generator) -> Bools:
    """Epochs near a change of stage are drawn more often, or context would outweigh the epoch."""
    changes = np.r_[False, night.stages[1:] != night.stages[:-1]]
    is_near_change = np.convolve(changes, np.ones(4), "same")[: len(changes)] > 0
    weights = np.where(is_near_change, _NEAR_CHANGE_WEIGHT, 1.0)
    # N1 lies mostly at changes, and would otherwise become commoner than it is.
    weights[night.stages == "N1"] *= 0.6
    rows = np.flatnonzero((night.stages != UNSCORED) & night.table.usable)
    order = np.argsort(random.exponential(size=len(rows)) / weights[rows])
    return np.isin(np.arange(len(weights)), rows[order[:count]])


def training_table(nights: Sequence[Night], seed: int) -> tuple[FeatureTable, Strings, list[str]]:
    """The learner's rows, with the stage and the subject of each."""
    random = np.random.default_rng(seed)
    hosts = [night for night in nights if night.source == TABLES]
    tables, stages, subjects = [], [], []
    for night in nights:
        for variant, count in _variants(night, hosts, random):
            rows = _drawn_rows(variant, count, random)
            tables.append(_inputs(_tilted(variant, random)).take(rows))
            stages.append(variant.stages[rows])
            subjects += [night.subject] * int(rows.sum())
    return FeatureTable.stack(tables), np.concatenate(stages), subjects


def fit_stager(nights: Sequence[Night], seed: int = 0, **settings: float) -> Detector:
    """Fit the built-in's recipe. `max_term_nodes=1` allows no formulas, only a linear model."""
    recipe = load_recipe("stages").changed({**SETTINGS, **settings})
    task, features = recipe.make_task(), recipe.make_features()
    table, stages, subjects = training_table(nights, seed)
    learner = recipe.make_learner().set_params(random_state=seed)
    model = learner.fit(table.values, stages, subjects, table.names).solution_.model
    detector = Detector(
        recipe=recipe.name,
        labels=STAGES,
        task=Part.of(task.name, task),
        features=Part.of(features.name, features),
        channels={EEG: ""},
        inputs=table.select(model.inputs).inputs,
        model=model,
    )
    recordings = []
    for night in nights:
        spans = night.table.windows.spans
        inputs = _inputs(night).select(model.inputs)
        recordings.append(
            TrainingRows(name="", table=inputs, labels=night.stages, scored=spans, sampled=spans)
        )
    training = TrainingInfo(
        checksums=sorted(night.checksum for night in nights),
        recordings=len(nights),
        people=len({night.subject for night in nights}),
        labelled_s=30 * sum(int((night.stages != UNSCORED).sum()) for night in nights),
        seed=seed,
        settings={**SETTINGS, **settings},
        versions={"eegcore": version("eegcore")},
        credit=CREDIT,
    )
    decision = task.predictor.fit_decision(detector, recordings, None)
    return detector.with_decision(decision).with_training(training)


def card_numbers(detector: Detector, nights: Sequence[Night], seed: int = 0) -> CardNumbers:
    """Rank the terms as a run does, in five folds of subjects."""
    model = detector.model
    table, stages, subjects = training_table(nights, seed)
    terms = model.term_values(table.select(model.inputs).values)
    targets = np.array([model.classes.index(stage) for stage in stages])
    scores = np.empty((1 + len(model.terms), len(targets), len(model.classes)))
    for training, test in GroupKFold(5).split(terms, groups=subjects):
        fitted = scorers("logistic", model, Sample.of(terms[training], targets[training]))
        scores[:, test] = [scorer(terms[test]) for scorer in fitted]
    kappas = [cohen_kappa_score(targets, variant.argmax(axis=1)) for variant in scores]
    losses = [log_loss(targets, softmax(variant, axis=1)) for variant in scores]
    falls, spreads = {}, {}
    for term, kappa, loss, values in zip(model.terms, kappas[1:], losses[1:], terms.T, strict=True):
        rise = loss / losses[0] - 1
        falls[term.name] = TermImportance(fall=round(kappas[0] - kappa, 4), loss=round(rise, 4))
        spreads[term.name] = significant(float(values.std()))
    importance = Importance(measure="kappa", method="logistic", terms=falls)
    return CardNumbers(importance=importance, spreads=spreads, window_s=30, cautions=[CAUTION])


if __name__ == "__main__":
    folder = sys.argv[1] if sys.argv[1:] else os.environ.get("EEGCORE_DATA", "../shared/data")
    all_nights = read_nights(Path(folder))
    stager = fit_stager(all_nights)
    stager = stager.with_card(card_numbers(stager, all_nights))
    stager.save(BUILT_IN / "stages.json")
    print(stager)
