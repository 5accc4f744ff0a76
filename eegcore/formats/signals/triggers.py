"""Marks from trigger channels: one for each change to a code other than the resting one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data import Channel, Mark, Marks, Spans
from eegcore.data.arrays import Floats, Ints
from eegcore.formats import limits
from eegcore.formats.signals.embedded_marks import FoundMarks
from eegcore.formats.signals.pauses import elapsed_s

_TRIGGER_LABEL = re.compile(r"(status|trig(gers?)?|trg|stim?|stimulus)([ _-]?(channel|\d+))?", re.I)
# Neuromag records each line alone, and their sum in one of these.
_SUM_OF_LINES = ("STI101", "STI 014", "STI014")
_CHUNK_SAMPLES = 1 << 20
# BioSemi keeps the amplifier's own state in the bits above these.
_CODE_BITS = 0xFFFF
# A code that is held for less time is a pulse, whose length means nothing.
_PULSE_S = 0.25


@dataclass(frozen=True)
class TriggerChannel:
    """`scale` is the gain and offset from stored integers to its values, where there is one."""

    channel: Channel
    scale: tuple[float, float] | None = None
    is_biosemi: bool = False


def is_trigger_label(label: str) -> bool:
    """Whether a label is a usual one for a channel of trigger codes."""
    return _TRIGGER_LABEL.fullmatch(label.strip()) is not None


def read_triggers(triggers: Sequence[TriggerChannel], spans: Spans) -> FoundMarks:
    """Each mark's label is its code, after its channel's label where several give marks."""
    sums = [trigger for trigger in triggers if trigger.channel.label in _SUM_OF_LINES]
    by_channel: dict[str, list[Mark]] = {}
    warnings = []
    for trigger in sums[:1] or triggers:
        marks = _marks(trigger, spans)
        if marks is None:
            warnings.append(
                f"The channel '{trigger.channel.label}' does not hold steady trigger codes, "
                "so it gives no marks."
            )
        elif marks:
            by_channel[trigger.channel.label] = marks
    found = []
    for label, marks in by_channel.items():
        prefix = f"{label}/" if len(by_channel) > 1 else ""
        found += [Mark(mark.onset_s, mark.duration_s, prefix + mark.label) for mark in marks]
    return FoundMarks(Marks(found), tuple(warnings))


def _marks(trigger: TriggerChannel, spans: Spans) -> list[Mark] | None:
    channel = trigger.channel
    if not channel.usable or not channel.samples:
        return []
    runs = _runs(channel)
    codes = None if runs is None else _codes(runs[1], trigger)
    if runs is None or codes is None:
        return None
    is_new = np.r_[True, np.diff(codes) != 0]
    firsts, codes = runs[0][is_new], codes[is_new]
    lengths = np.diff(firsts, append=channel.samples)
    resting = _resting_code(codes, lengths)
    is_trigger = (codes != resting) & (codes != 0)
    # Without a rest between codes, the first is only what was left from before the recording.
    is_trigger[0] &= bool((codes == resting).any())
    onsets_s = elapsed_s(spans, firsts[is_trigger] / channel.rate_hz)
    held_s = lengths[is_trigger] / channel.rate_hz
    durations_s = np.where(held_s < _PULSE_S, 0.0, held_s)
    labels = map(str, codes[is_trigger].tolist())
    return list(map(Mark, onsets_s.tolist(), durations_s.tolist(), labels))


def _runs(channel: Channel) -> tuple[Ints, Floats] | None:
    """The first sample and the value of each run, or None if the value hardly ever holds still."""
    max_runs = min(max(channel.samples // 3, 50), 2 * limits.MARKS)
    firsts, values = [], []
    last, count = np.nan, 0
    for start in range(0, channel.samples, _CHUNK_SAMPLES):
        chunk = np.nan_to_num(channel.read(start, min(start + _CHUNK_SAMPLES, channel.samples)))
        changes = np.flatnonzero(np.diff(chunk, prepend=last) != 0)
        count += len(changes)
        if count > max_runs:
            return None
        firsts.append(start + changes)
        values.append(chunk[changes])
        last = chunk[-1]
    return np.concatenate(firsts), np.concatenate(values)


def _codes(values: Floats, trigger: TriggerChannel) -> Ints | None:
    """Writers put codes either in the scaled values or, as BioSemi does, in the stored integers."""
    gain, offset = trigger.scale or (1e-3, 0.0)
    codes = np.round(values)
    is_whole = np.abs(values - codes).max() <= 1.01 * abs(gain)
    if trigger.scale and not (is_whole and len(np.unique(codes)) == len(np.unique(values))):
        codes = np.round((values - offset) / gain)
    elif not is_whole:
        return None
    whole = codes.astype(np.int64)
    if trigger.is_biosemi:
        whole &= _CODE_BITS
        # With a cable of eight lines, the eight inputs above them stay high.
        if ((whole >> 8) == 0xFF).all():
            whole &= 0xFF
    return whole


def _resting_code(codes: Ints, lengths: Ints) -> int:
    """0, unless the channel returns to some other code after nearly every trigger."""
    distinct, positions = np.unique(codes, return_inverse=True)
    samples = np.bincount(positions, weights=lengths)
    usual = int(samples.argmax())
    is_rest = samples[usual] > 0.8 * lengths.sum() and (positions == usual).mean() >= 0.4
    return int(distinct[usual]) if is_rest and 0 not in distinct else 0
