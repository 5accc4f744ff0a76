"""Training: from a study to a detector and an honest score."""

import hashlib
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from eegcore.data import EegcoreError, Study
from eegcore.dataset.entries import study_entries
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector_file import load_detector
from eegcore.detection.recipe import Recipe, load_recipe
from eegcore.formats.study import read_study
from eegcore.runtime.journal import Journal
from eegcore.runtime.parallel import Pool, pool
from eegcore.training.analysis import analysis_class, run_analyses
from eegcore.training.experiment import Experiment, measured_rows
from eegcore.training.plan import inspect_recording, make_plan
from eegcore.training.predecessor import predecessor_of
from eegcore.training.provenance import provenance_of
from eegcore.training.report import Provenance
from eegcore.training.reporting import make_run
from eegcore.training.run import Run
from eegcore.training.splitting import make_split, split_name

# Raise this when `FitResult` changes, so that older checkpoints are dropped and not misread.
_CHECKPOINT_FORMAT = 2


@dataclass(frozen=True)
class Request:
    """All that a user chooses for a run."""

    recipe: str = "events"
    labels: Sequence[str] = ()
    scorer: str | None = None
    seed: int = 0
    split: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    scheduler: str | None = None

    def make_recipe(self) -> Recipe:
        if not 0 <= self.seed < 2**32:
            raise EegcoreError(f"The seed cannot be {self.seed}. Give one from 0 to 4294967295.")
        recipe = load_recipe(self.recipe)
        if (self.split or "").strip().casefold() == "paper":
            recipe = recipe.as_published()
        recipe = recipe.changed(self.settings)
        start_from = recipe.run_settings.start_from
        if start_from and load_detector(start_from).features.name == recipe.fallen_back().features:
            recipe = recipe.fallen_back()
        # A misspelt analysis should fail now, and not after the search.
        for name in recipe.run_settings.analyses:
            analysis_class(name)
        _check_together(recipe)
        return recipe

    def expected_fit_s(self) -> float | None:
        """For a slow learner, about how long one fit takes on this machine."""
        return self.make_recipe().make_learner().expected_s()


def _check_together(recipe: Recipe) -> None:
    """Refuse settings that are each within range, but do not fit one another."""
    try:
        recipe.make_task()
        recipe.make_features()
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
        raise EegcoreError(f"The settings cannot be used: {problem}.") from None


def train(
    study: Study | str | Path,
    recipe: str = "events",
    *,
    label: str | Sequence[str] | None = None,
    scorer: str | None = None,
    seed: int = 0,
    split: str | None = None,
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
) -> Run:
    """Fit a detector to a study, and score it on data that it did not see.

    Parameters
    ----------
    study : Study, str or Path
        The recordings and their marks, or the path of a study file.
    recipe : str
        The method, such as `"events"`, `"stages"` or `"trials"`. `eegcore recipes` lists them.
    label : str or sequence of str, optional
        The label of the marks to learn, in any letter case, or the labels of the cues of trials.
        It may be left out where there is only one choice.
    scorer : str, optional
        Whose marks to learn: a scorer's name, `"any"` or `"all"` (agreed by all). It may be left
        out where there is only one scorer.
    seed : int
        The seed of the search and of the folds. The same seed gives the same result.
    split : {"subject", "recording", "kfold", "paper", "none"}, optional
        What is held out. The default is leave-one-subject-out cross-validation (ten folds above
        ten subjects), or `"kfold"` where there are fewer than two subjects.
    settings : mapping, optional
        Settings to change, by name. `eegcore recipes NAME` lists them with their defaults.
    scheduler : str, optional
        The address of a dask scheduler. By default, the work runs on this machine's cores.

    Returns
    -------
    Run
        The detector fitted to all the data, with the held-out predictions and scores.

    Raises
    ------
    EegcoreError
        If the study or a choice cannot be used. The message names the cause and the cure.

    Examples
    --------
    >>> run = eegcore.train("sample_data/study.csv", label="spindle", settings={"generations": 4})
    >>> run.detector.labels
    ('spindle',)
    """
    labels = [label] if isinstance(label, str) else list(label or ())
    request = Request(recipe, labels, scorer, seed, split, settings or {}, scheduler)
    with tempfile.TemporaryDirectory(prefix="eegcore-") as folder:
        return run_request(study, request, Journal(Path(folder)))


def run_request(study: Study | str | Path, request: Request, journal: Journal) -> Run:
    """Train, going on from the journal's checkpoints where they are of this very run."""
    if not isinstance(study, Study):
        study = read_study(study)
    with pool(request.scheduler) as workers:
        experiment, provenance, notes = prepare(study, request, workers, journal)
        journal.keep_only(_fingerprint(experiment, provenance))
        experiment.run()
        return make_run(experiment, provenance, notes, run_analyses(experiment))


class Prepared(NamedTuple):
    """A measured study that is ready to fit. `notes` say which recordings were left out."""

    experiment: Experiment
    provenance: Provenance
    notes: list[str]


def prepare(study: Study, request: Request, workers: Pool, journal: Journal) -> Prepared:
    recipe, entries = request.make_recipe(), study_entries(study)
    if not entries:
        raise EegcoreError("The study has no recordings. Add at least one.")
    # A misspelt split should fail before any recording is read.
    split_name(request.split, entries)

    journal.begin("Reading recordings", len(entries))
    infos = workers.in_batches(inspect_recording, entries, recipe, journal.advance)
    plan = make_plan(entries, infos, recipe, request.labels, request.scorer, request.seed)

    journal.begin("Measuring features", len(entries))
    recordings = measured_rows(entries, plan, workers, journal)
    notes = _notes_on_unused(recordings)
    used = [entry for entry, rows in zip(entries, recordings, strict=True) if rows.scored]
    if not used:
        raise EegcoreError(f"No recording has anything to learn from. {notes[0]}")

    split = make_split(split_name(request.split, used), recipe)
    experiment = Experiment(
        plan=plan,
        entries=used,
        recordings=[rows for rows in recordings if rows.scored],
        split=split,
        pool=workers,
        journal=journal,
        predecessor=predecessor_of(plan),
        summaries=[rows.summary for rows in recordings],
    )
    files = {entry.name: dict(info.checksums) for entry, info in zip(entries, infos, strict=True)}
    return Prepared(experiment, provenance_of(plan, split.name, study.path, files), notes)


def _notes_on_unused(recordings: Sequence[TrainingRows]) -> list[str]:
    notes: list[str] = []
    for rows in recordings:
        if not rows.scored:
            notes += rows.notes
            notes.append(f"'{rows.name}' was left out, since nothing in it has these labels.")
    return notes


def _fingerprint(experiment: Experiment, provenance: Provenance) -> str:
    """Digest all that the fits depend on, so that only a run's own checkpoints are reused."""
    plan = experiment.plan
    parts: list[object] = [_CHECKPOINT_FORMAT, provenance, plan.target, plan.channels]
    for entry in experiment.entries:
        parts.append(entry.metadata)
        parts += [(row.scorer, row.scored_until_s, row.epoch_s, row.codes) for row in entry.rows]
    if experiment.predecessor:
        parts.append(experiment.predecessor.detector.model)
    return hashlib.sha256(repr(parts).encode()).hexdigest()
