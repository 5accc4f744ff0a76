"""The viewer's routes. They serve its own code alone, and are no public API."""

import json
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError, validate_call
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from eegcore.data import EegcoreError
from eegcore.problems import describe_os_error
from eegcore.resources import ASSETS
from eegcore.ui.server.gate import base_path
from eegcore.ui.viewer import detections, scoring, signals
from eegcore.workspace import Workspace

_MAX_REQUEST_BYTES = 1 << 20
_CONFIG: Any = {"arbitrary_types_allowed": True, "allow_inf_nan": False}
_ANSWERS: dict[str, Callable[..., Any]] = {
    function.__name__: validate_call(config=_CONFIG)(function)
    for module in (signals, scoring, detections)
    for function in module.ANSWERS
}


def viewer_routes(workspace: Workspace) -> list[BaseRoute]:
    async def answer(request: Request) -> Response:
        function, body = _ANSWERS.get(request.path_params["name"]), b""
        async for piece in request.stream():
            body += piece
            if len(body) > _MAX_REQUEST_BYTES:
                return _refusal("The request is too large.", 413)
        if function is None:
            return _refusal("There is no such route.", 404)
        return await run_in_threadpool(_answered, function, workspace, body)

    prefix = f"{base_path()}api/viewer"
    return [
        Mount(f"{prefix}/code", StaticFiles(directory=ASSETS / "viewer")),
        Route(f"{prefix}/{{name}}", answer, methods=["POST"]),
    ]


def _answered(function: Callable[..., Any], workspace: Workspace, body: bytes) -> Response:
    try:
        arguments = json.loads(body)
        result = function(workspace, **arguments if isinstance(arguments, dict) else {})
    except EegcoreError as error:
        return _refusal(str(error), 400)
    except OSError as error:
        return _refusal(describe_os_error(error), 500)
    except (ValidationError, json.JSONDecodeError, UnicodeDecodeError):
        return _refusal("The viewer sent something that the server does not take. Reload it.", 400)
    if isinstance(result, bytes):
        return Response(result, media_type="application/octet-stream")
    return JSONResponse(result)


def _refusal(message: str, status: int) -> Response:
    return JSONResponse({"error": message}, status_code=status)
