"""A detector of evolved measurements as a Python module that runs without eegcore."""

import textwrap
from importlib import metadata
from pathlib import Path
from string import Template

from eegcore.data import EegcoreError
from eegcore.detection.detector import Detector
from eegcore.detection.evolved import measurements_of
from eegcore.detection.task import task_of
from eegcore.detection.tasks.events import Events
from eegcore.detection.tasks.events.decision import decision_of
from eegcore.detection.tasks.events.predictor import usual_score
from eegcore.detection.tasks.events.settings import ADAPTATION_STEPS
from eegcore.evolution.formula import Constant, Node
from eegcore.features.measurements import segments
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.segments import SAMPLES_PER_CYCLE
from eegcore.features.sets.measurements import Measurements, min_rate_hz
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.model import Term

_TEMPLATE = Path(__file__).parent / "templates" / "detector.py.txt"
_OPERATORS = {
    "add": "({} + {})",
    "subtract": "({} - {})",
    "multiply": "({} * {})",
    "min": "np.minimum({}, {})",
    "max": "np.maximum({}, {})",
    "abs": "np.abs({})",
    "square": "np.square({})",
    "tanh": "np.tanh({})",
}

# A module holds only the functions that its measurements need.
_FUNCTIONS = {
    "analytic": """
def analytic(segment, band):
    spectrum, first = segment.filtered(band)
    return inverse(fft.ifft, spectrum[first:], len(spectrum) - first)
""",
    "power": """
def power(segment, band, steps):
    return mean(2 * np.abs(analytic(segment, band)) ** 2, steps)
""",
    "sustained_power": """
def sustained_power(segment, band, steps):
    return ndimage.minimum_filter1d(mean(2 * np.abs(analytic(segment, band)) ** 2, 1), steps)
""",
    "rhythmicity": """
def rhythmicity(segment, band, steps):  # How like itself the band is a few cycles later.
    wave = analytic(segment, band)
    lag = max(round(len(wave) / (STEPS * STEP_S) / (band[1] - band[0])), 1)
    early, late = np.roll(wave, lag), np.roll(wave, -lag)
    total = mean(np.abs(early) ** 2 + np.abs(late) ** 2, steps) / 2
    return np.abs(mean(late * early.conj(), steps)) / np.maximum(total, 1e-30)
""",
    "correlation": """
def correlation(segment, band, steps, raw_band):
    spectra = segment.filtered(band)[0], segment.filtered(raw_band)[0]
    x, y = (inverse(fft.irfft, spectrum, 2 * len(spectra[1])) for spectrum in spectra)
    sds = [np.maximum(mean(v * v, steps) - mean(v, steps) ** 2, 1e-30) ** 0.5 for v in (x, y)]
    return np.clip((mean(x * y, steps) - mean(x, steps) * mean(y, steps)) / sds[0] / sds[1], -1, 1)
""",
    "extremes": f"""
def extremes(segment, band, steps, slope=False, floor={segments.MIN_PEAK_RATIO}):
    spectrum = segment.filtered(band)[0] * (2j * np.pi) ** slope
    spectrum *= segment.frequencies[: len(spectrum)] ** slope
    wave = inverse(fft.irfft, spectrum, {SAMPLES_PER_CYCLE} * len(spectrum)).reshape(STEPS, -1)
    up, down = ndimage.maximum_filter1d([wave.max(axis=1), -wave.min(axis=1)], steps)
    return (np.maximum(up, floor * down), np.maximum(down, floor * up)) if floor else (up, down)
""",
}
_FROM_EXTREMES = {
    "peak_to_peak": "sum(extremes(*args, floor=None))",
    "peak": "extremes(*args)[0]",
    "trough": "extremes(*args)[1]",
    "peak_over_trough": "np.divide(*np.maximum(extremes(*args), 1e-30))",
    "rise": "extremes(*args, slope=True)[0]",
    "fall": "extremes(*args, slope=True)[1]",
    "rise_over_fall": "np.divide(*np.maximum(extremes(*args, slope=True), 1e-30))",
}


def python_module(detector: Detector) -> str:
    """Return the source of a module with `detect(signal_uv, rate_hz)`."""
    features, head = _exportable_parts(detector)
    decision, adaptation = decision_of(detector), Events(**detector.task.settings).adaptation
    lengths_s = decision.merge_s, decision.shortest_s, decision.longest_s, decision.widen_s
    return Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(
        version=metadata.version("eegcore"),
        remarks=textwrap.fill(" ".join(features.remarks()), 96),
        # A label is a user's text, so it stands in the module only as an escaped string.
        label=ascii(detector.labels[0]),
        min_rate_hz=min_rate_hz(features.measurements),
        step_s=features.step_s,
        decision=", ".join(map(repr, (decision.threshold, *lengths_s))),
        adaptation=f"{adaptation}, {2 * ADAPTATION_STEPS + 1}, {usual_score(detector)}",
        core=segments.CORE_STEPS,
        margin=segments.MARGIN_STEPS,
        steps=segments.SEGMENT_STEPS,
        ringing=2 * segments.RINGING_STEPS + 1,
        score=textwrap.indent("\n".join(_score_lines(detector, features, head)), "    "),
        quantities=_quantity_functions(features),
    )


def _exportable_parts(detector: Detector) -> tuple[Measurements, LinearHead]:
    features, task, head = measurements_of(detector), task_of(detector), detector.model.head
    if features is None or type(task) is not Events or not isinstance(head, LinearHead):
        raise EegcoreError(
            "Only an event detector made of evolved measurements can be written as a Python "
            "module, since the others need eegcore's own code for their inputs. Train one with "
            "the recipe 'events', or apply this one with eegcore.load_detector."
        )
    needs = {
        "several channels": len({m.role for m in features.measurements}) > 1,
        "a hypnogram": bool(task.only_stages),
        "smoothing of its score": bool(task.smooth_s),
    }
    for need, is_needed in needs.items():
        if is_needed:
            raise EegcoreError(
                f"This detector needs {need}, and an exported module has just one channel's "
                "measurements. Train one without that, or apply it with eegcore.load_detector."
            )
    return features, head


def _score_lines(detector: Detector, features: Measurements, head: LinearHead) -> list[str]:
    lines, variables = [], {}
    for number, (name, measurement) in enumerate(features.named().items(), 1):
        variables[name] = f"m{number}"
        lines.append(f"m{number} = segment.measure({_arguments(measurement)})")
    lines.append(f"total = {head.biases[1] - head.biases[0]!r}")
    for term, background, event in zip(detector.model.terms, *head.weights, strict=True):
        weight = event - background
        lines.append(
            f"total {'-' if weight < 0 else '+'}= {abs(weight)!r} * {_code(term, variables)}"
        )
    return [*lines, "return total"]


def _arguments(measurement: Measurement) -> str:
    arguments = [
        measurement.quantity,
        repr(measurement.band_hz),
        f"window_s={measurement.window_s}",
    ]
    optional = {
        "offset_s": measurement.offset_s,
        "background_s": measurement.background_s,
        "raw_band": measurement.raw_band_hz,
    }
    return ", ".join(arguments + [f"{name}={value!r}" for name, value in optional.items() if value])


def _code(term: Term, variables: dict[str, str]) -> str:
    def write(node: Node, arguments: list[str]) -> str:
        if isinstance(node, Constant):
            return repr(node.value)
        if isinstance(node, int):
            return variables[term.inputs[node]]
        if node not in _OPERATORS:
            raise EegcoreError(
                f"The operator '{node}' cannot be exported. Train the detector again."
            )
        return _OPERATORS[node].format(*arguments)

    return term.tree.fold(write)


def _quantity_functions(features: Measurements) -> str:
    used: set[str] = {measurement.quantity for measurement in features.measurements}
    if used & {"power", "sustained_power", "rhythmicity"}:
        used.add("analytic")
    if used & _FROM_EXTREMES.keys():
        used.add("extremes")
    functions = [source for name, source in _FUNCTIONS.items() if name in used]
    for name, expression in _FROM_EXTREMES.items():
        if name in used:
            functions.append(f"\ndef {name}(*args):\n    return {expression}\n")
    return "\n" + "\n".join(functions).rstrip("\n")
