"""Time and memory to the first page of a 1 GB night and of ten times that, beside mne."""

import sys
import tempfile
from pathlib import Path

from benchmarks.support import eeg_labels, measured, write_long_edf

_OURS = "import eegcore; r = eegcore.read_recording(path); [r.read(x, 0, 30) for x in r.labels]"
_MNE = "import mne; mne.io.read_raw_edf(path, verbose='error').get_data(tmax=30)"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for hours in (9, 90):
            path = write_long_edf(Path(folder) / "night.edf", hours, eeg_labels(64))
            (ours_s, ours_mb, _), (mne_s, mne_mb, _) = (
                measured([sys.executable, "-c", f"path = {str(path)!r}; {script}"])
                for script in (_OURS, _MNE)
            )
            print(
                f"{path.stat().st_size / 1e9:.1f} GB, from a new process: {ours_s:.2f} s and "
                f"{ours_mb:.0f} MB; "
                f"mne takes {mne_s / ours_s:.1f} times as long, in {mne_mb:.0f} MB"
            )


if __name__ == "__main__":
    main()
