"""What the check of a study finds, and how each finding can be cured."""

from typing import Literal

from eegcore.scoring.results import Result


class Cure(Result):
    """A change that removes a problem. `title` is a short instruction, fit for a button.

    - `set_column` writes `value` into the study column `name`, in the rows of the problem's
      recording. With a `scorer`, only that scorer's rows change.
    - `leave_out` takes the problem's recording out of the study.
    - `choose` gives `value` to the run's choice `name`, which is `scorer` or `split`.
    """

    title: str
    action: Literal["set_column", "leave_out", "choose"]
    name: str = ""
    value: str | float | None = None
    scorer: str | None = None


class Problem(Result):
    """An error stops a run, and a warning is kept in its report.

    `recording` is None for a problem of the whole study. `kind` is a fixed name for programs, such
    as `stopped_early`. The message is shown in the browser too, so it names no command-line flag.
    """

    level: Literal["error", "warning"]
    recording: str | None
    message: str
    kind: str
    cure: Cure | None = None


LEAVE_OUT = Cure(title="Leave this recording out", action="leave_out")


def error(kind: str, recording: str | None, message: str, cure: Cure | None = None) -> Problem:
    return Problem(level="error", recording=recording, message=message, kind=kind, cure=cure)


def warning(kind: str, recording: str | None, message: str, cure: Cure | None = None) -> Problem:
    return Problem(level="warning", recording=recording, message=message, kind=kind, cure=cure)
