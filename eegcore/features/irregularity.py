"""How unsteady, rhythmic or spiky a window is."""

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.data.bands import Band
from eegcore.features.measures import TINY, Column, Spectra, shape_column

_TOLERANCE_SD = 0.2
_MAX_OFFSETS = 100


def steadiness_columns(spectra: Spectra, band: str, edges: tuple[float, float]) -> list[Column]:
    powers = np.log(spectra.in_pieces(*edges))
    quiet = np.percentile(powers, 25, axis=1)
    words = f"{band} ({Band(*edges).text})"
    variation = f"SD of log {words} power from second to second"
    sustained = f"log {words} power in the quieter seconds"
    return [
        Column(f"{band}_unsteadiness", variation, band, "unsteadiness", powers.std(axis=1)),
        Column(f"{band}_sustained", sustained, band, "sustained", quiet),
    ]


def rhythmicity_column(spectra: Spectra) -> Column:
    """The spectrum is tilted first, since its fall with frequency would hide a rhythm."""
    inside = (spectra.frequencies_hz >= 2) & (spectra.frequencies_hz < 30)
    tilted = spectra.densities.mean(axis=1)[:, inside] * spectra.frequencies_hz[inside] + TINY
    height = np.log(tilted.max(axis=1) / tilted.mean(axis=1))
    return shape_column("rhythmicity", "log height of the strongest rhythm", height)


def spikiness_columns(samples: Floats) -> list[Column]:
    values, slopes = _standardised(samples), _standardised(np.diff(samples))
    slope_skewness = np.abs((slopes * slopes * slopes).mean(axis=1))
    return [
        shape_column("slope_skewness", "absolute skewness of the slope", slope_skewness),
        shape_column("spikiness", "log ratio of SD to median amplitude", _spikiness(values)),
        shape_column("slope_spikiness", "log ratio of SD to median slope", _spikiness(slopes)),
        shape_column("sample_entropy", "sample entropy", _sample_entropy(values, 1)),
        shape_column(
            "slow_sample_entropy",
            "sample entropy at every third sample",
            _sample_entropy(values, 3),
        ),
    ]


def _spikiness(standardised: Floats) -> Floats:
    return np.asarray(-np.log(np.median(np.abs(standardised), axis=1) + 1e-6))


def _standardised(samples: Floats) -> Floats:
    centred = samples - samples.mean(axis=1, keepdims=True)
    return np.asarray(centred / (centred.std(axis=1, keepdims=True) + TINY), dtype=np.float32)


def _sample_entropy(values: Floats, lag: int) -> Floats:
    """From pairs at a hundred offsets rather than all, which keeps the cost linear."""
    count = values.shape[1]
    pairs, triples = np.ones(len(values)), np.ones(len(values))
    for offset in np.unique(np.linspace(count // 20 + 1, count // 2, _MAX_OFFSETS).astype(int)):
        is_near = np.abs(values[:, offset:] - values[:, :-offset]) < _TOLERANCE_SD
        match = is_near[:, : -2 * lag] & is_near[:, lag:-lag]
        pairs += np.count_nonzero(match, axis=1)
        triples += np.count_nonzero(match & is_near[:, 2 * lag :], axis=1)
    return np.log(pairs / triples)
