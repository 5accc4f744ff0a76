"""Signing in through a mock OIDC provider on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from joserfc import jwt
from joserfc.jwk import RSAKey
from playwright.sync_api import expect

from tests.browser.conftest import Server

KEY = RSAKey.generate_key(2048, {"kid": "mock"})


class Provider(BaseHTTPRequestHandler):
    """Signs in whoever its server's `claims` name, without asking."""

    def do_GET(self):
        url, base = urlsplit(self.path), f"http://127.0.0.1:{self.server.server_port}"
        if url.path == "/authorize":
            query = {name: values[0] for name, values in parse_qs(url.query).items()}
            self.server.nonce = query["nonce"]
            back = urlencode({"code": "code", "state": query["state"]})
            return self.answer({}, 302, Location=f"{query['redirect_uri']}?{back}")
        places = {
            "authorization_endpoint": "authorize",
            "token_endpoint": "token",
            "jwks_uri": "keys",
        }
        described = {"issuer": base} | {name: f"{base}/{path}" for name, path in places.items()}
        return self.answer(
            {"keys": [KEY.as_dict(private=False)]} if url.path == "/keys" else described
        )

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        now = int(time.time())
        claims = {
            "iss": f"http://127.0.0.1:{self.server.server_port}",
            "aud": "eegcore",
            "sub": "1",
        }
        claims |= {"iat": now, "exp": now + 600, "nonce": self.server.nonce, **self.server.claims}
        token = jwt.encode({"alg": "RS256", "kid": "mock"}, claims, KEY)
        self.answer({"access_token": "a", "token_type": "Bearer", "id_token": token})

    def answer(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oidc")
    server = Server(
        folder,
        {"EEGCORE_ALLOWED_USERS": "Ann@lab.example", "HOME": str(folder), "NO_PROXY": "127.0.0.1"},
    )
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as provider:
        (folder / ".streamlit").mkdir()
        (folder / ".streamlit" / "secrets.toml").write_text(
            f'[auth]\nredirect_uri = "{server.url("oauth2callback")}"\ncookie_secret = "{"s" * 40}"\n'
            'client_id = "eegcore"\nclient_secret = "mock"\n'
            f'server_metadata_url = "http://127.0.0.1:{provider.server_port}/metadata"\n'
        )
        threading.Thread(target=provider.serve_forever).start()
        try:
            yield server.start(), provider
        finally:
            provider.shutdown()
            server.stop()


@pytest.mark.parametrize(
    ("claims", "is_allowed"),
    [
        ({"email": "ann@lab.example"}, True),
        ({"email": "bo@lab.example"}, False),
        ({"email": "ann@lab.example", "email_verified": False}, False),
    ],
)
def test_only_a_listed_and_verified_user_gets_in(served, page, claims, is_allowed):
    server, provider = served
    provider.claims = claims
    page.goto(server.url())
    page.get_by_role("link", name="Sign in").click()
    expect(
        page.get_by_text("Try it on synthetic" if is_allowed else "list of users")
    ).to_be_visible()
    answer = page.evaluate(
        "fetch('/api/viewer/library', {method: 'POST', body: '{}'}).then((r) => r.status)"
    )
    assert answer == (200 if is_allowed else 403)
