"""Training: from a study to a detector and an honest score."""

import hashlib
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegcore.data import EegcoreError, Study
from eegcore.dataset.entries import study_entries
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.recipe import Recipe, load_recipe
from eegcore.detection.task import Json
from eegcore.formats.study import read_study
from eegcore.runtime.journal import Journal
from eegcore.runtime.parallel import Pool, pool
from eegcore.training.analysis import analysis_class
from eegcore.training.experiment import Experiment, measured_rows
from eegcore.training.plan import inspect_recording, make_plan
from eegcore.training.predecessor import predecessor_of
from eegcore.training.report import make_run, provenance_of
from eegcore.training.run import Run
from eegcore.training.splitting import make_split, split_name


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
        is_paper = (self.split or "").strip().casefold() == "paper"
        recipe = (recipe.as_published() if is_paper else recipe).changed(self.settings)
        for name in recipe.values["analyses"]:
            analysis_class(name)
        return recipe

    def expected_fit_s(self) -> float | None:
        """For a slow learner, about how long one fit takes on this machine."""
        return self.make_recipe().make_learner().expected_s()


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

    The arguments are those of `eegcore train`; `settings` holds what `--set` would.
    """
    labels = [label] if isinstance(label, str) else list(label or ())
    request = Request(recipe, labels, scorer, seed, split, settings or {}, scheduler)
    with tempfile.TemporaryDirectory(prefix="eegcore-") as folder:
        return run_request(study, request, Journal(Path(folder)))


def run_request(study: Study | str | Path, request: Request, journal: Journal) -> Run:
    """Train, going on from the journal's checkpoints where they are of this very run."""
    read = study if isinstance(study, Study) else read_study(study)
    with pool(request.scheduler) as workers:
        experiment, files, notes = prepared(read, request, workers, journal)
        provenance = provenance_of(experiment, read.path, files)
        journal.keep_only(_fingerprint(experiment, provenance))
        experiment.run()
        return make_run(experiment, provenance, notes, _analyses(experiment))


def prepared(
    study: Study, request: Request, workers: Pool, journal: Journal
) -> tuple[Experiment, Json, list[str]]:
    """The measured study, its files' checksums, and notes on what was left out."""
    recipe, entries = request.make_recipe(), study_entries(study)
    if not entries:
        raise EegcoreError("The study has no recordings. Add at least one.")
    split_name(request.split, entries)
    journal.begin("Reading recordings", len(entries))
    infos = workers.in_batches(inspect_recording, entries, recipe, journal.advance)
    plan = make_plan(entries, infos, recipe, request.labels, request.scorer, request.seed)
    journal.begin("Measuring features", len(entries))
    examples = measured_rows(entries, plan, workers, journal)
    used, notes = _usable(examples)
    kept = [entry for entry, example in zip(entries, examples, strict=True) if example.known]
    split = make_split(split_name(request.split, kept), recipe)
    files = {entry.name: dict(info.checksums) for entry, info in zip(entries, infos, strict=True)}
    old, facts = predecessor_of(plan), [example.facts for example in examples]
    return Experiment(plan, kept, used, split, workers, journal, old, facts), files, notes


def _usable(examples: Sequence[TrainingRows]) -> tuple[list[TrainingRows], list[str]]:
    """The recordings of which anything is known, and a note on each of the others."""
    notes: list[str] = []
    for example in examples:
        if not example.known:
            notes += example.notes
            notes.append(f"'{example.name}' was left out, since nothing in it has these labels.")
    used = [example for example in examples if example.known]
    if not used:
        raise EegcoreError(f"No recording has anything to learn from. {notes[0]}")
    return used, notes


def _fingerprint(experiment: Experiment, provenance: Json) -> str:
    plan = experiment.plan
    rows = [
        [(r.scorer, r.scored_until_s, r.epoch_s, r.codes) for r in c.rows]
        for c in experiment.entries
    ]
    facts = [entry.metadata for entry in experiment.entries]
    parts = (provenance, plan.target, plan.channels, rows, facts)
    old = experiment.old and experiment.old.detector.model
    return hashlib.sha256(repr((parts, old)).encode()).hexdigest()


def _analyses(experiment: Experiment) -> list[Json]:
    names = experiment.plan.recipe.values["analyses"] if experiment.tested() else ()
    tables = []
    for done, name in enumerate(names):
        if experiment.journal.is_stopped:
            break
        analysis = analysis_class(name)()
        experiment.journal.begin(f"Analysing: {analysis.title.lower()}", len(names), done)
        rows = analysis.rows(experiment)
        tables.append({"name": name, "title": analysis.title, "note": analysis.note, "rows": rows})
    return [table for table in tables if table["rows"]]
