"""Frequency bands, each defined once.

New code takes the conventional bands. The `V1_` tables belong to the feature sets of detector
format 1: stored detectors were fitted to those edges, so their numbers must never change.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class Band(NamedTuple):
    """A range of frequencies, which includes `low_hz` and stops short of `high_hz`."""

    low_hz: float
    high_hz: float

    @property
    def text(self) -> str:
        """The range as people write it, such as `11–16 Hz`."""
        return f"{self.low_hz:g}–{self.high_hz:g} Hz"


def _table(**bands: Band) -> Mapping[str, Band]:
    return MappingProxyType(bands)


DELTA = Band(0.5, 4.0)
THETA = Band(4.0, 8.0)
ALPHA = Band(8.0, 13.0)
# The band of sleep spindles, which overlaps alpha and beta.
SIGMA = Band(11.0, 16.0)
BETA = Band(13.0, 30.0)
# It stops short of the mains frequencies.
GAMMA = Band(30.0, 45.0)
# The sensorimotor rhythm, which has the frequencies of alpha.
MU = ALPHA

CONVENTIONAL_BANDS = _table(
    delta=DELTA, theta=THETA, alpha=ALPHA, sigma=SIGMA, beta=BETA, gamma=GAMMA
)

MAINS_HZ = (50.0, 60.0)

# The feature set `waveforms`.
V1_WAVEFORM_BANDS = _table(
    slow=Band(0.4, 2.0),
    delta=Band(2.0, 4.5),
    theta=Band(4.5, 8.0),
    alpha=Band(8.0, 11.0),
    sigma=Band(11.0, 16.0),
    beta=Band(16.5, 23.0),
)

# The feature set `epochs`.
V1_EPOCH_BANDS = _table(
    slow=Band(0.5, 2.0),
    delta=Band(2.0, 4.0),
    theta=Band(4.0, 8.0),
    alpha=Band(8.0, 11.5),
    sigma=Band(11.5, 16.0),
    beta=Band(16.0, 25.0),
    gamma=Band(25.0, 40.0),
)

# The feature set `relative-bands`, whose edges are those of Jo (2009).
V1_RELATIVE_BANDS = _table(
    delta=Band(1.0, 4.0),
    theta=Band(4.0, 7.5),
    alpha=Band(7.5, 12.0),
    sigma=Band(12.0, 14.0),
    beta=Band(16.0, 25.0),
)

# The feature set `spectra-and-space`. Its top band includes both mains frequencies.
V1_TRIAL_BANDS = _table(
    delta=Band(0.5, 4.0),
    theta=Band(4.0, 8.0),
    alpha=Band(8.0, 13.0),
    beta=Band(13.0, 20.0),
    high_beta=Band(20.0, 30.0),
    gamma=Band(30.0, 45.0),
    fast=Band(45.0, 70.0),
)

# The bands in which `spectra-and-space` fits common spatial patterns.
V1_SPATIAL_BANDS = _table(broad=Band(8.0, 30.0), mu=Band(8.0, 13.0), beta=Band(13.0, 30.0))
