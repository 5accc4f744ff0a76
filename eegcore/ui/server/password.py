"""Signing in with the workspace's password."""

import asyncio
import math
import secrets
import time
from urllib.parse import parse_qs

from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection, Request
from starlette.responses import RedirectResponse, Response

from eegcore.ui.server.gate import SIGN_OUT_ROUTE, base_path, route
from eegcore.ui.server.sign_in_page import sign_in_page
from eegcore.workspace.access import Login

SESSION_S = 12 * 3600
LONGEST_WAIT_S = 300
_FREE_TRIES = 2
_PAUSE_S = 1.0
_MAX_ADDRESSES = 10_000
_MAX_FORM_BYTES = 4096
_FORM = """<form method="post">
<label for="password">Password</label>
<input id="password" name="password" type="password" autocomplete="current-password" autofocus>
<button>Sign in</button>
</form>"""


class Throttle:
    """Makes an address wait twice as long after each wrong try, once a few slips are used up."""

    def __init__(self) -> None:
        self._wrong: dict[str, tuple[int, float]] = {}

    def wait_s(self, address: str, now_s: float) -> float:
        count, last_s = self._wrong.get(address, (0, now_s))
        if count <= _FREE_TRIES:
            return 0.0
        return max(last_s + min(2 ** min(count, 20), LONGEST_WAIT_S) - now_s, 0.0)

    def note(self, address: str, now_s: float, *, right: bool) -> None:
        count, _ = self._wrong.pop(address, (0, now_s))
        if not right:
            self._wrong[address] = (count + 1, now_s)
        if len(self._wrong) > _MAX_ADDRESSES:
            del self._wrong[next(iter(self._wrong))]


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
            return await self._try(request)
        return None if self.admits(request) else sign_in_page(_FORM)

    async def _try(self, request: Request) -> Response:
        password = await _read_password(request)
        address = request.client.host if request.client else ""
        async with self._one_at_a_time:
            wait_s = math.ceil(self._throttle.wait_s(address, time.monotonic()))
            if wait_s:
                return sign_in_page(_FORM, f"Too many wrong tries. Wait {wait_s} s.", 429)
            right = await run_in_threadpool(self._login.is_password, password)
            self._throttle.note(address, time.monotonic(), right=right)
            if not right:
                # Held under the lock, this limits all addresses together.
                await asyncio.sleep(_PAUSE_S)
                return sign_in_page(_FORM, "That is not the password.")
        return self._open_session(request)

    def _open_session(self, request: Request) -> Response:
        now_s, token = time.time(), secrets.token_urlsafe(32)
        self._session_ends_s = {t: end for t, end in self._session_ends_s.items() if end > now_s}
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
