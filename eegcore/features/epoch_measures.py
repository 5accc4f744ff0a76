"""Measures of sleep epochs, from `samples[epoch, time]` at 100 Hz or from a wavelet table.

A wavelet table has the energy and entropy of each level of a five-level db4 transform, and the
relative power of five bands. Public tables of that kind cover many more subjects than the raw EEG
at hand does. Their columns are computed here from any channel, so one stager serves both.
"""

from collections.abc import Mapping

import numpy as np
import pywt

from eegcore.data.arrays import Floats
from eegcore.data.bands import ALPHA, BETA, DELTA, GAMMA, SIGMA, THETA, Band
from eegcore.features import wavelets
from eegcore.features.epoch_samples import RATE_HZ
from eegcore.features.measures import TINY, Column, Spectra, shape_columns

# The `statistic` of a measure that grows with the amplifier's gain. All others are free of it.
POWER = "power"

_LEVELS = {level.name: level for level in wavelets.levels(RATE_HZ, 5)}
_BANDS = {"delta": DELTA, "theta": THETA, "alpha": ALPHA, "beta": BETA, "gamma": GAMMA}
WAVELET_TABLE_COLUMNS = (
    *(f"energy_{level}" for level in _LEVELS),
    *(f"entropy_{level}" for level in _LEVELS),
    *(f"share_{band}" for band in _BANDS),
)

_LEVEL_RATIOS = (("A5", "D5"), ("D5", "D4"), ("D4", "D3"), ("D3", "D2"), ("D2", "D1"), ("D4", "D2"))
_BAND_RATIOS = (
    ("alpha", "theta"),
    ("beta", "alpha"),
    ("gamma", "beta"),
    ("beta", "theta"),
    ("delta", "beta"),
    ("gamma", "theta"),
)
# Drift and muscle dominate the outer levels, so relative energy is taken of the inner ones.
_INNER_LEVELS = ("D2", "D3", "D4", "D5")
# A channel sampled at 50 Hz has no gamma, whose logarithm would be meaningless.
_MIN_GAMMA_TO_BETA = 0.01
_SLOW, _FAST, _RAPID, _TONE = Band(0.5, 2), Band(17, 30), Band(2, 6), Band(15, 45)
_SHAPES = ("hjorth_complexity", "kurtosis", "slope_kurtosis", "permutation_entropy")


def wavelet_table(samples: Floats, spectra: Spectra) -> dict[str, Floats]:
    """The columns of a wavelet table, by the names in `WAVELET_TABLE_COLUMNS`."""
    coefficients = {}
    approximation = samples
    for number in range(1, len(_LEVELS)):
        approximation, coefficients[f"D{number}"] = pywt.dwt(approximation, "db4", axis=1)
    coefficients["A5"] = approximation

    table = {}
    for level, values in coefficients.items():
        squares = np.square(values) + np.float32(TINY)
        energy = squares.sum(axis=1).astype(float)
        table[f"energy_{level}"] = energy
        weighted_logs = np.einsum("ij,ij->i", squares, np.log(squares))
        table[f"entropy_{level}"] = np.log(energy) - weighted_logs / energy
    density = spectra.densities.mean(axis=1).astype(float) + TINY
    for name, band in _BANDS.items():
        # The tables' bands include both edges.
        inside = (spectra.frequencies_hz >= band.low_hz) & (spectra.frequencies_hz <= band.high_hz)
        table[f"share_{name}"] = density[:, inside].sum(axis=1) / density.sum(axis=1)
    return table


def wavelet_measures(table: Mapping[str, Floats]) -> list[Column]:
    """Log powers, ratios and entropies, from the columns of a wavelet table."""
    energy = {level: _log(table[f"energy_{level}"]) for level in _LEVELS}
    inner = _log(np.sum([table[f"energy_{level}"] for level in _INNER_LEVELS], axis=0))
    power = {band: _log(table[f"share_{band}"]) for band in _BANDS}
    power["gamma"] = np.maximum(power["gamma"], power["beta"] + np.log(_MIN_GAMMA_TO_BETA))

    columns = []
    for name, level in _LEVELS.items():
        words = f"wavelet level {level.label}"
        entropy_words = f"steadiness (entropy) of {words}"
        relative_words = f"log energy of {words} relative to 1.6–25 Hz"
        columns += [
            Column(f"{name}_power", f"log energy of {words}", name, POWER, energy[name]),
            Column(f"{name}_relative", relative_words, name, "relative", energy[name] - inner),
            Column(f"{name}_entropy", entropy_words, name, "entropy", table[f"entropy_{name}"]),
        ]
    for upper, lower in _LEVEL_RATIOS:
        words = f"log ratio of energy in {_LEVELS[upper].label} to {_LEVELS[lower].label}"
        ratio = energy[upper] - energy[lower]
        columns.append(Column(f"{upper}_to_{lower}", words, upper, "ratio", ratio))
    for upper, lower in _BAND_RATIOS:
        words = f"log ratio of {upper} ({_BANDS[upper].text}) to {lower} ({_BANDS[lower].text})"
        ratio = power[upper] - power[lower]
        columns.append(Column(f"{upper}_to_{lower}", words, upper, "ratio", ratio))
    # A level and a band that nearly coincide differ by what lies at their edges.
    for name, level_name, band, words in (
        ("sigma_tilt", "D2", "beta", "how far beta power leans towards the spindle band"),
        ("alpha_tilt", "D3", "alpha", "how far alpha power leans towards theta"),
    ):
        tilt = (energy[level_name] - energy["D4"]) - (power[band] - power["theta"])
        columns.append(Column(name, words, level_name, "ratio", tilt))
    return columns


def waveform_measures(samples: Floats, spectra: Spectra) -> list[Column]:
    """What a wavelet table lacks: the spindle band, bursts, and the shape of the waves."""
    sigma = _log(spectra.power(*SIGMA))
    columns = []
    for name, band in (("theta", THETA), ("high_beta", _FAST)):
        words = f"log ratio of sigma ({SIGMA.text}) to {band.text}"
        ratio = sigma - _log(spectra.power(*band))
        columns.append(Column(f"sigma_to_{name}", words, "sigma", "ratio", ratio))
    for name, band in (("slow", _SLOW), ("sigma", SIGMA), ("gamma", GAMMA)):
        columns += _median_and_bursts(spectra, name, band)
    shapes = shape_columns(samples.astype(float), RATE_HZ)
    return columns + [column for column in shapes if column.name in _SHAPES]


def eye_measures(spectra: Spectra) -> list[Column]:
    return _median_and_bursts(spectra, "slow", _SLOW) + _median_and_bursts(spectra, "rapid", _RAPID)


def muscle_measures(spectra: Spectra) -> list[Column]:
    return _median_and_bursts(spectra, "tone", _TONE)


def _median_and_bursts(spectra: Spectra, name: str, band: Band) -> list[Column]:
    """Spindles, K-complexes and eye movements are bursts, which an epoch's mean power hides."""
    median, peak = _log(np.percentile(spectra.in_pieces(*band), [50, 95], axis=1))
    words = f"{name} ({band.text})"
    burst_words = f"log ratio of peak to median power of {words}"
    return [
        Column(f"{name}_power", f"log median power of {words}", name, POWER, median),
        Column(f"{name}_bursts", burst_words, name, "bursts", peak - median),
    ]


def _log(values: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(values, TINY)))
