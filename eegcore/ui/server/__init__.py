"""The web server around the pages: the gate before every route, and what happens at start-up."""

import os
import threading
import webbrowser
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import TypedDict

import streamlit as st
from starlette.middleware import Middleware
from starlette.routing import BaseRoute

from eegcore.data import EegcoreError
from eegcore.problems import describe_os_error
from eegcore.ui.addresses import base_path
from eegcore.ui.server.gate import Gate, SignIn
from eegcore.ui.server.password import PasswordSignIn
from eegcore.workspace import Workspace
from eegcore.workspace.access import Login, read_login, start_serving

_ALL_INTERFACES = "0.0.0.0"
_workspace: Workspace | None = None


class ServerOptions(TypedDict):
    """The keyword arguments that eegcore passes to `st.App`."""

    middleware: Sequence[Middleware]
    routes: Sequence[BaseRoute]
    lifespan: Callable[[st.App], AbstractAsyncContextManager[None]]


def server_options() -> ServerOptions:
    """The keywords for `st.App`. Where serving would not be safe, the process ends here."""
    from eegcore.ui.viewer.routes import viewer_routes

    global _workspace
    # Whatever this process or a library in it writes is for the owner alone.
    os.umask(0o077)
    try:
        _workspace = Workspace()
        sign_in = _sign_in(start_serving(_workspace.folder, _address()))
    except EegcoreError as error:
        raise SystemExit(str(error)) from None
    except OSError as error:
        raise SystemExit(describe_os_error(error)) from None
    gate = Middleware(Gate, sign_in=sign_in)
    return {"middleware": [gate], "routes": viewer_routes(_workspace), "lifespan": _start}


def served_workspace() -> Workspace:
    """The workspace for a page. A page that was started without the gate cannot check a login."""
    if _workspace is not None:
        return _workspace
    workspace = Workspace()
    if not st.get_option("global.appTest") and read_login(workspace.folder, _address()):
        raise EegcoreError("This server cannot check the login. Start it with 'eegcore app'.")
    return workspace


def _sign_in(login: Login | None) -> SignIn | None:
    if login is None:
        return None
    if login.password_hash:
        return PasswordSignIn(login)
    from eegcore.ui.server.oidc import OidcSignIn

    return OidcSignIn(login)


def _address() -> str:
    return st.get_option("server.address") or _ALL_INTERFACES


@asynccontextmanager
async def _start(_: st.App) -> AsyncIterator[None]:
    served_workspace().imports.tidy(older_than_s=600)
    served_workspace().runs.resume()
    _announce()
    yield


def _announce() -> None:
    host = _address()
    if host in (_ALL_INTERFACES, "::"):
        host = "localhost"
    elif ":" in host:
        host = f"[{host}]"  # An IPv6 address goes in brackets.
    scheme = "https" if st.get_option("server.sslCertFile") else "http"
    path = base_path().strip("/")
    url = f"{scheme}://{host}:{st.get_option('server.port')}/{path}"
    print(f"eegcore is at {url}  (Ctrl+C stops it)", flush=True)
    if not st.get_option("server.headless"):
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
