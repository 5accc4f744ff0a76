"""Applying a detector to 10 and 100 synthetic nights of 8 hours, on one core and on two."""

import sys
import tempfile
from pathlib import Path

from benchmarks.support import measured, write_long_edf


def write_study(folder: Path, nights: int) -> Path:
    """The nights are copies, which detection cannot know."""
    content = write_long_edf(folder / "night.edf", 8, ["EEG C3"]).read_bytes()
    for number in range(nights):
        (folder / f"{number}.edf").write_bytes(content)
    path = folder / f"{nights}.csv"
    path.write_text("\n".join(["recording", *(f"{number}.edf" for number in range(nights))]))
    return path


def main() -> None:
    seconds = {}
    with tempfile.TemporaryDirectory() as name:
        for nights, workers in ((10, 2), (100, 2), (100, 1)):
            study, out = write_study(Path(name), nights), Path(name) / f"{nights}-{workers}.tsv"
            command = [
                sys.executable,
                "-m",
                "eegcore",
                "detect",
                "spindles",
                str(study),
                "--out",
                str(out),
            ]
            seconds[nights, workers], peak_mb, _ = measured(command, EEGCORE_WORKERS=str(workers))
            print(
                f"{nights} nights, {workers} workers: {seconds[nights, workers]:.1f} s, "
                f"{peak_mb:.0f} MB in all",
                flush=True,
            )
    each_s = (seconds[100, 2] - seconds[10, 2]) / 90
    print(f"Two cores are {seconds[100, 1] / seconds[100, 2]:.2f} times as fast as one.")
    print(
        f"Each further night takes {each_s:.2f} s: an estimate of {each_s * 10_000 / 3600:.1f} h "
        "for 10,000."
    )


if __name__ == "__main__":
    main()
