"""Training: from a study to a detector and an honest score."""

import hashlib
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from eegcore.data import EegcoreError, Study
from eegcore.dataset.kept_open import keeping_open
from eegcore.dataset.training_rows import TrainingRows
from eegcore.formats.study import read_study
from eegcore.runtime.journal import Journal
from eegcore.runtime.parallel import Pool, pool
from eegcore.training.analysis import run_analyses
from eegcore.training.card import with_card
from eegcore.training.check import CheckedStudy, run_check
from eegcore.training.experiment import Experiment, measured_rows
from eegcore.training.predecessor import predecessor_of
from eegcore.training.problems import Problem
from eegcore.training.provenance import provenance_of
from eegcore.training.report import Provenance
from eegcore.training.reporting import make_run
from eegcore.training.request import Request
from eegcore.training.run import Run
from eegcore.training.splitting import make_split, split_name

__all__ = ["Request", "prepare", "run_request", "train"]

# Raise this when `FitResult` changes, so that older checkpoints are dropped and not misread.
_CHECKPOINT_FORMAT = 4

Warn = Callable[[Sequence[Problem]], None]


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


def run_request(
    study: Study | str | Path, request: Request, journal: Journal, warn: Warn | None = None
) -> Run:
    """Train, going on from the journal's checkpoints where they are of this very run.

    `warn` is given the warnings of the study check, before the long work begins.
    """
    if not isinstance(study, Study):
        study = read_study(study)
    with _workers_for(request) as workers:
        experiment, provenance, notes, checked = prepare(study, request, workers, journal, warn)
        journal.keep_only(_fingerprint(experiment, provenance))
        experiment.run()
        run = make_run(experiment, provenance, notes, checked, run_analyses(experiment))
        return with_card(run, experiment)


@contextmanager
def _workers_for(request: Request) -> Iterator[Pool]:
    """Without a search, starting workers and reading files would take longer than the fits."""
    if request.make_recipe().values.get("generations") == 0 and not request.scheduler:
        with keeping_open():
            yield Pool(None, 1)
    else:
        with pool(request.scheduler) as workers:
            yield workers


class Prepared(NamedTuple):
    """A measured study that is ready to fit. `notes` say which recordings were left out."""

    experiment: Experiment
    provenance: Provenance
    notes: list[str]
    checked: CheckedStudy


def prepare(
    study: Study, request: Request, workers: Pool, journal: Journal, warn: Warn | None = None
) -> Prepared:
    """Check the study, refuse it if it has errors, and make ready all that the fits need."""
    checked = run_check(study, request, workers, journal)
    plan, entries = checked.plan, checked.entries
    if plan is None:
        raise EegcoreError(_refusal(checked.problems))
    if warn:
        warn(checked.problems)
    infos = {entry.name: info for entry, info in zip(entries, checked.infos, strict=True)}
    predecessor = predecessor_of(plan, {name: info.identity for name, info in infos.items()})

    journal.begin("Measuring features", len(entries))
    recordings = measured_rows(entries, plan, workers, journal)
    notes = _notes_on_unused(recordings)
    used = [entry for entry, rows in zip(entries, recordings, strict=True) if rows.scored]
    if not used:
        raise EegcoreError(f"No recording has anything to learn from. {notes[0]}")

    labelled = [rows for rows in recordings if rows.scored]
    split = make_split(split_name(request.split, used), plan.recipe, labelled)
    experiment = Experiment(
        plan=plan,
        entries=used,
        recordings=labelled,
        split=split,
        pool=workers,
        journal=journal,
        predecessor=predecessor,
        summaries=[rows.summary for rows in recordings],
    )
    files = {name: dict(info.checksums) for name, info in infos.items()}
    return Prepared(experiment, provenance_of(plan, split.name, study.path, files), notes, checked)


def _refusal(problems: Sequence[Problem]) -> str:
    first, *others = [problem.message for problem in problems if problem.level == "error"]
    return f"{first} Errors besides this one: {len(others)}." if others else first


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
