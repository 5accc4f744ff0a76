"""Editing a detector's measurements by hand, and letting evolution search for the rest."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from eegcore.data import EegcoreError, Study
from eegcore.data.errors import choose
from eegcore.detection.card.naming import capitalised, evolved_name
from eegcore.detection.detector import Detector
from eegcore.detection.evolved import measurements_of, rule_terms
from eegcore.detection.recipe import load_recipe
from eegcore.evolution.formula import Node
from eegcore.features.measurements.definition import QUANTITIES, Measurement
from eegcore.features.measurements.rule import Rule, RuleTerm
from eegcore.features.signals import EEG
from eegcore.training.run import Run
from eegcore.training.train import train

RECIPE = "events"
_MAX_TERMS = 50
# A correlation compares its band with the raw signal up to at least this multiple of its top.
_RAW_OVER_BAND = 1.3
# These belong to one run, so a detector does not pass them on to its edits.
_NOT_INHERITED = ("features", "learner", "generations", "locked_terms", "start_from")
_FIELD_WORDS = {
    "low_hz": "lower edge",
    "high_hz": "upper edge",
    "window_s": "window",
    "offset_s": "offset",
    "background_s": "background",
}


def why_not_editable(detector: Detector) -> str | None:
    """Return the reason that the workbench cannot open a detector, or None if it can."""
    if measurements_of(detector) is None:
        return (
            "The workbench edits the bands and windows of an event detector that the recipe "
            "'events' evolved from a signal. This detector's inputs are of another kind, and "
            "cannot be changed one by one."
        )
    if len(rule_terms(detector)) < len(detector.model.terms):
        return (
            "Retraining on reviews gave this detector terms that the workbench cannot edit. "
            "Open the detector that it started from."
        )
    return None


class Workbench:
    """The terms of an event detector, to be edited by hand and fitted again.

    Every edit returns a new workbench, and every fit a new run, so the original is kept. Terms are
    numbered from 1, as printing the workbench or the detector lists them. A detector whose terms
    came from another, or were changed after a fit, is marked as edited, since its score is no
    longer independent.

    Parameters
    ----------
    detector : Detector, optional
        A detector made of evolved measurements. Without one, the workbench starts empty.

    Raises
    ------
    EegcoreError
        If the detector is of another kind.

    Examples
    --------
    >>> bench = eegcore.Workbench().add(11, 16, window_s=0.7, reference_hz=(4, 22))
    >>> run = bench.fit("sample_data/study.csv", label="spindle")
    """

    def __init__(self, detector: Detector | None = None) -> None:
        self.rule = Rule()
        self._label: str | None = None
        self._settings: dict[str, Any] = {}
        self._was_scored = False
        if detector is None:
            return
        if reason := why_not_editable(detector):
            raise EegcoreError(reason)
        by_name, features = rule_terms(detector), measurements_of(detector)
        assert features is not None
        terms = tuple(by_name[term.key] for term in detector.card.terms)
        self.rule = Rule(terms=terms, step_s=features.step_s, edited=True)
        self._label = detector.labels[0]
        known = load_recipe(RECIPE).settings
        for name, value in detector.training_info.settings.items():
            if name in known and name not in _NOT_INHERITED:
                self._settings[name] = value

    def __repr__(self) -> str:
        lines = []
        for number, term in enumerate(self.rule.terms, 1):
            lines.append(f"{number:>2}. {capitalised(evolved_name(term).title)}: {term.text}")
        return "\n".join(lines) or "An empty workbench"

    def drop(self, *terms: int) -> "Workbench":
        """Leave terms out.

        Parameters
        ----------
        *terms : int
            The numbers of the terms. Those after them move up.

        Returns
        -------
        Workbench
            The other terms.

        Examples
        --------
        >>> bench = eegcore.Workbench(eegcore.load_detector("spindles")).drop(2, 3)
        """
        dropped = {self._position(number) for number in terms}
        return self._with([term for i, term in enumerate(self.rule.terms) if i not in dropped])

    def change(self, term: int, *, part: int = 1, **changes: float | None) -> "Workbench":
        """Change a band edge or a window.

        Parameters
        ----------
        term : int
            The number of the term.
        part : int
            Which of the term's measurements to change. In a ratio of bands, 2 is the reference,
            and the two keep one window.
        **changes : float
            Any of `low_hz`, `high_hz`, `window_s`, `offset_s` and `background_s`. Times are
            rounded to the detector's time step when it is fitted.

        Returns
        -------
        Workbench
            The terms, with this one changed.

        Raises
        ------
        EegcoreError
            If there is no such term, or a number is not possible.

        Examples
        --------
        >>> bench = eegcore.Workbench(eegcore.load_detector("spindles"))
        >>> bench = bench.change(1, low_hz=11, high_hz=16)
        """
        terms, position = list(self.rule.terms), self._position(term)
        old = terms[position]
        changes = {choose("number to change", name, _FIELD_WORDS): v for name, v in changes.items()}
        if not 1 <= part <= len(old.measurements):
            raise EegcoreError(f"Term {term} has parts 1 to {len(old.measurements)}, not {part}.")
        times = {name: changes[name] for name in ("window_s", "offset_s") if name in changes}
        measurements = []
        for number, measurement in enumerate(old.measurements, 1):
            asked = changes if number == part else times if old.is_band_ratio else {}
            measurements.append(_measurement(measurement.model_dump() | asked))
        terms[position] = _checked(RuleTerm.of(old.formula, measurements))
        return self._with(terms)

    def add(
        self,
        low_hz: float,
        high_hz: float,
        *,
        window_s: float,
        quantity: str = "power",
        offset_s: float = 0.0,
        reference_hz: tuple[float, float] | None = None,
        background_s: float | None = None,
    ) -> "Workbench":
        """Add a measurement as the last term.

        Parameters
        ----------
        low_hz, high_hz : float
            The edges of the band, in Hz.
        window_s : float
            The length of the window, in seconds.
        quantity : str
            `"power"`, `"sustained_power"`, `"rhythmicity"`, `"correlation"` (with the raw signal),
            `"peak_to_peak"`, `"peak"`, `"trough"`, `"peak_over_trough"`, `"rise"`, `"fall"` or
            `"rise_over_fall"`.
        offset_s : float
            How many seconds after the scored moment the window is centred.
        reference_hz : (float, float), optional
            Divide by the same quantity in this band, which gives relative power.
        background_s : float, optional
            Divide by the quantity's geometric mean in this many surrounding seconds. With neither
            reference, an amplitude is in µV and the detector depends on gain.

        Returns
        -------
        Workbench
            The terms, with the new one.

        Raises
        ------
        EegcoreError
            If a number is not possible.

        Examples
        --------
        >>> bench = eegcore.Workbench().add(11, 16, window_s=0.5, background_s=30)
        """
        known = [m for term in self.rule.terms for m in term.measurements]
        fields: dict[str, Any] = {
            "quantity": choose("quantity", quantity, QUANTITIES),
            "window_s": window_s,
            "offset_s": offset_s,
            "background_s": background_s,
            "role": known[0].role if known else EEG,
        }
        if fields["quantity"] == "correlation":
            fields["raw_high_hz"] = max((m.raw_high_hz or 0.0 for m in known), default=0.0)
        bands = [(low_hz, high_hz)] if reference_hz is None else [(low_hz, high_hz), reference_hz]
        parts = [_measurement(fields | {"low_hz": low, "high_hz": high}) for low, high in bands]
        term = RuleTerm(nodes=(parts[0],) if reference_hz is None else ("subtract", *parts))
        if len(self.rule.terms) >= _MAX_TERMS:
            raise EegcoreError(f"A rule can have {_MAX_TERMS} terms. Drop one first.")
        return self._with([*self.rule.terms, _checked(term)])

    def fit(
        self, study: Study | str | Path, *, lock: Sequence[int] | None = None, **choices: Any
    ) -> Run:
        """Fit the weights and the threshold, and cross-validate them.

        Parameters
        ----------
        study : Study, str or Path
            The recordings and their marks.
        lock : sequence of int, optional
            Keep only these terms, and let evolution search for the rest. By default all the terms
            are kept and there is no search, which takes seconds.
        **choices
            `label`, `scorer`, `seed`, `split`, `settings` and `scheduler`, as for `train`. The
            label and the settings are by default those of the detector.

        Returns
        -------
        Run
            The new detector, with its held-out predictions and scores.

        Raises
        ------
        EegcoreError
            If there is no term, or a band lies above what the recordings hold.

        Examples
        --------
        >>> bench = eegcore.Workbench(eegcore.load_detector("spindles"))
        >>> run = bench.fit("sample_data/study.csv", lock=[1], settings={"generations": 4})
        """
        asked = choices.pop("settings", None) or {}
        settings = self.run_settings({**self._settings, **asked}, lock)
        choices.setdefault("label", self._label)
        run = train(study, RECIPE, settings=settings, **choices)
        self._was_scored |= bool(run.scores)
        return run

    def run_settings(
        self, settings: Mapping[str, Any], lock: Sequence[int] | None = None
    ) -> dict[str, Any]:
        """Return the settings of the recipe `events` that fit these terms, as `fit` does."""
        rule, changes = self.rule, dict[str, Any]()
        if lock is None:
            changes["generations"] = 0
        else:
            locked = tuple(rule.terms[self._position(number)] for number in dict.fromkeys(lock))
            rule = rule.model_copy(update={"terms": locked})
        if not rule.terms:
            raise EegcoreError(
                f"There is no term to {'fit' if lock is None else 'lock'}. Keep one."
            )
        if any(map(_depends_on_gain, rule.terms)):
            changes["microvolts"] = True
        return {**settings, **changes, "locked_terms": rule.model_dump_json(exclude_defaults=True)}

    def _position(self, number: int) -> int:
        count = len(self.rule.terms)
        if number not in range(1, count + 1):
            raise EegcoreError(f"There is no term {number}. There are {count}, numbered from 1.")
        return int(number) - 1

    def _with(self, terms: Sequence[RuleTerm]) -> "Workbench":
        edited = Workbench()
        changes = {"terms": tuple(terms), "edited": self.rule.edited or self._was_scored}
        edited.rule = self.rule.model_copy(update=changes)
        edited._label, edited._settings = self._label, self._settings
        return edited


def _measurement(fields: dict[str, Any]) -> Measurement:
    try:
        plain = Measurement.model_validate(fields | {"quantity": "power", "raw_high_hz": None})
    except ValidationError as error:
        problem = error.errors()[0]
        words = _FIELD_WORDS.get(str(problem["loc"][0])) if problem["loc"] else None
        reason = problem["msg"].removeprefix("Value error, ")
        reason = reason.replace("Input", f"its {words}")
        raise EegcoreError(f"That measurement is not possible: {reason}.") from None
    if fields["quantity"] == "correlation" and fields["raw_high_hz"] < plain.high_hz:
        fields = fields | {"raw_high_hz": round(_RAW_OVER_BAND * plain.high_hz, 2)}
    return Measurement(**fields)


def _checked(term: RuleTerm) -> RuleTerm:
    if len(set(term.measurements)) < len(term.measurements):
        raise EegcoreError("A band cannot be its own reference. Choose another band for that.")
    return term


def _depends_on_gain(term: RuleTerm) -> bool:
    """A ratio of two powers, or of two amplitudes, does not."""

    def exponents(node: Node, arguments: list[set[int]]) -> set[int]:
        if isinstance(node, int):
            measurement = term.measurements[node]
            if not measurement.info.depends_on_gain or measurement.background_s is not None:
                return {0}
            return {1 if measurement.info.is_waveform else 2}
        if node == "subtract":
            return {first - second for first, second in product(*arguments)}
        return arguments[0] | arguments[1]

    return term.formula.fold(exponents) != {0}
