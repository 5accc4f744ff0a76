"""The viewer's routes. They serve its own code alone, and are no public API."""

import json
from collections.abc import Callable

from pydantic import ConfigDict, ValidationError, validate_call
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from eegcore.data import EegcoreError
from eegcore.problems import describe_os_error
from eegcore.resources import ASSETS
from eegcore.ui.addresses import base_path
from eegcore.ui.viewer import detections, pages, recordings, scoring
from eegcore.workspace import Workspace
from eegcore.workspace.edits import EditConflictError

# Each handler takes the workspace and then the fields of the request's JSON body.
Handler = Callable[..., object]

_MAX_REQUEST_BYTES = 1 << 20
_UNREADABLE = "The viewer sent something that the server does not take. Reload it."
# Released names stay, whatever their handlers are called.
_HANDLERS: dict[str, Handler] = {
    "library": recordings.library,
    "facts": recordings.recording_info,
    "night": recordings.spectrogram,
    "bad_signal": recordings.bad_signal,
    "montage": recordings.store_montage,
    "mark_bad": recordings.set_bad_channel,
    "train_on": recordings.set_training_channels,
    "page": pages.page,
    "layers": scoring.layers,
    "edit": scoring.edit,
    "scored_until": scoring.set_scored_until,
    "compare": scoring.compare,
    "detect": detections.detect,
    "score_overview": detections.score_overview,
    "why": detections.explain_mark,
    "review_queue": detections.review_queue,
    "verdict": detections.record_correction,
    "retrain": detections.retrain,
}
_validated = validate_call(config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False))


def viewer_routes(workspace: Workspace) -> list[BaseRoute]:
    """The routes under `api/viewer`: the browser's code, and a POST route for each handler."""
    handlers = {name: _validated(handler) for name, handler in _HANDLERS.items()}

    async def answer(request: Request) -> Response:
        body = b""
        async for piece in request.stream():
            body += piece
            if len(body) > _MAX_REQUEST_BYTES:
                return _error("The request is too large.", 413)
        handler = handlers.get(request.path_params["name"])
        if handler is None:
            return _error("There is no such route.", 404)
        return await run_in_threadpool(_respond, handler, workspace, body)

    prefix = f"{base_path()}api/viewer"
    return [
        Mount(f"{prefix}/code", StaticFiles(directory=ASSETS / "viewer")),
        Route(f"{prefix}/{{name}}", answer, methods=["POST"]),
    ]


def _respond(handler: Handler, workspace: Workspace, body: bytes) -> Response:
    try:
        arguments = json.loads(body)
        if not isinstance(arguments, dict):
            arguments = {}
        project = workspace.for_recording(str(arguments.get("recording", "")))
        result = handler(project, **arguments)
    except EditConflictError as error:
        return _error(str(error), 409)
    except EegcoreError as error:
        return _error(str(error), 400)
    except OSError as error:
        return _error(describe_os_error(error), 500)
    except (ValidationError, json.JSONDecodeError, UnicodeDecodeError):
        return _error(_UNREADABLE, 400)
    if isinstance(result, bytes):
        return Response(result, media_type="application/octet-stream")
    return Response(to_json(result, inf_nan_mode="null"), media_type="application/json")


def _error(message: str, status: int) -> Response:
    return JSONResponse({"error": message}, status_code=status)
