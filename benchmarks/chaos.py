"""D2 and L1 of four known systems, each from one scalar series: `python -m benchmarks.chaos`."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import odeint

from eegcore.data.arrays import Floats
from eegcore.features.nonlinear import dynamics

SAMPLES = 80_000
_SETTLING = 1000


def _iterated(step: Callable[[float, float], tuple[float, float]], nudge: float) -> Floats:
    state, values = (0.1 + nudge, 0.1), []
    for _ in range(SAMPLES + _SETTLING):
        state = step(*state)
        values.append(state[0])
    return np.array(values[_SETTLING:])


def _integrated(flow: Callable[..., tuple[float, ...]], step: float, nudge: float) -> Floats:
    times = np.arange(SAMPLES + _SETTLING) * step
    return np.asarray(
        odeint(lambda state, _: flow(*state), [1 + nudge, 1, 1], times)[_SETTLING:, 0]
    )


def systems(nudge: float = 0.0) -> dict[str, tuple[Floats, float, float, float]]:
    """Each system's series, its step, and its known D2 and L1. `nudge` moves the start."""
    lorenz = _integrated(
        lambda x, y, z: (10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z), 0.01, nudge
    )
    rossler = _integrated(lambda x, y, z: (-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)), 0.1, nudge)
    return {
        "Logistic": (_iterated(lambda x, _: (4 * x * (1 - x), 0.0), nudge), 1.0, 1.0, 0.693),
        "Hénon": (_iterated(lambda x, y: (1 - 1.4 * x * x + y, 0.3 * x), nudge), 1.0, 1.22, 0.419),
        "Lorenz": (lorenz, 0.01, 2.068, 0.906),
        "Rössler": (rossler, 0.1, 1.991, 0.071),
    }


def main() -> None:
    for nudge in (0.0, 0.01, 0.02):
        errors = []
        for name, (series, step, d2, l1) in systems(nudge).items():
            found = dynamics(series, step)
            errors += [abs(found.d2.value / d2 - 1), abs(found.l1.value / l1 - 1)]
            print(
                f"{name}: delay {found.delay.value}, dimension {found.dimension.value}, "
                f"D2 {found.d2.value:.3f} ({d2}), L1 {found.l1.value:.4f} ({l1})"
            )
        print(f"Start moved by {nudge}: mean error {np.mean(errors):.1%}, worst {max(errors):.1%}")


if __name__ == "__main__":
    main()
