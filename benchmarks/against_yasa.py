"""Spindles, staging and sleep statistics, beside YASA's. It needs `pip install yasa`."""

import json
import tempfile
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import yasa

import eegcore
from benchmarks.support import DATA, median_s, timed, times_as_long, write_long_edf
from eegcore import Mark, Marks, Recording
from eegcore.data import Hypnogram
from eegcore.data.marks import STAGES
from eegcore.dataset.entries import open_entry, study_entries
from eegcore.scoring.classes import class_scores, confusion
from eegcore.scoring.events import Counts, match

_LOOSENED = {"rel_pow": 0.1, "corr": 0.5, "rms": 1.5}
_THEIR_STAGES = {"WAKE": "W", "REM": "R"}
_STATISTICS = {"time_in_bed_min": "TIB", "total_sleep_min": "TST", "efficiency_percent": "SE"}
_STATISTICS |= {"sleep_latency_min": "SOL", "wake_after_onset_min": "WASO"}
_STATISTICS |= {"rem_latency_min": "Lat_REM", "N2_percent": "%N2", "N3_min": "N3", "R_min": "REM"}


def spindle_speed(folder: Path) -> None:
    detector = eegcore.load_detector("spindles")
    night = eegcore.read_recording(write_long_edf(folder / "8.edf", 8, ["EEG C3"]))
    values = night.read("C3")
    ours_s, ratio = times_as_long(
        lambda: detector.detect(night), lambda: yasa.spindles_detect(values, 256, verbose="error")
    )
    print(
        f"Spindles in 8 h at 256 Hz: {ours_s:.2f} s from the file; "
        f"YASA from memory takes {ratio:.1f} times as long"
    )
    longer = eegcore.read_recording(write_long_edf(folder / "80.edf", 80, ["EEG C3"]))
    print(f"80 h take {median_s(lambda: detector.detect(longer), 1) / ours_s:.1f} times as long")
    for own in (night, longer):
        tracemalloc.start()
        detector.detect(own)
        print(
            f"Peak memory for {own.duration_s / 3600:.0f} h: "
            f"{tracemalloc.get_traced_memory()[1] / 2**20:.0f} MB"
        )
        tracemalloc.stop()


def spindle_agreement() -> None:
    study = eegcore.read_study(DATA / "dreams-spindles" / "study.csv")
    print(
        "F1 against expert 1: ours, on people left out, "
        f"{eegcore.train(study, scorer='expert1').scores.f1:.3f}"
    )
    for name, settings in (("default", {}), ("loosened", {"thresh": _LOOSENED})):
        counts = Counts()
        for opened in map(open_entry, study_entries(study)):
            recording, truth = opened.source, opened.scorings["expert1"]
            assert isinstance(recording, Recording)
            channel = recording.channels[0]
            broad = (1, min(30, channel.rate_hz / 2 - 2))
            found = yasa.spindles_detect(
                recording.read(channel.label),
                channel.rate_hz,
                freq_broad=broad,
                verbose="error",
                **settings,
            )
            rows = found.summary()[["Start", "Duration"]].to_numpy().tolist() if found else []
            counts += match(
                Marks(Mark(t, d, "") for t, d in rows), truth.marks, truth.scored
            ).counts
        print(f"YASA, {name}: {counts.f1:.3f}")


def yasa_stages(recording: Recording) -> list[str]:
    stages = (
        yasa.SleepStaging(eegcore.to_mne(recording), eeg_name=recording.labels[0]).predict().hypno
    )
    return [_THEIR_STAGES.get(stage, stage) for stage in stages]


def staging(folder: Path) -> None:
    detector = eegcore.load_detector("stages")
    night = eegcore.read_recording(write_long_edf(folder / "8.edf", 8, ["EEG C3"]))
    _, ours_s = timed(lambda: detector.detect(night), 2)
    _, theirs_s = timed(lambda: yasa_stages(night), 2)
    print(
        f"Staging 8 h at 256 Hz: {ours_s:.2f} s; YASA takes {theirs_s / ours_s:.1f} times as long"
    )
    study, truth, theirs = eegcore.read_study(DATA / "ucddb" / "study.csv"), [], []
    for opened in map(open_entry, study_entries(study)):
        assert isinstance(opened.source, Recording)
        # YASA knows no gaps, so it gets the recorded epochs end to end, at a believable size.
        values = opened.source.read(opened.source.labels[0])
        recorded = ~np.isnan(values[:: 128 * 30])
        theirs += yasa_stages(Recording.from_arrays({"C3": values[~np.isnan(values)] * 100}, 128))
        truth += opened.hypnogram.stages_over(np.flatnonzero(recorded) * 30.0).tolist()
    kappa = class_scores(confusion(truth, theirs, STAGES), STAGES)["kappa"]
    ours = eegcore.train(study, "stages").scores.kappa
    print(
        f"κ on UCDDB: ours, trained on the other night, {ours:.3f}; YASA's pretrained {kappa:.3f}"
    )


def statistics() -> None:
    """YASA counts REM latency from the start, and wake only up to the last sleep."""
    answers = json.loads((DATA / "hypnograms" / "expected.json").read_text())
    largest = dict.fromkeys(_STATISTICS, 0.0)
    for name, answer in answers.items():
        flags = answer["flags"] or [None] * 4
        read = Hypnogram(
            eegcore.read_marks(
                DATA / "hypnograms" / name, epoch_s=flags[1] and float(flags[1]), codes=flags[3]
            )
        )
        stages = read.stages_over(
            np.arange(read.spans().pairs[0][0], read.spans().pairs[-1][1] - 15, 30)
        ).tolist()
        ours = eegcore.sleep_statistics(Hypnogram.from_epochs(stages).marks)
        theirs = yasa.Hypnogram(
            [{"?": "UNS"}.get(stage, stage) for stage in stages]
        ).sleep_statistics()
        last_sleep = max(i for i, stage in enumerate(stages) if stage in STAGES[1:])
        theirs["WASO"] += stages[last_sleep:].count("W") / 2
        theirs["Lat_REM"] -= theirs["SOL"]
        largest = {
            key: max(largest[key], abs(ours[key] - theirs[own])) for key, own in _STATISTICS.items()
        }
    print(
        f"Largest difference over {len(answers)} hypnograms, those two definitions allowed for: "
        f"{max(largest.values()):.4f}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        spindle_speed(Path(scratch))
        staging(Path(scratch))
    statistics()
    spindle_agreement()
