"""`eegcore export`."""

from pathlib import Path
from typing import Annotated

import typer

from eegcore.data.errors import choose


def export(
    detector: Annotated[
        str, typer.Argument(metavar="DETECTOR", help="A file, or the name of a built-in detector.")
    ],
    to: Annotated[
        str,
        typer.Option(
            metavar="python|methods|latex",
            help="A module that needs no eegcore, a paragraph for a paper, or the formulas.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
) -> None:
    """Write a detector as a Python module, a methods paragraph or LaTeX."""
    from eegcore.analysis.exports import EXPORTS
    from eegcore.detection.detector_file import detector_path, load_detector
    from eegcore.formats.outputs import check_output
    from eegcore.runtime.files import write_atomically

    form = EXPORTS[choose("export", to, EXPORTS)]
    loaded = load_detector(detector)
    check_output(out, [detector_path(detector)])
    write_atomically(out, form.write(loaded))
    print(f"Wrote {out}")
