"""Spindle coupling beside YASA's, on the two UCDDB nights. It needs `pip install yasa`.

YASA starts from each slow wave, and gives its phase at the nearest peak of sigma amplitude. We
start from each spindle. The two are compared where YASA's peak lies inside one of our spindles.
"""

import time

import numpy as np
import yasa

import eegcore
from benchmarks.support import DATA
from eegcore import Recording
from eegcore.analysis.coupling import MeanVector, coupling
from eegcore.analysis.event_measures import frequency_band
from eegcore.dataset.entries import ScoredRecording, open_entry, study_entries

# YASA's thresholds are in µV, and UCDDB's unit is unknown. Sleep is scaled to this SD for both.
_SLEEP_SD_UV = 30.0


def compare(scored: ScoredRecording) -> None:
    source = scored.source
    assert isinstance(source, Recording)
    label = source.central_label()
    rate_hz, values = source.channel(label).rate_hz, source.read(label)
    sleep = scored.hypnogram.spans("N2", "N3")
    in_sleep = sleep.contains(np.arange(len(values)) / rate_hz)
    values *= _SLEEP_SD_UV / np.nanstd(values[in_sleep])
    recording = Recording.from_arrays({label: values}, rate_hz)
    detector = eegcore.load_detector("spindles")
    spindles = detector.detect(recording).within(sleep)
    band = frequency_band(detector, spindles, recording)

    began_s = time.process_time()
    ours = coupling(spindles, recording, label, band, sleep)
    ours_s = time.process_time() - began_s
    waves = yasa.sw_detect(np.nan_to_num(values), rate_hz, coupling=True, verbose="error").summary()
    theirs_s = time.process_time() - began_s - ours_s

    peaks_s = waves["SigmaPeak"].to_numpy()
    positions = np.searchsorted(spindles.onsets_s, peaks_s) - 1
    is_shared = (positions >= 0) & (peaks_s < spindles.ends_s[positions])
    is_shared &= np.isfinite(ours.phases_deg[positions])
    our_deg = ours.phases_deg[positions[is_shared]]
    their_deg = np.degrees(waves["PhaseAtSigmaPeak"].to_numpy()[is_shared])
    apart_deg = np.abs((our_deg - their_deg + 180) % 360 - 180)
    print(
        f"{scored.name}: {len(our_deg)} shared events of {len(spindles)} spindles; the phases are "
        f"a median of {np.median(apart_deg):.1f}° apart, and {np.mean(apart_deg < 30):.0%} are "
        f"within 30°. YASA takes {theirs_s / ours_s:.1f} times our {ours_s:.2f} s of CPU."
    )
    for name, phases_deg in (("ours", our_deg), ("YASA", their_deg)):
        vector = MeanVector.of(phases_deg)
        print(f"  {name}: mean phase {vector.phase_deg:.1f}°, vector length {vector.length:.3f}")


def main() -> None:
    for entry in study_entries(eegcore.read_study(DATA / "ucddb" / "study.csv")):
        compare(open_entry(entry))


if __name__ == "__main__":
    main()
