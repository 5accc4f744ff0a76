"""The login, on servers of our own on loopback."""

import io
import json
import os
import subprocess
import sys
from http.client import HTTPConnection

import psutil
import pytest
from playwright.sync_api import expect

from eegcore import EegcoreError
from eegcore.cli import main
from eegcore.ui.links import PAGES
from eegcore.ui.server.password import MAX_WAIT_S, Throttle
from eegcore.workspace.access import read_login, store_password
from tests.browser.conftest import PROJECT

PASSWORD = "correct horse battery"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def status(server, method, path, body=None, headers=None):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=60)
    try:
        connection.request(method, path, body, headers or {})
        return connection.getresponse().status
    finally:
        connection.close()


@pytest.fixture(scope="module")
def guarded(start_server, sample_data):
    def prepare(workspace):
        workspace.imports.add([sample_data / "synthetic-1.edf"])
        store_password(workspace.folder, PASSWORD)

    return start_server(prepare)


def test_without_signing_in_no_page_socket_or_route_answers(guarded):
    for path in ("/", *(f"/{name}" for name in PAGES), "/media/x.tsv", "/api/viewer/code/main.js"):
        assert status(guarded, "GET", path) == 401
    assert (
        status(guarded, "POST", "/api/viewer/facts", json.dumps({"recording": "synthetic-1.edf"}))
        == 401
    )
    assert status(guarded, "PUT", "/_stcore/upload_file/a/b") == 401
    assert status(guarded, "GET", "/_stcore/stream", headers=SOCKET) == 403


def test_the_password_leads_to_the_deep_link_and_signing_out_ends_it(guarded, page):
    page.goto(guarded.url("viewer", recording="synthetic-1.edf", t=60))
    for password in ("wrong", PASSWORD):
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_test_id("eeg-viewer")).to_have_attribute("data-start-s", "60")
    cookie = {"Cookie": "; ".join(f"{c['name']}={c['value']}" for c in page.context.cookies())}
    assert status(guarded, "POST", "/api/viewer/library", "{}", cookie) == 200
    page.get_by_role("link", name="Sign out").click()
    expect(page.get_by_label("Password")).to_be_visible()
    assert status(guarded, "POST", "/api/viewer/library", "{}", cookie) == 401
    assert [status(guarded, "POST", "/", "password=wrong", FORM) for _ in range(4)] == [
        401,
        401,
        401,
        429,
    ]


def test_each_wrong_try_doubles_the_wait_up_to_a_limit():
    throttle, waits_s = Throttle(), []
    for _ in range(12):
        throttle.record_attempt("a", 0, succeeded=False)
        waits_s.append(throttle.wait_s("a", 0))
    assert (waits_s[:5], waits_s[-1], throttle.wait_s("b", 0)) == (
        [0, 0, 8, 16, 32],
        MAX_WAIT_S,
        0,
    )


def test_by_default_it_listens_on_loopback_and_answers_to_no_other_name(server):
    listening = [
        c.laddr.ip
        for c in psutil.Process(server.process.pid).net_connections()
        if c.status == "LISTEN"
    ]
    assert listening == ["127.0.0.1"]
    assert status(server, "POST", "/api/viewer/library", "{}") == 200
    assert status(server, "GET", "/_stcore/stream", headers=SOCKET) == 101
    assert status(server, "POST", "/api/viewer/library", "{}", {"Host": "elsewhere.example"}) == 403
    assert (
        status(server, "POST", "/api/viewer/library", "{}", {"Origin": "http://elsewhere.example"})
        == 403
    )
    assert status(server, "POST", "/api/viewer/page", '{"recording": 1}') == 400


def test_another_address_needs_a_login_whose_hash_alone_is_stored(tmp_path, monkeypatch):
    environment = os.environ | {"EEGCORE_WORKSPACE": str(tmp_path)}
    # The check is called by itself, so that nothing could listen beyond loopback if it failed.
    script = "import streamlit.config as c; c.set_option('server.address', '0.0.0.0'); import app"
    refused = subprocess.run(
        [sys.executable, "-c", script], cwd=PROJECT, env=environment, capture_output=True, text=True
    )
    assert (refused.returncode, "needs a login" in refused.stderr) == (1, True)
    with pytest.raises(EegcoreError, match="too short"):
        store_password(tmp_path, "short")
    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD + "\n"))
    assert main(["password", "--workspace", str(tmp_path)]) == 0
    assert read_login(tmp_path, "0.0.0.0").is_password(PASSWORD)
    assert PASSWORD not in (tmp_path / "password.hash").read_text()
