"""`eegcore info` and `eegcore marks`."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegcore.data.errors import NeedsAnswerError

if TYPE_CHECKING:
    from eegcore.formats.signals.description import Description

_FLAGS = {
    "epoch_s": "--epoch",
    "codes": "--codes",
    "columns": "--columns",
    "recording": "--recording",
}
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

    description = describe(read_recording(recording, rate_hz=rate, unit=unit))
    print(json.dumps(description, indent=1) if as_json else _summary(description))


def _summary(description: "Description") -> str:
    lines = [
        f"{description['format']}, {description['recorded_s']:g} s recorded, "
        f"{len(description['gaps'])} gaps, {description['annotations']} annotations, "
        f"{description['triggers']} triggers",
        f"{'Channel':<24}{'Rate (Hz)':>10}{'Samples':>12}{'SD':>12}  Unit",
    ]
    for channel in description["channels"]:
        sd = "none" if channel["sd"] is None else f"{channel['sd']:.4g}"
        lines.append(
            f"{channel['name']:<24}{channel['rate_hz']:>10g}{channel['samples']:>12}"
            f"{sd:>12}  {channel['unit']}{' (assumed)' if channel['unit_is_assumed'] else ''}"
        )
    if description["default_channel"]:
        lines.append(f"Default channel: {description['default_channel']}")
    lines += [f"Warning: {warning}" for warning in description["warnings"]]
    return "\n".join(lines)


def marks(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    epoch: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The epoch length of a stage list.")
    ] = None,
    codes: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="aasm, rk, dreams, ucddb, or '0=W;1=N1;...'."),
    ] = None,
    recording: Annotated[
        Path | None,
        typer.Option(
            "--recording",
            metavar="RECORDING",
            help="The recording that the marks belong to. It places clock times and samples, "
            "and picks its part of a file that covers several.",
        ),
    ] = None,
    rate: RateOption = None,
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="CHOICE",
            help="How to read an ambiguous file, as in 'stage=rater_a' or 'onset=1;unit=samples'.",
        ),
    ] = None,
) -> None:
    """Print a file of marks or stages as a marks table."""
    from eegcore.formats.marks.checks import marks_of_recording, misfits
    from eegcore.formats.marks.reading import options_for, read_mark_file
    from eegcore.formats.marks.writing import marks_table
    from eegcore.formats.signals.reading import read_recording

    source = read_recording(recording, rate_hz=rate) if recording else None
    options = options_for(source, epoch, codes)
    options = replace(options, column_choice=columns, rate_hz=options.rate_hz or rate)
    try:
        read = read_mark_file(file, options)
    except NeedsAnswerError as error:
        raise error.with_cure(_FLAGS) from None
    found, warnings = read.marks, list(read.warnings)
    if recording and source:
        found = marks_of_recording(found, recording.absolute())
        warnings += misfits(found, source.spans, file.name)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(marks_table(found.with_fields(scorer=read.scorer) if read.scorer else found), end="")
