"""The workbench: edit a detector's terms by hand, or lock some and evolve the rest."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import streamlit as st

from eegcore.data import EegcoreError
from eegcore.detection.card.naming import capitalised, evolved_name, joined
from eegcore.detection.card.terms import CardTerm
from eegcore.detection.card.text import fall_text
from eegcore.detection.recipe import load_recipe
from eegcore.features.measurements.definition import QUANTITIES, Measurement
from eegcore.features.measurements.rule import Rule, RuleTerm
from eegcore.training.run import Run
from eegcore.training.workbench import RECIPE, Workbench, why_not_editable
from eegcore.ui.jobs import has_result
from eegcore.ui.results.edit_effect import EDIT_OF, original_number, show_effect
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job

TAB = "Workbench"
# The address holds the edit that is being fitted, so that a reload goes on waiting for it.
_PENDING = "edit"
_POLL_S, _START_S = 0.3, 2.0
_COLUMNS = (5, 1.5, 1.5, 1.5, 0.9, 0.9)
_FIELDS = {"low_hz": "Lower edge (Hz)", "high_hz": "Upper edge (Hz)", "window_s": "Window (s)"}
_REFERENCES = ("Another band", "Its background", "None")


def open_finished_edit(workspace: Workspace) -> None:
    """Make an edit the page's run, once it has been fitted."""
    number = st.query_params.get(_PENDING)
    if number is None:
        return
    states = {str(job.id): job.state for job in workspace.runs.all()}
    if states.get(number) == "done":
        st.query_params["run"] = number
    if states.get(number) in ("done", None):
        del st.query_params[_PENDING]


def workbench_view(workspace: Workspace, job: Job, run: Run) -> None:
    if reason := why_not_editable(run.detector):
        st.info(literal(reason))
        return
    number = st.query_params.get(_PENDING)
    pending = workspace.runs.get(number) if number else None
    if pending and original_number(pending) == job.id:
        pending = _after_quick_refit(workspace, pending)
        if has_result(workspace, pending):
            st.rerun()
        if pending.is_active:
            return
    with plain_errors():
        show_effect(workspace, job, run)
    bench = Workbench(run.detector)

    def submit(title: str, edited: Workbench, lock: Sequence[int] | None, generations: int) -> None:
        request = job.training_request()
        settings = {**request.settings, "generations": generations}
        settings.pop("start_from", None)
        request = replace(request, settings=edited.run_settings(settings, lock))
        stored = asdict(request) | {"task": request.make_recipe().kind, EDIT_OF: job.id}
        new = workspace.runs.submit("train", title, job.request["recordings"], stored)
        st.query_params[_PENDING] = str(new)
        st.rerun()

    with st.form(f"terms-{job.id}"), plain_errors():
        _terms_form(job, bench, run.detector.card.terms, submit)
    with st.container(border=True), plain_errors():
        _measurement_form(workspace, job, bench, submit)


def _after_quick_refit(workspace: Workspace, job: Job) -> Job:
    """Wait for a refit that is at the head of the queue, so that its result shows at once.

    Following it as a search is followed would redraw the page each second, and slow it down.
    """
    if job.request["settings"].get("generations"):
        return job
    status, began_s = st.empty(), time.monotonic()
    while job.state == "running" or (job.is_active and time.monotonic() - began_s < _START_S):
        # Drawing also lets Streamlit break off the wait when the user goes elsewhere.
        status.info("Refitting the weights in each fold…", icon="spinner")
        time.sleep(_POLL_S)
        job = workspace.runs.get(job.id)
    status.empty()
    return job


Submit = Callable[[str, Workbench, Sequence[int] | None, int], None]


def _terms_form(job: Job, bench: Workbench, ranked: Sequence[CardTerm], submit: Submit) -> None:
    titles = ("Term (change in F1 without it)", *_FIELDS.values(), "Drop", "Lock")
    for column, title in zip(st.columns(_COLUMNS), titles, strict=True):
        column.caption(title)
    rows = [
        _term_row(f"{job.id}-{number}", number, term, card_term)
        for number, (term, card_term) in enumerate(zip(bench.rule.terms, ranked, strict=True), 1)
    ]
    usual = job.request["settings"].get("generations") or load_recipe(RECIPE).values["generations"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        refit = st.form_submit_button("Refit the weights", type="primary")
        evolve = st.form_submit_button("Keep the locked terms, and evolve the rest")
        generations = st.number_input("Generations", 1, value=int(usual), width=140)
    st.caption(
        "Each edit is a new run, and this one is kept. Windows are rounded to steps of "
        f"{bench.rule.step_s:g} s. You have seen this detector's scores, so an edit of it is "
        "marked as no longer independent."
    )
    if not refit and not evolve:
        return
    for number, (changes, _, _) in enumerate(rows, 1):
        for part, changed in enumerate(changes, 1):
            bench = bench.change(number, part=part, **changed)
    if refit:
        dropped = [number for number, (_, drop, _) in enumerate(rows, 1) if drop]
        submit(f"run {job.id}, edited", bench.drop(*dropped), None, 0)
    locked = [number for number, (_, drop, lock) in enumerate(rows, 1) if lock and not drop]
    submit(f"evolved around {len(locked)} locked of run {job.id}", bench, locked, int(generations))


def _term_row(
    key: str, number: int, term: RuleTerm, card_term: CardTerm
) -> tuple[list[dict[str, float]], bool, bool]:
    """Return the changes to each of the term's measurements, and whether to drop and to lock it."""
    changes, drop, lock = [], False, False
    for part, measurement in enumerate(term.measurements, 1):
        name, *cells, drop_cell, lock_cell = st.columns(_COLUMNS, vertical_alignment="center")
        where = f"term {number}" if part == 1 else f"term {number}, part {part}"
        if part == 1:
            fall = "" if card_term.fall is None else f" ({fall_text(card_term.fall)})"
            name.text(f"{number}. {capitalised(card_term.title)}{fall}")
            drop = drop_cell.checkbox(
                f"Drop {where}", key=f"drop-{key}", label_visibility="collapsed"
            )
            lock = lock_cell.checkbox(
                f"Lock {where}", key=f"lock-{key}", label_visibility="collapsed"
            )
        else:
            name.caption(literal(_part_title(term, measurement)))
        changed = {}
        for cell, (field, label) in zip(cells, _FIELDS.items(), strict=True):
            if part > 1 and field == "window_s" and term.is_band_ratio:
                continue
            old = float(getattr(measurement, field))
            new = cell.number_input(
                f"{label} of {where}",
                value=old,
                step=0.1,
                format="%g",
                key=f"{field}-{key}-{part}",
                label_visibility="collapsed",
            )
            if new != old:
                changed[field] = round(new, 6)
        changes.append(changed)
    return changes, drop, lock


def _part_title(term: RuleTerm, measurement: Measurement) -> str:
    if term.is_band_ratio:
        return "Its reference band"
    return f"Its other part: {evolved_name(RuleTerm(nodes=(measurement,))).title}"


def _measurement_form(workspace: Workspace, job: Job, bench: Workbench, submit: Submit) -> None:
    """The fields start empty, so that a rule of the user's own owes nothing to the detector."""
    st.markdown("**Add a measurement, or start from your own rule**")
    numbers: dict[str, float | None] = {}

    def ask(label: str, value: float | None = None) -> float:
        key = f"add-{label}-{job.id}"
        numbers[label] = st.number_input(label, value=value, format="%g", key=key, width=150)
        return numbers[label] or 0.0

    with st.container(horizontal=True):
        words = {name: capitalised(info.words) for name, info in QUANTITIES.items()}
        quantity = st.selectbox("Quantity", words, format_func=words.__getitem__, width=260)
        band_hz = ask("From (Hz)"), ask("To (Hz)")
        window_s, offset_s = ask("Over (s)"), ask("Offset (s)", 0.0)
    reference_hz, background_s = None, None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if QUANTITIES[quantity].depends_on_gain:
            reference = st.selectbox("Relative to", _REFERENCES, width=260)
            if reference == _REFERENCES[0]:
                reference_hz = ask("Reference from (Hz)"), ask("Reference to (Hz)")
            elif reference == _REFERENCES[1]:
                background_s = ask("Background (s)", round(300 * (bench.rule.step_s or 0.1), 6))
        add = st.button("Add it and refit")
        alone = st.button("Fit it alone", help="Start from nothing but this measurement.")
    if not add and not alone:
        return
    if missing := [label for label, number in numbers.items() if number is None]:
        raise EegcoreError(f"Fill in {joined(missing)} first.")
    start = bench if add else _empty(workspace, job, bench, band_hz)
    edited = start.add(
        *band_hz,
        window_s=window_s,
        quantity=quantity,
        offset_s=offset_s,
        reference_hz=reference_hz,
        background_s=background_s,
    )
    title = evolved_name(edited.rule.terms[-1]).title
    submit(f"run {job.id} with {title}" if add else f"own rule, {title}", edited, None, 0)


def _empty(
    workspace: Workspace, job: Job, bench: Workbench, band_hz: tuple[float, float]
) -> Workbench:
    """Start a rule from nothing.

    It counts as an edit if its band is copied from the detector, or if the user has already seen
    the score of another rule of theirs on these recordings.
    """
    is_edit = any(m.band_hz == band_hz for term in bench.rule.terms for m in term.measurements)
    for other in workspace.runs.all():
        if other.state == "done" and other.request["recordings"] == job.request["recordings"]:
            rule = Rule.parse(other.request["settings"].get("locked_terms", ""))
            is_edit |= bool(rule.terms) and not rule.edited
    empty = Workbench()
    empty.rule = Rule(edited=is_edit)
    return empty
