"""Keeping doubtful epochs inside a long stretch of wake from being staged as sleep.

A stager that is right about nine in ten wake epochs would still find over an hour of sleep in a
waking day. So a hidden Markov model of two states, "awake for long" and "anything else", is laid
over its probabilities. Changing state is so unlikely that only sustained evidence can do it.
"""

import numpy as np
from scipy.ndimage import minimum_filter1d

from eegcore.data.arrays import Floats
from eegcore.detection.tasks.stages.smoothing import forward_backward

# An epoch is evidence of long wake if its probability of W is above this, and else against it.
_WAKE_PRIOR = 0.3
# At this chance per epoch, about seven epochs of clear sleep make a nap.
_SWITCH = 1e-7
# A doze may hide in such a stretch, so it never makes an epoch certain.
_MAX_CERTAINTY = 0.95
_MIN_PROBABILITY = 1e-6
# Sleep begins with doubtful epochs, so this many beside it keep their own probabilities.
_EDGE_EPOCHS = 30


def with_long_wake(probabilities: Floats, wake: int) -> Floats:
    """For one unbroken run of epochs, in which column `wake` is the probability of W."""
    evidence = np.ones((len(probabilities), 2))
    evidence[:, 1] = np.maximum(probabilities[:, wake], _MIN_PROBABILITY) / _WAKE_PRIOR
    transitions = np.array([[1 - _SWITCH, _SWITCH], [_SWITCH, 1 - _SWITCH]])
    posterior = forward_backward(evidence, transitions)[:, 1]
    inside = minimum_filter1d(posterior, 2 * _EDGE_EPOCHS + 1, mode="nearest")
    is_long_wake = _MAX_CERTAINTY * inside
    mixed = probabilities * (1 - is_long_wake[:, None])
    mixed[:, wake] += is_long_wake
    return np.asarray(mixed)
