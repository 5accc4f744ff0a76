"""What a scorer looks at in an epoch, scaled by its night and set among its neighbours."""

from collections.abc import Collection
from typing import ClassVar

import numpy as np

from eegcore.data import FeatureTable, Recording
from eegcore.data.arrays import Floats
from eegcore.data.electrodes import channel_kind
from eegcore.features.context import on_log_scale, with_context
from eegcore.features.measures import Column, Spectra, band_columns, shape_columns, wavelet_columns
from eegcore.features.windowed import ColumnSet

BANDS = {
    "slow": (0.5, 2.0),
    "delta": (2.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 11.5),
    "sigma": (11.5, 16.0),
    "beta": (16.0, 25.0),
    "gamma": (25.0, 40.0),
}
_RATIOS = (("alpha", "theta"), ("sigma", "beta"), ("sigma", "theta"), ("delta", "beta"))
_RATE_HZ = 100.0
_PIECE_S = 2.0


class Epochs(ColumnSet):
    name: ClassVar[str] = "epochs"
    cheap: ClassVar[bool] = True
    is_local: ClassVar[bool] = False
    max_spoilt: ClassVar[float] = 0.5

    def sliding_window(self) -> tuple[float, float]:
        return 2.0, 0.5

    def preferred_channels(self, recording: Recording) -> tuple[str, ...]:
        # An EMG at a low rate is an envelope, which these measures do not suit.
        fit = [
            c.label
            for c in recording.channels
            if c.usable and c.rate_hz >= 50 and not recording.is_bad(c.label)
        ]
        others = (next((x for x in fit if channel_kind(x) == kind), "") for kind in ("eog", "emg"))
        return (recording.central_label(), *filter(None, others))

    def cautions(self, rate_hz: float) -> list[str]:
        return [f"At {rate_hz:g} Hz, part of gamma (25–40 Hz) holds no signal."] * (rate_hz < 80)

    def working_rate_hz(self, recorded_hz: float) -> float:
        return _RATE_HZ

    def columns(self, samples: Floats, role: str, rate_hz: float) -> list[Column]:
        spectra = Spectra.of(samples, rate_hz, _PIECE_S)
        if role == "emg":
            return _usual_and_peak(spectra, "tone", 15, 45)
        if role == "eog":
            return _usual_and_peak(spectra, "slow", 0.5, 2) + _usual_and_peak(
                spectra, "rapid", 2, 6
            )
        ratios = (
            Column(
                f"{a}_to_{b}",
                f"log ratio of {a} to {b} power",
                a,
                "ratio",
                np.log(spectra.power(*BANDS[a]) / spectra.power(*BANDS[b])),
            )
            for a, b in _RATIOS
        )
        entropy = Column(
            "spectral_entropy", "spectral entropy", "shape", "entropy", spectra.entropy(0.5, 30)
        )
        return [
            *band_columns(spectra, BANDS),
            *ratios,
            *(
                c
                for band in ("slow", "sigma", "gamma")
                for c in _usual_and_peak(spectra, band, *BANDS[band])
            ),
            *shape_columns(samples, rate_hz),
            *wavelet_columns(samples, rate_hz, 2, 5),
            entropy,
        ]

    def in_context(
        self, table: FeatureTable, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        is_users = not any(column.channel for column in table.inputs)
        return with_context(on_log_scale(table) if is_users else table, wanted)


def _usual_and_peak(spectra: Spectra, band: str, low_hz: float, high_hz: float) -> list[Column]:
    """Spindles, K-complexes and eye movements are bursts, which an epoch's mean power hides."""
    usual, peak = np.log(np.percentile(spectra.in_pieces(low_hz, high_hz), [50, 95], axis=1))
    words = f"{band} ({low_hz:g}–{high_hz:g} Hz)"
    return [
        Column(f"{band}_sustained", f"log median power of {words}", band, "sustained", usual),
        Column(
            f"{band}_bursts",
            f"log ratio of peak to median power of {words}",
            band,
            "bursts",
            peak - usual,
        ),
    ]
