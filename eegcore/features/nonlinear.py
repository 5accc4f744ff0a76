"""Delay, embedding dimension, correlation dimension and Lyapunov exponent of a scalar series."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from eegcore.data import EegcoreError
from eegcore.data.arrays import Floats, Ints

MIN_SAMPLES = 500
_MAX_DIMENSIONS = 10
_RADII = 48
_MAX_CANDIDATES = 64
_MAX_REFERENCES = 8000
_QUANTILES = 24
_MIN_PAIRS, _MAX_PAIRS = 300, 2e7
# L1 is read from this first part of the rise from nearest neighbours to unrelated points.
_RISE = 0.17
# Kennel's limits for a false neighbour: its jump, and its distance for the attractor's size.
_JUMP, _FAR = 15.0, 2.0


@dataclass(frozen=True)
class Curve:
    """A measure, the curve that it was read from, and the part `[first, stop)` that was used."""

    value: float
    x: Floats
    y: Floats
    first: int
    stop: int


@dataclass(frozen=True)
class Dynamics:
    """`delay` is in samples, and `l1` is per unit of time."""

    delay: Curve
    dimension: Curve
    d2: Curve
    l1: Curve


def dynamics(series: Floats, step: float = 1.0) -> Dynamics:
    """All four measures of a series whose samples are `step` units of time theiler_window."""
    if len(series) < MIN_SAMPLES or not np.ptp(series) > 0:
        raise EegcoreError(
            f"These measures need {MIN_SAMPLES} unbroken samples that are not flat. "
            "Choose another epoch or channel."
        )
    values = (series - series.mean()) / series.std()
    delay = first_minimum_of_information(values)
    lag, theiler_window = int(delay.value), _mean_period(values)
    dimension = false_neighbours(values, lag, theiler_window)
    size = int(dimension.value)
    d2 = correlation_dimension(values, lag, size, theiler_window)
    return Dynamics(
        delay, dimension, d2, lyapunov_exponent(values, lag, size, theiler_window, step)
    )


def first_minimum_of_information(values: Floats) -> Curve:
    """A map has no minimum, since its information only decays; its delay is one step."""
    from scipy.ndimage import gaussian_filter

    bins = ((values - values.min()) / np.ptp(values) * 47.999).astype(int)
    lags = np.arange(min(len(values) // 20, 120))
    information = np.empty(len(lags))
    for lag in lags:
        counts = np.bincount(bins[: len(bins) - lag] * 48 + bins[lag:], minlength=48 * 48)
        joint = gaussian_filter(counts.reshape(48, 48) / counts.sum(), 1.0) + 1e-15
        information[lag] = (joint * np.log(joint / np.outer(joint.sum(1), joint.sum(0)))).sum()
    rises = np.flatnonzero(np.diff(information) > 0)
    best = int(rises[0] if len(rises) else lags[-1])
    is_map = np.corrcoef(values[:-1], values[1:])[0, 1] < 0.3
    if is_map:
        best = 1
    return Curve(best, lags.astype(float), information, best, best + 1)


def _mean_period(values: Floats) -> int:
    """The Theiler window: neighbours closer in time are one pass of the orbit, and do not count."""
    power = np.abs(np.fft.rfft(values)) ** 2
    return int(min(power.sum() / (power @ np.fft.rfftfreq(len(values))) + 1, len(values) // 20))


def _embedded(values: Floats, lag: int, size: int) -> Floats:
    spanned = np.lib.stride_tricks.sliding_window_view(values, (size - 1) * lag + 1)
    return np.ascontiguousarray(spanned[:, ::lag])


def _nearest(points: Floats, theiler_window: int) -> tuple[Ints, Ints]:
    """Evenly spaced reference points, and each one's nearest neighbour on another pass."""
    references = np.arange(0, len(points), len(points) // _MAX_REFERENCES + 1)
    distances, others = KDTree(points).query(
        points[references], min(2 * theiler_window + 2, _MAX_CANDIDATES)
    )
    is_valid = (
        (np.abs(others - references[:, None]) > theiler_window)
        & (distances > 0)
        & (others < len(points))
    )
    has_one = is_valid.any(axis=1)
    if not has_one.any():
        raise EegcoreError("This signal never recurs. Choose another epoch or channel.")
    return references[has_one], others[has_one, is_valid[has_one].argmax(axis=1)]


def false_neighbours(values: Floats, lag: int, theiler_window: int) -> Curve:
    """The first dimension with under 1% false neighbours, or after which they hardly fall."""
    false_fractions: list[float] = []
    for size in range(1, min(_MAX_DIMENSIONS, len(values) // (2 * lag)) + 1):
        wider = _embedded(values, lag, size + 1)
        references, neighbours = _nearest(wider[:, :size], theiler_window)
        offsets = wider[references] - wider[neighbours]
        is_jump = np.abs(offsets[:, -1]) > _JUMP * np.linalg.norm(offsets[:, :size], axis=1)
        false_fractions.append(float(np.mean(is_jump | (np.linalg.norm(offsets, axis=1) > _FAR))))
        if size > 2 and (false_fractions[-2] < 0.01 or false_fractions[-1] > false_fractions[-2]):
            break
    found = np.array(false_fractions)
    best = int(np.argmax(found < max(0.01, found.min() + 0.005)))
    return Curve(best + 1, np.arange(1.0, len(found) + 1), found, best, best + 1)


def _correlation_sums(points: Floats, radii: Floats, theiler_window: int) -> tuple[Floats, int]:
    """The pairs within each radius, and all pairs, without those of one pass."""
    tree, count = KDTree(points), len(points)
    within = (tree.count_neighbors(tree, radii) - count) / 2
    for lag in range(1, theiler_window + 1):
        distances = np.sort(np.linalg.norm(points[lag:] - points[:-lag], axis=1))
        within -= np.searchsorted(distances, radii, side="right")
    return within, (count - theiler_window) * (count - theiler_window - 1) // 2


def correlation_dimension(values: Floats, lag: int, size: int, theiler_window: int) -> Curve:
    """Grassberger and Procaccia's slope of log C(r) on log r.

    D2 is the limit at small r, and is kept by a smooth change of scale. Ranks even the density
    out, so the slope nears that limit at larger radii.
    """
    quantiles = np.linspace(0, 1, _QUANTILES)
    ranks = np.interp(values, np.quantile(values, quantiles), quantiles)
    points = _embedded(ranks, lag, size + 1)
    sample = points[:: len(points) // 500 + 1]
    widest = max(float(np.quantile(pdist(sample), min(0.03, _MAX_PAIRS / len(points) ** 2))), 1e-3)
    radii = np.geomspace(widest / 300, widest, _RADII)
    within, pairs = _correlation_sums(points, radii, theiler_window)
    enough = within >= min(_MIN_PAIRS, within[-6])
    x, y = np.log(radii[enough]), np.log(np.maximum(within[enough], 1) / pairs)
    # Past a hundredth of all pairs, the attractor's edge bends the curve.
    return _fitted(x, y, 0, max(int((y < np.log(0.01)).sum()), 5))


def lyapunov_exponent(
    values: Floats, lag: int, size: int, theiler_window: int, step: float
) -> Curve:
    """Rosenstein's slope of the mean log divergence of nearest neighbours."""
    is_flow = lag > 1
    points = _embedded(values, lag, size + 1 if is_flow else size)
    horizon = min(max(12 * theiler_window, 20), len(points) // 4)
    references, neighbours = _nearest(points[:-horizon], theiler_window)
    # In a flow, being a little ahead on the same path never grows, and would hide what does.
    headings = np.gradient(points, axis=0) if is_flow else np.zeros_like(points)
    headings /= np.linalg.norm(headings, axis=1, keepdims=True) + 1e-300
    # Growth is exponential only while neighbours are close; at last they are as far as any two.
    level = np.log(np.linalg.norm(points - points[::-1], axis=1) + 1e-12).mean()
    means: list[float] = []
    while len(means) < horizon and (len(means) < 20 or means[-1] < (means[0] + level) / 2):
        here, there = references + len(means), neighbours + len(means)
        distances = _across(points[here] - points[there], headings[here])
        means.append(np.log(distances[distances > 0]).mean())
    y, horizon = np.array(means), len(means)
    stop = int(np.argmax(np.r_[y, np.inf] > y[0] + _RISE * (level - y[0])))
    # At the first step, neighbours have not yet turned into the direction that grows.
    return _fitted(np.arange(horizon) * step, y, 1, max(stop, 6))


def _across(offsets: Floats, headings: Floats) -> Floats:
    along = (offsets * headings).sum(axis=1, keepdims=True)
    return np.asarray(np.linalg.norm(offsets - along * headings, axis=1))


def _fitted(x: Floats, y: Floats, first: int, stop: int) -> Curve:
    return Curve(float(np.polyfit(x[first:stop], y[first:stop], 1)[0]), x, y, first, stop)
