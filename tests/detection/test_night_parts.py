"""What the Night page shows of a night in other states and epochs."""

from dataclasses import replace
from datetime import datetime

from eegcore import Recording
from eegcore.data import Hypnogram
from eegcore.dataset.entries import ScoredRecording
from eegcore.ui import night
from sample_data.nights import night as synthetic_night


def test_it_follows_the_states_epochs_and_clock_and_counts_bad_epochs():
    values = synthetic_night(1, 10, 100, ["C3"]).read("C3")
    values[:4000] = 0
    signal = replace(Recording.from_arrays({"C3": values}, 100), start=datetime(2021, 3, 4, 9))
    recording = ScoredRecording.of(signal)
    hypnogram = Hypnogram.from_epochs(["W"] * 50 + ["NREM"] * 80 + ["R"] * 20, epoch_s=4)
    shown = [night.StageSource("Scorer", hypnogram)]

    assert night.description(recording, "rat 1", shown) == (
        "Subject rat 1 · 4 March 2021 · 09:00 to 09:10 · Channel C3 · 4 s epochs"
    )
    figure = night.night_figure(recording, shown)
    assert figure.layout.yaxis.ticktext == ("NREM", "R", "W")
    assert figure.data[0].text[50] == "Epoch 51, 09:03:20: NREM"
    quality = night.signal_quality_rows(recording, shown)
    assert [(row["Signal"], row["Epochs"]) for row in quality] == [("Usable", 140), ("Flat", 10)]
    rows = night.statistics_tables(recording, shown, None, None)["Sleep statistics"]
    statistics = {row["Statistic"]: row["Scorer"] for row in rows}
    assert statistics["Total sleep time, TST (min)"] == "6.7"
    assert statistics["NREM (% of sleep)"] == "80"
    assert "N2 (min)" not in statistics
