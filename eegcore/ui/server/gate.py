"""The one check that every request passes: pages, their socket, uploads and downloads alike."""

from typing import Protocol
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from eegcore.ui.addresses import base_path
from eegcore.workspace.access import is_loopback

HEALTH_ROUTE = "_stcore/health"
SIGN_OUT_ROUTE = "auth/logout"
_POLICY_VIOLATION = 1008
_HEADERS = {
    # The browser itself then refuses to load from, or send to, any other site.
    "Content-Security-Policy": (
        "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'self'"
    ),
    "Referrer-Policy": "same-origin",
}


class SignIn(Protocol):
    """An authentication method: the workspace's password, or OIDC."""

    def admits(self, connection: HTTPConnection) -> bool:
        """Whether the connection belongs to a user who is signed in and allowed."""

    async def answer(self, request: Request) -> Response | None:
        """Answer in the dashboard's place, or return None to let the request through."""


class Gate:
    """ASGI middleware that requires a sign-in, or a local request where there is no login."""

    def __init__(self, app: ASGIApp, sign_in: SignIn | None) -> None:
        self._app = app
        self._sign_in = sign_in

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            response = await self._answer(Request(scope, receive))
            send = _with_headers(scope, send)
            if response is None:
                await self._app(scope, receive, send)
            else:
                await response(scope, receive, send)
        elif scope["type"] == "websocket":
            await self._connect(HTTPConnection(scope), receive, send)
        else:
            await self._app(scope, receive, send)

    async def _answer(self, request: Request) -> Response | None:
        if self._sign_in is None and not _is_local(request):
            message = "This dashboard has no login, so it answers only at http://localhost."
            return PlainTextResponse(message, status_code=403)
        if request.method not in ("GET", "HEAD") and not _is_from_this_site(request):
            message = "The request came from another site, or a proxy changed its Host header."
            return PlainTextResponse(message, status_code=403)
        if self._sign_in is None or route(request) == HEALTH_ROUTE:
            return None
        return await self._sign_in.answer(request)

    async def _connect(self, connection: HTTPConnection, receive: Receive, send: Send) -> None:
        # The origin is settled here, since Streamlit would check an unknown one by asking a
        # public service for this machine's address.
        if not (_is_from_this_site(connection) and self._admits(connection)):
            await WebSocketClose(_POLICY_VIOLATION)(connection.scope, receive, send)
            return

        async def receive_while_signed_in() -> Message:
            message = await receive()
            if message["type"] == "websocket.receive" and not self._admits(connection):
                await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
                return {"type": "websocket.disconnect", "code": _POLICY_VIOLATION}
            return message

        await self._app(connection.scope, receive_while_signed_in, send)

    def _admits(self, connection: HTTPConnection) -> bool:
        if self._sign_in is None:
            return _is_local(connection)
        return self._sign_in.admits(connection)


def route(connection: HTTPConnection) -> str:
    """The requested path, relative to the landing page."""
    return str(connection.scope["path"]).removeprefix(base_path())


def _is_local(connection: HTTPConnection) -> bool:
    """Check the name asked for too: a site elsewhere can point its own name at loopback."""
    listening_on, _ = connection.scope["server"]
    try:
        asked_for = urlsplit(f"//{connection.headers.get('host', '')}").hostname or ""
    except ValueError:
        return False
    return is_loopback(listening_on) and is_loopback(asked_for)


def _is_from_this_site(connection: HTTPConnection) -> bool:
    origin, host = connection.headers.get("origin"), connection.headers.get("host")
    return origin in (None, f"http://{host}", f"https://{host}")


def _with_headers(scope: Scope, send: Send) -> Send:
    # Only Streamlit's own scripts and fonts may stay in a browser's or a proxy's cache.
    added = dict(_HEADERS)
    if not route(HTTPConnection(scope)).startswith("static/"):
        added["Cache-Control"] = "no-store"

    async def send_with_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            for name, value in added.items():
                headers.append(name, value)
        await send(message)

    return send_with_headers
