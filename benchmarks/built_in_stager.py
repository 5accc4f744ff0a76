"""The built-in stager's recipe on subjects that it has not seen, beside YASA's stager.

    python -m benchmarks.built_in_stager [evolved] [linear] [trained] [yasa] [speed]

`evolved` fits the recipe twice, each time without half of the subjects who have raw EEG, and tests
on those. It also appends bad signal and wake to the unseen nights. `linear` does the same with
evolution switched off, so that each term is one input. `trained` puts to the same tests a
stager that `stages` fits to the other UCDDB night alone, with and without its remedies.
YASA's figures need `pip install yasa lightgbm`.
"""

import importlib.util
import logging
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import butter, resample_poly, sosfiltfilt
from sklearn.metrics import accuracy_score, cohen_kappa_score

import eegcore
from benchmarks.support import DATA, times_as_long, write_long_edf
from eegcore import Detector, Recording, Study
from eegcore.data.arrays import Bools, Floats, Strings
from eegcore.data.marks import UNSCORED
from eegcore.dataset.entries import ScoredRecording, open_entry, study_entries
from scripts.build_stager import (
    DAYTIME,
    NIGHTS,
    TABLES,
    Night,
    fit_stager,
    read_nights,
)

Stager = Callable[[Recording], Strings]
DREAMS = "dreams-spindles"
_FAST_DREAMS = "its five excerpts at 100 Hz or more"
HAS_YASA = importlib.util.find_spec("yasa") is not None
_FOLDS = 2
_ADDED_S = 90 * 60
_TRAINED: dict[str, dict[str, str | bool]] = {
    "Trained": {},
    "Without long_wake": {"long_wake": False},
    "Scaled by the whole recording": {"features": "epochs"},
}


def our_stages(detector: Detector, recording: Recording) -> Strings:
    return np.array([mark.label for mark in detector.detect(recording)])


def yasa_stages(recording: Recording) -> Strings:
    """YASA knows no gaps and no unknown units, so it gets the epochs joined, at a usual size."""
    import yasa

    channel, is_recorded = recording.channels[0], _is_recorded(recording)
    values, rate_hz = _epochs(recording)[is_recorded].ravel(), channel.rate_hz
    if channel.unit != "µV":
        values = values * 25 / values.std()
    if rate_hz < 100:
        values, rate_hz = resample_poly(values, 2, 1), 2 * rate_hz
    raw = eegcore.to_mne(Recording.from_arrays({"C3": values}, rate_hz))
    found = yasa.SleepStaging(raw, eeg_name="C3").predict().hypno
    stages = np.full(len(is_recorded), UNSCORED, dtype="<U2")
    stages[is_recorded] = [{"WAKE": "W", "REM": "R"}.get(stage, stage) for stage in found]
    return stages


def _epochs(recording: Recording) -> Floats:
    values, length = recording.read(recording.labels[0]), round(30 * recording.channels[0].rate_hz)
    return values[: len(values) // length * length].reshape(-1, length)


def _is_recorded(recording: Recording) -> Bools:
    return np.asarray(~np.isnan(_epochs(recording)).any(axis=1))


def _signal(recording: ScoredRecording) -> Recording:
    assert isinstance(recording.source, Recording)
    return recording.source


def print_agreement(title: str, tests: Sequence[tuple[str, ScoredRecording, Stager]]) -> None:
    """Every scored epoch that was recorded counts, and a `?` is wrong."""
    truth: dict[str, list[str]] = {}
    found: dict[str, list[str]] = {}
    for source, recording, stager in tests:
        stages = stager(_signal(recording))
        scored = recording.hypnogram.stages_over(np.arange(len(stages)) * 30.0)
        counts = (scored != UNSCORED) & _is_recorded(_signal(recording))
        is_fast_excerpt = source == DREAMS and _signal(recording).channels[0].rate_hz >= 100
        for group in (source, _FAST_DREAMS) if is_fast_excerpt else (source,):
            truth.setdefault(group, []).extend(scored[counts])
            found.setdefault(group, []).extend(stages[counts])
    print(title)
    for source, stages_given in found.items():
        figures = f"accuracy {accuracy_score(truth[source], stages_given):.3f}"
        if source != DAYTIME:
            figures += f", κ {cohen_kappa_score(truth[source], stages_given):.3f}"
        unstaged = stages_given.count(UNSCORED)
        print(f"  {source}: {figures}; {unstaged} of {len(stages_given)} epochs are ?", flush=True)


def unseen_stagers(nights: Sequence[Night], seed: int = 0, **settings: float) -> dict[str, Stager]:
    """For each subject with raw EEG, a stager that was fitted without them."""
    subjects = list(dict.fromkeys(night.subject for night in nights if night.source != TABLES))
    stagers: dict[str, Stager] = {}
    for fold in range(_FOLDS):
        held_out = subjects[fold::_FOLDS]
        training = [night for night in nights if night.subject not in held_out]
        detector = fit_stager(training, seed, **settings)
        stagers |= dict.fromkeys(held_out, partial(our_stages, detector))
    return stagers


def print_robustness(night: Night, stager: Stager, day: Night) -> None:
    recording = _signal(night.recording)
    epochs, rate_hz = _epochs(recording), recording.channels[0].rate_hz
    values, before = epochs.ravel(), stager(recording)
    size, white = np.nanstd(values), np.random.default_rng(0).normal(size=round(_ADDED_S * rate_hz))
    hum = np.sin(2 * np.pi * 50 * np.arange(len(white)) / rate_hz)
    wake = epochs[(night.stages == "W") & _is_recorded(recording)].ravel()
    daytime = np.tile(_epochs(_signal(day.recording)).ravel(), 2)
    daytime = resample_poly(daytime, round(rate_hz), 100) * wake.std() / daytime.std()
    additions = {
        "loud noise": 10 * size * white,
        "near-flat noise": 0.02 * size * white,
        "mains hum": size * (5 * hum + 0.1 * white),
        "its own wake, repeated": np.resize(wake, round(16 * 3600 * rate_hz)),
        "another's daytime wake": daytime,
    }
    print(f"{recording.name}, with {_sleep_min(before):g} min of sleep")
    for name, added in additions.items():
        # The added signal continues at the night's offset, as it would from the same amplifier.
        joined = np.r_[values, added - added.mean() + np.nanmean(values)]
        after = stager(Recording.from_arrays({"C3": joined}, rate_hz))
        kept = np.mean(after[: len(before)] == before)
        added_sleep = _sleep_min(after[len(before) :]) * 60 * rate_hz / len(added)
        print(
            f"  + {len(added) / rate_hz / 3600:.1f} h of {name}: {kept:.1%} keep their stage, "
            f"{added_sleep:.1%} of the added time is sleep, "
            f"total sleep time {_sleep_min(after) / _sleep_min(before) - 1:+.1%}"
        )
    filtered = sosfiltfilt(butter(4, 30, fs=rate_hz, output="sos"), np.nan_to_num(values))
    after = stager(Recording.from_arrays({"C3": filtered + 0 * values}, rate_hz))
    print(f"  after a 30 Hz low-pass filter: {np.mean(after == before):.1%} keep their stage")


def _sleep_min(stages: Strings) -> float:
    return float((~np.isin(stages, ("W", UNSCORED))).sum() / 2)


def _tests(
    nights: Sequence[Night], stagers: Mapping[str, Stager]
) -> list[tuple[str, ScoredRecording, Stager]]:
    """No fit has seen DREAMS, so each of its excerpts is staged by every fold's stager."""
    tests = []
    for night in nights:
        if night.source != TABLES:
            tests.append((night.source, night.recording, stagers[night.subject]))
    for stager in dict.fromkeys(stagers.values()):
        tests += [(DREAMS, recording, stager) for recording in _dreams()]
    return tests


def _dreams() -> list[ScoredRecording]:
    study = eegcore.read_study(DATA / DREAMS / "study.csv")
    return [open_entry(entry) for entry in study_entries(study)]


def evolved() -> None:
    nights = read_nights(DATA)
    stagers = unseen_stagers(nights)
    print_agreement("The recipe", _tests(nights, stagers))
    built_in = partial(our_stages, eegcore.load_detector("stages"))
    print_agreement("The built-in itself", [(DREAMS, excerpt, built_in) for excerpt in _dreams()])
    days = {stagers[night.subject]: night for night in nights if night.source == DAYTIME}
    for night in nights:
        if night.source == NIGHTS:
            print_robustness(night, stagers[night.subject], days[stagers[night.subject]])


def linear() -> None:
    nights = read_nights(DATA)
    stagers = unseen_stagers(nights, max_term_nodes=1)
    print_agreement("Linear, of the same size", _tests(nights, stagers))


def trained() -> None:
    nights = read_nights(DATA)
    study = eegcore.read_study(DATA / NIGHTS / "study.csv")
    days = [night for night in nights if night.source == DAYTIME]
    for title, settings in _TRAINED.items():
        tests = []
        for night in (night for night in nights if night.source == NIGHTS):
            other = Study(tuple(row for row in study.rows if row.subject != night.subject))
            run = eegcore.train(other, "stages", split="none", settings=settings)
            stager = partial(our_stages, run.detector)
            tests.append((NIGHTS, night.recording, stager))
            tests.append(("in half hours", night.recording, partial(_in_half_hours, stager)))
            tests += [(DAYTIME, day.recording, stager) for day in days]
            print_robustness(night, stager, days[0])
        print_agreement(title, tests)


def _in_half_hours(stager: Stager, recording: Recording) -> Strings:
    """Stage each half hour as a recording of its own."""
    epochs, rate_hz = _epochs(recording), recording.channels[0].rate_hz
    parts = np.array_split(epochs, len(epochs) // 60)
    excerpts = (Recording.from_arrays({"C3": part.ravel()}, rate_hz) for part in parts)
    return np.concatenate([stager(excerpt) for excerpt in excerpts])


def pretrained_yasa() -> None:
    if HAS_YASA:
        nights = read_nights(DATA)
        print_agreement("YASA", _tests(nights, {night.subject: yasa_stages for night in nights}))


def speed() -> None:
    if not HAS_YASA:
        return
    import yasa

    detector = eegcore.load_detector("stages")
    with tempfile.TemporaryDirectory() as folder:
        night = eegcore.read_recording(write_long_edf(Path(folder, "8.edf"), 8, ["EEG C3"]))
        raw = eegcore.to_mne(night)
        ours_s, ratio = times_as_long(
            lambda: detector.detect(night),
            lambda: yasa.SleepStaging(raw, raw.ch_names[0]).predict(),
        )
    print(f"Staging 8 h at 256 Hz from the file takes {ours_s:.2f} s of processor time")
    print(f"YASA, from memory, takes {ratio:.1f} times as long")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("eegcore").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (evolved, linear, trained, speed)}
    parts["yasa"] = pretrained_yasa
    for name in sys.argv[1:] or parts:
        parts[name]()
