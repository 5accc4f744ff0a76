"""Spectral and shape measures of whole windows, as `samples[window, time]`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import entr

from eegcore.data.arrays import Floats
from eegcore.data.bands import Band
from eegcore.features import wavelets

TINY = 1e-30


@dataclass(frozen=True)
class Column:
    """An input's description, as in `Input`, and its value in each window."""

    name: str
    meaning: str
    level: str
    statistic: str
    values: Floats


@dataclass(frozen=True)
class Spectra:
    """`densities[window, piece, frequency]` in µV²/Hz, from half-overlapping Hann pieces.

    Stored detectors were fitted to exactly these numbers. They differ from those of
    `scipy.signal.spectrogram` in the taper, which here has no zeros at its ends.
    """

    frequencies_hz: Floats
    densities: Floats

    @classmethod
    def of(cls, samples: Floats, rate_hz: float, piece_s: float) -> "Spectra":
        length = min(round(piece_s * rate_hz), samples.shape[1])
        pieces = np.lib.stride_tricks.sliding_window_view(samples, length, axis=1)
        pieces = pieces[:, :: max(length // 2, 1)]
        taper = np.hanning(length + 2)[1:-1]
        tapered = ((pieces - pieces.mean(axis=2, keepdims=True)) * taper).astype(np.float32)
        size = max(length, round(piece_s * rate_hz))
        spectrum = fft.rfft(tapered, size)
        densities = (spectrum.real**2 + spectrum.imag**2) * (2 / (rate_hz * (taper @ taper)))
        return cls(fft.rfftfreq(size, 1 / rate_hz), densities)

    def in_pieces(self, low_hz: float, high_hz: float) -> Floats:
        """The band's power in µV², as `power[window, piece]`."""
        inside = (self.frequencies_hz >= low_hz) & (self.frequencies_hz < high_hz)
        return np.asarray(self.densities @ (inside * self.frequencies_hz[1]) + TINY)

    def power(self, low_hz: float, high_hz: float) -> Floats:
        return np.asarray(self.in_pieces(low_hz, high_hz).mean(axis=1))

    def entropy(self, low_hz: float, high_hz: float) -> Floats:
        inside = (self.frequencies_hz >= low_hz) & (self.frequencies_hz < high_hz)
        mean = self.densities.mean(axis=1)[:, inside] + TINY
        return np.asarray(
            entr(mean / mean.sum(axis=1, keepdims=True)).sum(axis=1) / np.log(inside.sum())
        )


def band_columns(spectra: Spectra, bands: Mapping[str, tuple[float, float]]) -> list[Column]:
    powers = {band: spectra.power(*edges) for band, edges in bands.items()}
    total = sum(powers.values())
    columns = []
    for band, edges in bands.items():
        words = f"{band} ({Band(*edges).text})"
        absolute, relative = np.log(powers[band]), np.log(powers[band] / total)
        columns.append(Column(f"{band}_power", f"log power of {words}", band, "power", absolute))
        columns.append(
            Column(f"{band}_share", f"log relative power of {words}", band, "share", relative)
        )
    return columns


def shape_column(name: str, meaning: str, values: Floats) -> Column:
    """A measure of the whole signal, rather than of one band."""
    return Column(name, meaning, "shape", name, values)


def shape_columns(samples: Floats, rate_hz: float) -> list[Column]:
    """Line length, the Hjorth parameters, higher moments and permutation entropy."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    slopes = np.diff(centred)
    variance, slope_variance = _mean_square(centred), _mean_square(slopes)
    squares = np.square(centred) / variance[:, None]
    slope_squares = np.square(slopes) / slope_variance[:, None]
    line_length = np.log(np.abs(slopes).mean(axis=1) * rate_hz + TINY)
    mobility = np.log(slope_variance / variance) / 2
    complexity = np.log(_mean_square(np.diff(slopes)) * variance / slope_variance**2) / 2
    slope_kurtosis = np.log(_mean_square(slope_squares))
    skewness = np.abs((squares * centred).mean(axis=1)) / np.sqrt(variance)
    return [
        shape_column("line_length", "log line length", line_length),
        shape_column("hjorth_activity", "log variance (Hjorth activity)", np.log(variance)),
        shape_column("hjorth_mobility", "log Hjorth mobility", mobility),
        shape_column("hjorth_complexity", "log Hjorth complexity", complexity),
        shape_column("kurtosis", "log kurtosis", np.log(_mean_square(squares))),
        shape_column("slope_kurtosis", "log kurtosis of the slope", slope_kurtosis),
        shape_column("skewness", "absolute skewness", skewness),
        shape_column("permutation_entropy", "permutation entropy", _permutation_entropy(slopes)),
    ]


def _mean_square(values: Floats) -> Floats:
    return np.asarray(np.square(values).mean(axis=1) + TINY)


def _permutation_entropy(slopes: Floats) -> Floats:
    first, second = slopes[:, :-1], slopes[:, 1:]
    patterns = (first > 0).astype(np.uint8) + 2 * (second > 0).astype(np.uint8)
    patterns += 4 * (first + second > 0).astype(np.uint8)
    frequencies = np.stack([(patterns == pattern).mean(axis=1) for pattern in range(8)])
    return np.asarray(entr(frequencies).sum(axis=0) / np.log(6))


def wavelet_columns(samples: Floats, rate_hz: float, first: int, depth: int) -> list[Column]:
    """The mean size of each level's coefficients, which a few large waves sway less than power."""
    found = wavelets.coefficients(samples, "db4", depth)
    columns = []
    for level in wavelets.levels(rate_hz, depth)[first - 1 : -1]:
        meaning = f"log amplitude of wavelet level {level.label}"
        amplitude = np.log(np.abs(found[level.name]).mean(axis=1) + TINY)
        columns.append(Column(level.input_name, meaning, level.name, "amplitude", amplitude))
    return columns
