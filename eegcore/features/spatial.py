"""Covariances between channels, and common spatial patterns fitted to them."""

import numpy as np

from eegcore.data.arrays import Floats, Strings

SHRINKAGE = 0.03


def band_covariances(samples: Floats, rate_hz: float, band: tuple[float, float]) -> Floats:
    """From `samples[window, channel, time]`. Only the window is filtered, so nothing leaks in."""
    from scipy.signal import butter, sosfiltfilt

    sections = butter(4, band, "bandpass", fs=rate_hz, output="sos")
    filtered = sosfiltfilt(sections, samples, padlen=min(27, samples.shape[-1] - 1))
    return np.asarray(filtered @ filtered.swapaxes(-1, -2) / samples.shape[-1])


def shrunk(covariances: Floats, shrinkage: float = SHRINKAGE) -> Floats:
    """Mix in a sphere, which also makes flat or duplicated channels harmless."""
    count = covariances.shape[-1]
    size = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / count
    return np.asarray((1 - shrinkage) * covariances + (shrinkage * size + 1e-30) * np.eye(count))


def _of_eigenvalues(function: np.ufunc, matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2))


def geometric_mean(covariances: Floats) -> Floats:
    """The log-Euclidean mean, which one window with an artefact hardly moves."""
    return _of_eigenvalues(np.exp, _of_eigenvalues(np.log, shrunk(covariances, 1e-3)).mean(axis=0))


def spatial_filters(covariances: Floats, labels: Strings, count: int) -> tuple[Floats, Floats]:
    """`filters[filter, channel]` whose power differs most between classes, and their patterns.

    Classes are compared by geometric means after whitening. With more than two, each in turn
    is set against the rest.
    """
    mean = shrunk(covariances.mean(axis=0))
    whitener = np.linalg.inv(_of_eigenvalues(np.sqrt, mean))
    logs = _of_eigenvalues(np.log, whitener @ shrunk(covariances) @ whitener)
    classes = np.unique(labels)
    ranked = []
    # Of two classes, either one gives the same filters.
    for name in classes[1:] if len(classes) == 2 else classes:
        values, vectors = np.linalg.eigh(
            logs[labels == name].mean(0) - logs[labels != name].mean(0)
        )
        ranked.append((whitener @ vectors[:, np.argsort(-np.abs(values))]).T)
    filters = np.stack(ranked, axis=1).reshape(-1, len(mean))[: max(count, len(ranked))]
    patterns = filters @ mean
    largest = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
    return filters * np.sign(largest), patterns / largest


def log_powers(filters: Floats, covariances: Floats) -> Floats:
    """The log power of each filter's output, as `[window, filter]`."""
    return np.asarray(
        np.log(np.maximum(((covariances @ filters.T) * filters.T).sum(axis=-2), 1e-30))
    )
