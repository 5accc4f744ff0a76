"""The measurements that a search for seizures may try, as genes."""

from typing import NamedTuple

import numpy as np

from eegcore.evolution.genes import Gene, Leaf, pick
from eegcore.features.measurements.spectrogram import (
    FREQUENCIES_HZ,
    MAX_WINDOW_S,
    SpectralMeasurement,
    SpectralQuantity,
)

_DRAWN_QUANTITIES: tuple[SpectralQuantity, ...] = (
    "power",
    "power",
    "power",
    "sustained_power",
    "fluctuation",
    "rhythmicity",
    "frequency",
    "frequency_change",
)
_WINDOWS_S = (4, 6, 8, 12, MAX_WINDOW_S)


class SpectralGenes(NamedTuple):
    """A leaf of the search, by the names of its genes. Each runs from 0 to 1."""

    quantity: float
    edge: float
    other_edge: float
    window: float
    reference: float
    reference_edge: float
    other_reference_edge: float


SPECTRAL_GENES = tuple(
    Gene(name, {"quantity": None, "reference": None, "window": 0.2}.get(name, 0.06))
    for name in SpectralGenes._fields
)


def decode_spectral(leaf: Leaf) -> tuple[SpectralMeasurement, ...]:
    """Return a measurement, or two whose difference is a log ratio of bands."""
    genes = SpectralGenes(*leaf)
    quantity = pick(_DRAWN_QUANTITIES, genes.quantity)
    window_s = pick(_WINDOWS_S, genes.window)

    def measurement(band_hz: tuple[float, float], against_quiet: bool) -> SpectralMeasurement:
        return SpectralMeasurement(
            quantity=quantity,
            low_hz=band_hz[0],
            high_hz=band_hz[1],
            window_s=window_s,
            against_quiet=against_quiet,
        )

    band_hz = _band_hz(genes.edge, genes.other_edge)
    reference_hz = _band_hz(genes.reference_edge, genes.other_reference_edge)
    if quantity == "power" and genes.reference >= 0.5 and reference_hz != band_hz:
        return measurement(band_hz, False), measurement(reference_hz, False)
    depends_on_gain = quantity in ("power", "sustained_power")
    return (measurement(band_hz, depends_on_gain or genes.reference < 0.5),)


def _band_hz(*edges: float) -> tuple[float, float]:
    """Genes are spread evenly over the octaves, and edges lie on the spectrum's bins."""
    lowest_hz, highest_hz = float(FREQUENCIES_HZ[0]), float(FREQUENCIES_HZ[-1])
    edges_hz = lowest_hz * (highest_hz / lowest_hz) ** np.sort(edges)
    low_hz, high_hz = (np.round(edges_hz * 2) / 2).tolist()
    low_hz = min(low_hz, highest_hz - 1.5)
    return low_hz, max(high_hz, low_hz + 1.5)
