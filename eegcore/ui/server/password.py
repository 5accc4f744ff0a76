"""Signing in with the workspace's password."""

import asyncio
import math
import secrets
import time
from urllib.parse import parse_qs

from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection, Request
from starlette.responses import RedirectResponse, Response

from eegcore.ui.addresses import base_path
from eegcore.ui.server.gate import SIGN_OUT_ROUTE, route
from eegcore.ui.server.sign_in_page import sign_in_page
from eegcore.workspace.access import Login

SESSION_S = 12 * 3600
MAX_WAIT_S = 300
_FREE_ATTEMPTS = 2
_MAX_DOUBLINGS = 20
_PAUSE_S = 1.0
_MAX_ADDRESSES = 10_000
_MAX_FORM_BYTES = 4096
_FORM = """<form method="post">
<label for="password">Password</label>
<input id="password" name="password" type="password" autocomplete="current-password" autofocus>
<button>Sign in</button>
</form>"""


class Throttle:
    """Exponential back-off for each client address, after its first few failed attempts."""

    def __init__(self) -> None:
        self._failures: dict[str, tuple[int, float]] = {}

    def wait_s(self, address: str, now_s: float) -> float:
        """How long this address must still wait before its next attempt."""
        count, last_failure_s = self._failures.get(address, (0, now_s))
        if count <= _FREE_ATTEMPTS:
            return 0.0
        doublings = min(count, _MAX_DOUBLINGS)
        delay_s = min(2**doublings, MAX_WAIT_S)
        return max(last_failure_s + delay_s - now_s, 0.0)

    def record_attempt(self, address: str, now_s: float, *, succeeded: bool) -> None:
        """Count a failed attempt, or forget the address's failures after a successful one."""
        count, _ = self._failures.pop(address, (0, now_s))
        if not succeeded:
            self._failures[address] = (count + 1, now_s)
        if len(self._failures) > _MAX_ADDRESSES:
            oldest = next(iter(self._failures))
            del self._failures[oldest]


class PasswordSignIn:
    """Sessions are kept in memory, so signing out or restarting the server really ends them."""

    def __init__(self, login: Login) -> None:
        self._login = login
        self._session_ends_s: dict[str, float] = {}
        self._throttle = Throttle()
        self._one_at_a_time = asyncio.Lock()

    def admits(self, connection: HTTPConnection) -> bool:
        token = connection.cookies.get(_cookie_name(connection), "")
        return self._session_ends_s.get(token, 0.0) > time.time()

    async def answer(self, request: Request) -> Response | None:
        if route(request) == SIGN_OUT_ROUTE:
            self._session_ends_s.pop(request.cookies.get(_cookie_name(request), ""), None)
            return RedirectResponse(base_path(), status_code=303)
        if request.method == "POST" and "urlencoded" in request.headers.get("content-type", ""):
            return await self._attempt_sign_in(request)
        if self.admits(request):
            return None
        return sign_in_page(_FORM)

    async def _attempt_sign_in(self, request: Request) -> Response:
        password = await _read_password(request)
        address = request.client.host if request.client else ""
        async with self._one_at_a_time:
            wait_s = math.ceil(self._throttle.wait_s(address, time.monotonic()))
            if wait_s:
                return sign_in_page(_FORM, f"Too many wrong tries. Wait {wait_s} s.", 429)
            succeeded = await run_in_threadpool(self._login.is_password, password)
            self._throttle.record_attempt(address, time.monotonic(), succeeded=succeeded)
            if not succeeded:
                # Held under the lock, this limits all addresses together.
                await asyncio.sleep(_PAUSE_S)
                return sign_in_page(_FORM, "That is not the password.")
        return self._open_session(request)

    def _open_session(self, request: Request) -> Response:
        now_s = time.time()
        for token, end_s in list(self._session_ends_s.items()):
            if end_s <= now_s:
                del self._session_ends_s[token]
        token = secrets.token_urlsafe(32)
        self._session_ends_s[token] = now_s + SESSION_S
        # A bare query leads back to the page that was asked for, and can lead to no other site.
        response = RedirectResponse(f"?{request.url.query}", status_code=303)
        is_secure = request.headers.get("origin", request.url.scheme).startswith("https")
        response.set_cookie(
            _cookie_name(request), token, path=base_path(), secure=is_secure, httponly=True
        )
        return response


def _cookie_name(connection: HTTPConnection) -> str:
    # Browsers share cookies between ports, and one machine may serve several workspaces.
    return f"eegcore_session_{connection.scope['server'][1]}"


async def _read_password(request: Request) -> str:
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > _MAX_FORM_BYTES:
            return ""
    return parse_qs(body.decode("latin-1")).get("password", [""])[0]
