"""Signing in through Streamlit's OIDC routes, for the users that the operator lists.

`st.user` exists only inside a page, and downloads and uploads need the check too. So this reads
Streamlit's signed cookie, with Streamlit's own functions.
"""

import html
import json
from typing import TypedDict

import streamlit as st
from starlette.requests import HTTPConnection, Request
from starlette.responses import Response
from streamlit import auth_util
from streamlit.errors import StreamlitAuthError
from streamlit.user_info import generate_login_redirect_url
from streamlit.web.server.server_util import AUTH_COOKIE_NAME, get_cookie_secret
from streamlit.web.server.starlette.starlette_app_utils import decode_signed_value

from eegcore.data import EegcoreError
from eegcore.ui.addresses import base_path
from eegcore.ui.server.gate import SIGN_OUT_ROUTE, route
from eegcore.ui.server.password import SESSION_S
from eegcore.ui.server.sign_in_page import sign_in_page
from eegcore.workspace.access import Login

_OPEN_ROUTES = ("auth/login", "oauth2callback", SIGN_OUT_ROUTE)
_PROVIDER = "default"
_MIN_SECRET_LENGTH = 32


class _Claims(TypedDict, total=False):
    """What we read of the provider's claims about a user. Some send `"true"` for a boolean."""

    email: str
    email_verified: bool | str


class OidcSignIn:
    """Admits users whose e-mail address is verified and is in EEGCORE_ALLOWED_USERS."""

    def __init__(self, login: Login) -> None:
        self._allowed_users = login.allowed_users
        try:
            auth_util.validate_auth_credentials(_PROVIDER)
        except StreamlitAuthError:
            raise EegcoreError(
                "EEGCORE_ALLOWED_USERS is set, but OIDC is not. Put redirect_uri, cookie_secret, "
                "client_id, client_secret and server_metadata_url under [auth] in "
                ".streamlit/secrets.toml."
            ) from None
        if len(str(st.secrets["auth"]["cookie_secret"])) < _MIN_SECRET_LENGTH:
            raise EegcoreError(
                "Whoever guesses the cookie_secret in .streamlit/secrets.toml can sign in as "
                f"anyone. Make it {_MIN_SECRET_LENGTH} random characters or more."
            )

    def admits(self, connection: HTTPConnection) -> bool:
        user = _signed_in_user(connection)
        # Some providers let anyone claim an address, and then say that it is not verified.
        is_verified = user.get("email_verified", True) in (True, "true")
        return is_verified and str(user.get("email", "")).casefold() in self._allowed_users

    async def answer(self, request: Request) -> Response | None:
        if route(request) in _OPEN_ROUTES or self.admits(request):
            return None
        if user := _signed_in_user(request):
            message = (
                f"{user.get('email', 'This account')} is not a verified address on this server's "
                "list of users. Ask its operator to add you."
            )
            return sign_in_page(_button("Sign out", base_path() + SIGN_OUT_ROUTE), message, 403)
        return sign_in_page(_button("Sign in", generate_login_redirect_url(_PROVIDER)))


def _signed_in_user(connection: HTTPConnection) -> _Claims:
    def read(name: str) -> bytes | None:
        signed = connection.cookies.get(name, "")
        return decode_signed_value(get_cookie_secret(), name, signed, SESSION_S / 86400)

    cookie = auth_util.get_cookie_with_chunks(read, AUTH_COOKIE_NAME)
    return json.loads(cookie) if cookie else {}


def _button(label: str, url: str) -> str:
    return f'<a href="{html.escape(url)}">{label}</a>'
