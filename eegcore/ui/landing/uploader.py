"""The upload box, and the routes through which it streams files to the workspace's disk.

Streamlit's own uploader holds each file in memory until the session ends, and takes either files
or a folder but not both.
"""

import os
from pathlib import Path

import streamlit as st
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from eegcore.data import EegcoreError
from eegcore.resources import ASSETS
from eegcore.ui.server import served_workspace
from eegcore.ui.server.gate import base_path
from eegcore.workspace.files import open_new, plain_os_errors
from eegcore.workspace.folders import MAX_FILES

_ROUTE = "api/uploads/"


class ArrivedBatch(BaseModel):
    """Files that are on disk. `names` holds each one's relative path, in the order sent."""

    token: str
    names: list[str]


def upload_box() -> ArrivedBatch | None:
    """Show the box, and return a batch just after its last file has arrived."""
    html, css, js = (
        (ASSETS / "upload" / f"upload.{suffix}").read_text(encoding="utf-8")
        for suffix in ("html", "css", "js")
    )
    component = st.components.v2.component("upload_box", html=html, css=css, js=js)
    data = {"route": base_path() + _ROUTE, "maxBytes": _max_bytes()}
    arrived = component(data=data, key="upload", on_arrived_change=lambda: None).arrived
    return ArrivedBatch.model_validate(arrived) if arrived else None


def upload_routes() -> list[BaseRoute]:
    """Return the routes of the upload box. They are no public API."""
    prefix = base_path() + _ROUTE
    return [
        Route(prefix + "{token}/{position:int}", _receive, methods=["PUT"]),
        Route(prefix + "{token}", _abandon, methods=["DELETE"]),
    ]


def _max_bytes() -> int:
    return int(st.get_option("server.maxUploadSize")) << 20


async def _receive(request: Request) -> Response:
    token, position = request.path_params["token"], request.path_params["position"]
    try:
        if position >= MAX_FILES:
            raise EegcoreError(f"Up to {MAX_FILES:,} files can be added at once. Add fewer.")
        with plain_os_errors():
            await _write(request, served_workspace().imports.uploads.arriving_path(token, position))
    except EegcoreError as error:
        return JSONResponse({"error": str(error)}, status_code=400)
    except ClientDisconnect:
        return Response(status_code=400)
    return Response(status_code=204)


async def _write(request: Request, path: Path) -> None:
    """Write a request's body piece by piece. The file gets its name only once it is whole."""
    max_bytes, partial = _max_bytes(), path.with_suffix(".part")
    file = open_new(partial)
    try:
        with file:
            async for piece in request.stream():
                if file.tell() + len(piece) > max_bytes:
                    raise EegcoreError(f"It is larger than {max_bytes >> 20} MB. Add it in place.")
                await run_in_threadpool(file.write, piece)
            file.flush()
            await run_in_threadpool(os.fsync, file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


async def _abandon(request: Request) -> Response:
    try:
        uploads = served_workspace().imports.uploads
        await run_in_threadpool(uploads.abandon, request.path_params["token"])
    except EegcoreError as error:
        return JSONResponse({"error": str(error)}, status_code=400)
    return Response(status_code=204)
