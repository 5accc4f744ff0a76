"""Checking the signals: flat or clipped channels, and recordings unlike the rest of the study."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eegcore.data import Recording, Spans
from eegcore.data.arrays import Floats
from eegcore.data.electrodes import derivation, electrode
from eegcore.data.errors import listing
from eegcore.data.recording import MICROVOLT
from eegcore.dataset.selection import ChannelSelection
from eegcore.training.problems import LEAVE_OUT, Cure, Problem, warning

_PIECE_S = 2.0
# The pieces are shared among the channels, so that a dense cap takes no longer.
_PIECES, _MIN_PIECES_A_CHANNEL = 200, 8
_FLAT_RANGE = 0.01
_AT_LIMITS = 0.05
_MAX_FAULTY = 0.15
# Seizures and intracranial EEG reach some 20 times the usual amplitude.
_MAX_GAIN_RATIO = 50.0
# A file that admits to an unknown unit has been warned of already, unless it is far out.
_MAX_RATIO_ACROSS_UNITS = 500.0
_UNIT_FOR_FACTOR = {6: "V", 3: "mV", -3: "nV"}
_REGIONS = {"Fp": "frontal", "AF": "frontal", "FC": "central", "CP": "central", "PO": "posterior"}
_REGIONS |= {"F": "frontal", "C": "central", "T": "temporal", "P": "posterior", "O": "posterior"}


@dataclass(frozen=True)
class SignalSummary:
    """`flat` and `clipped` give the fraction of the scored time for each faulty channel.

    The other fields describe the first channel. `site` is its kind or scalp region, or None if
    that is not known or there are several EEG channels.
    """

    flat: Mapping[str, float]
    clipped: Mapping[str, float]
    label: str
    site: str | None
    sd: float
    is_microvolts: bool
    unit_is_assumed: bool


def summarise_signal(selection: ChannelSelection, scored: Spans) -> SignalSummary | None:
    recording, labels = selection.recording.source, list(selection.channels.values())
    scored &= selection.recording.spans
    if not isinstance(recording, Recording) or not scored:
        return None
    starts_s = _spread(scored, max(_PIECES // len(labels), _MIN_PIECES_A_CHANNEL))
    flat, clipped, sds = {}, {}, []
    for label in labels:
        pieces = [recording.read(label, start_s, start_s + _PIECE_S) for start_s in starts_s]
        flat_fraction, clipped_fraction, sd = _judged(pieces)
        sds.append(sd)
        # A few pieces say little, so more of them must be faulty.
        limit = max(_MAX_FAULTY, min(3 / len(pieces), 0.5))
        if flat_fraction > limit:
            flat[label] = flat_fraction
        if clipped_fraction > limit:
            clipped[label] = clipped_fraction
    first = recording.channel(labels[0])
    return SignalSummary(
        flat=flat,
        clipped=clipped,
        label=labels[0],
        site=_site(recording, labels),
        sd=float(np.median(sds)) if len(labels) > 3 else sds[0],
        is_microvolts=first.unit == MICROVOLT,
        unit_is_assumed=first.unit_is_assumed,
    )


def _spread(spans: Spans, count: int) -> list[float]:
    """Return the starts of at most `count` pieces, at even steps through the spans."""
    starts_s = [
        np.arange(start, max(end - _PIECE_S, start) + 1e-6, _PIECE_S) for start, end in spans
    ]
    every = np.concatenate(starts_s)
    return list(every[np.unique(np.linspace(0, len(every) - 1, count).astype(int))].tolist())


def _judged(pieces: list[Floats]) -> tuple[float, float, float]:
    """Return the fractions of flat and of clipped pieces, and the median SD of the others."""
    present = [piece[np.isfinite(piece)] for piece in pieces]
    ranges = np.array([np.ptp(piece) if len(piece) else 0.0 for piece in present])
    is_live = ranges > _FLAT_RANGE * np.percentile(ranges, 75)
    live = [piece for piece, keep in zip(present, is_live, strict=True) if keep]
    if not live:
        return 1.0, 0.0, 0.0
    low, high = min(piece.min() for piece in live), max(piece.max() for piece in live)
    clipped = 0
    for piece in live:
        at_limits = int(np.count_nonzero((piece == low) | (piece == high)))
        clipped += at_limits > max(_AT_LIMITS * len(piece), 3)
    sd = float(np.median([piece.std() for piece in live]))
    return 1 - len(live) / len(pieces), clipped / len(pieces), sd


def _site(recording: Recording, labels: list[str]) -> str | None:
    kinds = [recording.kind_of(label) for label in labels]
    if kinds.count("eeg") > 1 or kinds[0] == "unknown":
        return None
    if kinds[0] != "eeg":
        return kinds[0].upper() if kinds[0] != "other" else "not EEG"
    name = electrode(derivation(labels[0]).active) or ""
    return _REGIONS.get(name[:2]) or _REGIONS.get(name[:1])


def signal_problems(signals: Mapping[str, SignalSummary]) -> list[Problem]:
    """`signals` are by recording."""
    problems = []
    for name, signal in signals.items():
        for fault, fractions in (("flat", signal.flat), ("clipped", signal.clipped)):
            if fractions:
                message = (
                    f"The signal of '{name}' is {fault} in {listing(fractions)} for about "
                    f"{max(fractions.values()):.0%} of the scored time. Name another in the "
                    "channel column, or leave the recording out."
                )
                problems.append(warning(fault, name, message, LEAVE_OUT))
    return problems + _mixed_units(signals)


def mixed_sites(signals: Mapping[str, SignalSummary]) -> list[Problem]:
    sites = Counter(signal.site for signal in signals.values() if signal.site)
    if len(sites) < 2:
        return []
    usual = sites.most_common(1)[0][0]
    usual_label = next(signal.label for signal in signals.values() if signal.site == usual)
    problems = []
    for site in sites.keys() - {usual}:
        names = [name for name, signal in signals.items() if signal.site == site]
        message = (
            f"The channels are mixed: '{signals[names[0]].label}' ({site}) or the like is used in "
            f"{listing(names)}, but '{usual_label}' ({usual}) in others. Name comparable ones in "
            "the channel column."
        )
        problems.append(warning("mixed_channels", names[0] if len(names) == 1 else None, message))
    return sorted(problems, key=lambda problem: problem.message)


def _mixed_units(signals: Mapping[str, SignalSummary]) -> list[Problem]:
    live = {name: signal for name, signal in signals.items() if signal.sd > 0}
    if len(live) < 2:
        return []
    # Of the two middle recordings, the one nearer to the amplitude of EEG in µV is taken as right.
    by_size = sorted(live.values(), key=lambda signal: signal.sd)
    middle = by_size[(len(by_size) - 1) // 2 : len(by_size) // 2 + 1]
    usual = min(middle, key=lambda signal: abs(np.log(signal.sd / 20)))
    problems = []
    for name, signal in live.items():
        ratio = usual.sd / signal.sd
        are_alike = signal.is_microvolts == usual.is_microvolts
        if max(ratio, 1 / ratio) < (_MAX_GAIN_RATIO if are_alike else _MAX_RATIO_ACROSS_UNITS):
            continue
        message = (
            f"The amplitude of '{name}' is about {signal.sd:.2g}, and that of the other recordings "
            f"{usual.sd:.2g}, so their units differ. Give the true unit in the signal_unit column."
        )
        problems.append(warning("mixed_units", name, message, _unit_cure(signal, ratio)))
    return problems


def _unit_cure(signal: SignalSummary, ratio: float) -> Cure | None:
    """Only numbers that were taken as µV show which unit they are in."""
    unit = _UNIT_FOR_FACTOR.get(3 * round(float(np.log10(ratio)) / 3))
    if unit is None or not signal.unit_is_assumed:
        return None
    return Cure(title=f"Read it as {unit}", action="set_column", name="signal_unit", value=unit)
