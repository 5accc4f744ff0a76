"""What the check of the study found, with a button for each cure."""

from collections import defaultdict
from collections.abc import Sequence

import streamlit as st

from eegcore.data import EegcoreError
from eegcore.training.problems import Problem
from eegcore.ui.shell import plain_errors
from eegcore.ui.text import literal
from eegcore.ui.train.choices import ChoiceMemory
from eegcore.ui.train.form import NewRun
from eegcore.ui.widgets import counted
from eegcore.workspace import Workspace, checks
from eegcore.workspace.layers import Layer
from eegcore.workspace.recordings import Entry

# The check reads every signal. For a study with more samples than this, it waits to be asked.
_MAX_AUTOMATIC_SAMPLES = 500_000_000
_MAX_AUTOMATIC_RECORDINGS = 100
_LAST_CHECK = "study-check"


def study_check(
    workspace: Workspace,
    entries: Sequence[Entry],
    layers: Sequence[Layer],
    new_run: NewRun,
    memory: ChoiceMemory,
) -> bool:
    """Show the check's findings. Return False if it found an error, which would stop the run."""
    chosen = set(new_run.recordings)
    used = [entry for entry in entries if entry.name in chosen]
    key = checks.check_key(used, layers, new_run.request)
    check = checks.existing_check(key)
    # While a run is under way, the cores are its own unless the user asks.
    is_automatic = _is_small(used) and not any(job.is_active for job in workspace.runs.all())
    if check is None and (is_automatic or _is_asked_for()):
        check = checks.start_check(workspace, key, new_run.recordings, new_run.request)
    last = st.session_state.get(_LAST_CHECK)
    if last is not None and last is not check:
        # The form has changed since, so nobody is waiting for that one.
        last.abandon()
    st.session_state[_LAST_CHECK] = check
    if check is None:
        return True
    problems = check.problems
    if problems is None:
        _wait_for(check)
        return True
    if not problems:
        st.caption(":material/check_circle: The check of the study found no problem.")
    by_kind = defaultdict(list)
    for problem in problems:
        by_kind[problem.level, problem.kind].append(problem)
    for alike in by_kind.values():
        with plain_errors():
            _show_problems(workspace, alike, new_run, memory)
    return all(problem.level != "error" for problem in problems)


def _is_small(entries: Sequence[Entry]) -> bool:
    samples = 0.0
    for entry in entries:
        rates_hz = (channel["rate_hz"] or 0 for channel in entry.summary["channels"])
        samples += entry.summary["recorded_s"] * sum(rates_hz)
    return len(entries) <= _MAX_AUTOMATIC_RECORDINGS and samples <= _MAX_AUTOMATIC_SAMPLES


def _is_asked_for() -> bool:
    return st.button(
        "Check the study first",
        icon=":material/fact_check:",
        help="It reads every signal, which takes a while. A run makes the same check.",
    )


@st.fragment(run_every=1.0)
def _wait_for(check: checks.Check) -> None:
    if check.has_ended:
        st.rerun()
    st.caption(":material/hourglass_top: Checking the study. A run makes the same check first.")


def _show_problems(
    workspace: Workspace, problems: Sequence[Problem], new_run: NewRun, memory: ChoiceMemory
) -> None:
    """Show problems of one kind: the first in full, and the others folded away."""
    first, *others = problems
    alert = st.error if first.level == "error" else st.warning
    curable = [problem for problem in problems if problem.cure]
    if curable:
        message, actions = st.columns([4, 1], vertical_alignment="center")
    else:
        message = actions = st.container()
    with message:
        alert(literal(first.message), icon=f":material/{first.level}:")
    chosen: Sequence[Problem] = []
    with actions:
        if _cure_button(first, 0):
            chosen = [first]
        if len(curable) > 1 and st.button(
            f"Cure all {len(curable)}", key=f"cure-all-{first.level}-{first.kind}", width="stretch"
        ):
            chosen = curable
    if others:
        with st.expander(f"{counted(len(others), 'more problem')} of this kind"):
            for position, problem in enumerate(others, 1):
                message, actions = st.columns([4, 1], vertical_alignment="center")
                message.text(problem.message)
                with actions:
                    if _cure_button(problem, position):
                        chosen = [problem]
    if chosen:
        _cure(workspace, chosen, new_run, memory)
        st.rerun()


def _cure_button(problem: Problem, position: int) -> bool:
    if problem.cure is None:
        return False
    key = f"cure-{problem.level}-{problem.kind}-{position}-{problem.recording}"
    return st.button(literal(problem.cure.title), key=key, width="stretch")


def _cure(
    workspace: Workspace, problems: Sequence[Problem], new_run: NewRun, memory: ChoiceMemory
) -> None:
    task = str(memory.task)
    changes: dict[str, object] = {}
    left_out = set()
    for problem in problems:
        cure = problem.cure
        if cure is None:
            continue
        if cure.action == "choose":
            changes[cure.name] = cure.value
        elif cure.action == "leave_out":
            left_out.add(problem.recording)
        else:
            checks.set_column(workspace, str(problem.recording), cure)
    if left_out:
        changes["recordings"] = [name for name in new_run.recordings if name not in left_out]
        if not changes["recordings"]:
            raise EegcoreError("That would leave no recording to train on. Add others first.")
    if changes:
        memory.replace(task, memory.choices(task).model_copy(update=changes))
