"""`wavelet-gp` on feature tables of the paper's shape, against Naive Bayes on all 75 columns.

The DREAMS excerpts have only a central channel. The other two are synthetic: half of the central
signal, plus the same signal from several minutes away.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import eegcore
from benchmarks.support import DATA
from eegcore.data import Recording, Windows
from eegcore.features.base import feature_set_class
from eegcore.features.signals import Signals

_FOLDER = DATA / "dreams-spindles"
_WINDOWS = Windows(np.arange(0.0, 1800, 2), np.full(900, 2.0))
_SEEDS = 2


def table_of(path: Path, rate_hz: float) -> pd.DataFrame:
    central = np.loadtxt(path, skiprows=1)
    channels = {"central": central}
    for name, shift_s in (("frontal", 500), ("occipital", 1100)):
        channels[name] = central / 2 + np.roll(central, round(shift_s * rate_hz))
    signals = Signals(Recording.from_arrays(channels, rate_hz), {name: name for name in channels})
    table = feature_set_class("wavelet-statistics")().measure(signals, _WINDOWS)
    table = table.take(table.usable)
    times = pd.DataFrame({"onset": table.windows.onsets_s, "duration": table.windows.durations_s})
    return times.join(pd.DataFrame(table.values, columns=list(table.names)))


def write_study(folder: Path) -> Path:
    study = pd.read_csv(_FOLDER / "study.csv")
    for name, rate_hz in dict(zip(study.recording, study.rate_hz, strict=True)).items():
        table_of(_FOLDER / name, rate_hz).to_csv(folder / f"{name}.csv", index=False)
    study["recording"] += ".csv"
    study["marks"] = [_FOLDER / name for name in study.marks]
    columns = ["recording", "subject", "marks", "scorer", "scored_until_s"]
    study[columns].to_csv(folder / "study.csv", index=False)
    return folder / "study.csv"


def main() -> None:
    settings = {"analyses": "without-search", "repeats": 1}
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder))
        for split in ("subject", "paper"):
            for seed in range(_SEEDS):
                run = eegcore.train(
                    study, "wavelet-gp", scorer="expert1", split=split, seed=seed, settings=settings
                )
                all_columns = run.report["analyses"][0]["rows"][0]
                print(f"{split}, seed {seed}: {run.scores}\n    {all_columns}", flush=True)


if __name__ == "__main__":
    main()
