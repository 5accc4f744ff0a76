"""How the time and memory of one fit of `events` grow with the hours of synthetic signal."""

import sys
import tempfile
from pathlib import Path

from benchmarks.support import measured
from sample_data.generate import write_nights

_MINUTES = (60, 240, 960)
_SUBJECTS = 4
_FIT = """
import sys, time, eegcore
began_s = time.process_time()
eegcore.train(sys.argv[1], label="spindle", split="none")
print(time.process_time() - began_s)
"""


def main() -> None:
    costs = []
    for minutes in _MINUTES:
        with tempfile.TemporaryDirectory() as folder:
            study = write_nights(Path(folder), people=_SUBJECTS, minutes=minutes // _SUBJECTS)
            _, megabytes, printed = measured(
                [sys.executable, "-c", _FIT, study], EEGCORE_WORKERS="1"
            )
        costs.append((float(printed), megabytes))
        print(
            f"{minutes / 60:g} h, {minutes / _MINUTES[0]:g} times the data: "
            f"{costs[-1][0]:.1f} s of processor time ({costs[-1][0] / costs[0][0]:.1f} times), "
            f"{megabytes:.0f} MB ({megabytes / costs[0][1]:.1f} times)"
        )


if __name__ == "__main__":
    main()
