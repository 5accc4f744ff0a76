"""Judging channels by short pieces of their signal, so that a faulty one is not the default."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.data.channel import Channel

_PIECES = 20
_PIECE_S = 2.0
_COMPARED_CHANNELS = 8
# A saturated amplifier leaves at least this fraction of a piece at its two extreme values.
_CLIPPED_FRACTION = 0.3
_USUAL_SD_UV = (2.0, 120.0)
_MAX_SD_RATIO = 4.0
_MIN_LIVE_RATIO = 0.7
_MAX_MAINS_FRACTION = 0.8
_MAINS_HZ = (50.0, 60.0)


@dataclass(frozen=True)
class Probe:
    """What pieces from all through a channel show. The medians are over the live pieces."""

    live_fraction: float
    sd: float
    mains_fraction: float

    @property
    def is_dead(self) -> bool:
        """Whether the signal is flat, missing or saturated nearly throughout."""
        return self.live_fraction < 0.1

    @property
    def is_faultless(self) -> bool:
        """Whether the signal is sound whatever the other channels are like."""
        low, high = _USUAL_SD_UV
        is_live = self.live_fraction >= _MIN_LIVE_RATIO
        return is_live and low < self.sd < high and self.mains_fraction <= _MAX_MAINS_FRACTION


def probe(channel: Channel) -> Probe:
    """Read a few seconds at even steps. The cost does not grow with the recording's length."""
    length = min(max(round(_PIECE_S * channel.rate_hz), 16), channel.samples)
    firsts = np.unique(np.linspace(0, channel.samples - length, _PIECES).astype(int))
    pieces = [channel.read(first, first + length) for first in firsts.tolist()]
    live = [_detrended(piece) for piece in pieces if _is_live(piece)]
    if not live:
        return Probe(0.0, 0.0, 0.0)
    return Probe(
        live_fraction=len(live) / len(pieces),
        sd=float(np.median([piece.std() for piece in live])),
        mains_fraction=float(np.median([_mains_fraction(x, channel.rate_hz) for x in live])),
    )


def _is_live(piece: Floats) -> bool:
    present = piece[np.isfinite(piece)]
    if len(present) <= len(piece) / 2:
        return False
    at_extremes = (present == present.min()) | (present == present.max())
    return bool(at_extremes.mean() < _CLIPPED_FRACTION)


def _detrended(piece: Floats) -> Floats:
    """Take out the offset and drift of a DC amplifier, and put zeros for missing samples."""
    positions = np.flatnonzero(np.isfinite(piece))
    slope, offset = np.polyfit(positions, piece[positions], 1)
    return np.nan_to_num(piece - slope * np.arange(len(piece)) - offset, posinf=0.0, neginf=0.0)


def _mains_fraction(piece: Floats, rate_hz: float) -> float:
    power = np.abs(np.fft.rfft(piece * np.hanning(len(piece)))) ** 2
    frequencies_hz = np.fft.rfftfreq(len(piece), 1 / rate_hz)
    is_mains = np.abs(frequencies_hz[:, None] - _MAINS_HZ).min(axis=1) <= 1.5
    return float(power[is_mains].sum() / power.sum()) if power.any() else 0.0


def first_sound_channel(candidates: Sequence[Channel]) -> Channel:
    """The first candidate that shows no fault beside the others, or else the first live one."""
    if len(candidates) == 1 or probe(candidates[0]).is_faultless:
        return candidates[0]
    probed = ((channel, probe(channel)) for channel in candidates)
    live = list(islice((pair for pair in probed if not pair[1].is_dead), _COMPARED_CHANNELS))
    peers = [result for _, result in live]
    for channel, result in live:
        if not _is_faulty(result, peers):
            return channel
    return live[0][0] if live else candidates[0]


def _is_faulty(result: Probe, peers: Sequence[Probe]) -> bool:
    """Every test is against the other channels, since the unit may be wrong for all of them."""
    if result.live_fraction < _MIN_LIVE_RATIO * max(peer.live_fraction for peer in peers):
        return True
    cleanest = min(peer.mains_fraction for peer in peers)
    if result.mains_fraction > _MAX_MAINS_FRACTION > 2 * cleanest:
        return True
    low, high = _USUAL_SD_UV
    if low < result.sd < high:
        return False
    sizes = [peer.sd for peer in peers]
    typical = float(np.median([size for size in sizes if low < size < high] or sizes))
    return not typical / _MAX_SD_RATIO <= result.sd <= typical * _MAX_SD_RATIO
