"""`eegcore info` and `eegcore marks`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

RateOption = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate of a text signal.")
]
UnitOption = Annotated[
    str | None,
    typer.Option(metavar="V|mV|uV", help="The EEG's true unit, where the file's is wrong."),
]


def info(
    recording: Annotated[Path, typer.Argument(metavar="RECORDING")],
    rate: RateOption = None,
    unit: UnitOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Describe a recording: its channels, length, gaps and warnings."""
    from eegcore.formats.signals.reading import describe, read_recording

    facts = describe(read_recording(recording, rate_hz=rate, unit=unit))
    print(json.dumps(facts, indent=1) if as_json else _summary(facts))


def _summary(facts: dict[str, Any]) -> str:
    lines = [
        f"{facts['format']}, {facts['recorded_s']:g} s recorded, "
        f"{len(facts['gaps'])} gaps, {facts['annotations']} annotations",
        f"{'Channel':<24}{'Rate (Hz)':>10}{'Samples':>12}{'SD':>12}  Unit",
    ]
    for channel in facts["channels"]:
        spread = "none" if channel["sd"] is None else f"{channel['sd']:.4g}"
        lines.append(
            f"{channel['name']:<24}{channel['rate_hz']:>10g}{channel['samples']:>12}"
            f"{spread:>12}  {channel['unit']}"
        )
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in facts["warnings"])])


def marks(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    epoch: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The epoch length of a stage list.")
    ] = None,
    codes: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="aasm, rk, dreams, ucddb, or '0=W;1=N1;...'."),
    ] = None,
) -> None:
    """Print a file of marks or stages as a marks table."""
    from eegcore.formats.marks.options import MarkOptions
    from eegcore.formats.marks.reading import read_mark_file
    from eegcore.formats.marks.writing import marks_table

    read = read_mark_file(file, MarkOptions(epoch, codes))
    for warning in read.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(
        marks_table(read.marks.with_fields(scorer=read.scorer) if read.scorer else read.marks),
        end="",
    )
