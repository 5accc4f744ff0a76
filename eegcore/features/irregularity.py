"""How unsteady, rhythmic or spiky a window is."""

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.features.measures import TINY, Column, Spectra

_TOLERANCE_SD = 0.2
_MAX_OFFSETS = 100


def steadiness_columns(spectra: Spectra, band: str, edges: tuple[float, float]) -> list[Column]:
    powers = np.log(spectra.in_pieces(*edges))
    quiet = np.percentile(powers, 25, axis=1)
    return [
        Column(
            f"{band}_unsteadiness",
            f"SD of log {band} power from second to second",
            band,
            "unsteadiness",
            powers.std(axis=1),
        ),
        Column(
            f"{band}_sustained",
            f"log {band} power in the quieter seconds",
            band,
            "sustained",
            quiet,
        ),
    ]


def rhythmicity_column(spectra: Spectra) -> Column:
    """The spectrum is tilted first, since its fall with frequency would hide a rhythm."""
    inside = (spectra.frequencies_hz >= 2) & (spectra.frequencies_hz < 30)
    tilted = spectra.densities.mean(axis=1)[:, inside] * spectra.frequencies_hz[inside] + TINY
    height = np.log(tilted.max(axis=1) / tilted.mean(axis=1))
    return Column(
        "rhythmicity", "log height of the strongest rhythm", "shape", "rhythmicity", height
    )


def spikiness_columns(samples: Floats) -> list[Column]:
    values, slopes = (_standardised(own) for own in (samples, np.diff(samples)))
    measures = {
        "slope_skewness": (
            "size of the slope's skewness",
            np.abs((slopes * slopes * slopes).mean(axis=1)),
        ),
        "spikiness": (
            "log ratio of SD to median amplitude",
            -np.log(np.median(np.abs(values), axis=1) + 1e-6),
        ),
        "slope_spikiness": (
            "log ratio of SD to median slope",
            -np.log(np.median(np.abs(slopes), axis=1) + 1e-6),
        ),
        "sample_entropy": ("sample entropy", _sample_entropy(values, 1)),
        "slow_sample_entropy": ("sample entropy at every third sample", _sample_entropy(values, 3)),
    }
    return [Column(name, meaning, "shape", name, own) for name, (meaning, own) in measures.items()]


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
