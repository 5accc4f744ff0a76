"""What every page has around it: settings, navigation, the workspace and plain errors."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from eegcore.data import EegcoreError
from eegcore.problems import describe_os_error
from eegcore.resources import ASSETS, ROOT
from eegcore.ui.links import PAGES
from eegcore.ui.server import served_workspace
from eegcore.ui.server.gate import SIGN_OUT_ROUTE, base_path
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.access import login_in_force


@contextmanager
def page(title: str, *, heading: bool = True) -> Iterator[Workspace]:
    """Set a page up and give it the workspace.

    Every page calls this itself, since a deep link runs a page without `app.py`.
    """
    logo = str(ASSETS / "logo.svg")
    st.set_page_config(page_title=f"{title} · eegcore", page_icon=logo, layout="wide")
    st.html(ASSETS / "theme.css")
    _navigation(logo)
    if heading:
        st.title(title, anchor=False)
    workspace = None
    with plain_errors():
        workspace = served_workspace()
    if workspace is None:
        st.stop()
    with plain_errors():
        yield workspace


@contextmanager
def plain_errors() -> Iterator[None]:
    """Show bad input as a message, and go on after the block. Fragments and dialogs need it too."""
    try:
        yield
    except EegcoreError as error:
        st.error(literal(error), icon=":material/error:")
    except OSError as error:
        st.error(literal(describe_os_error(error)), icon=":material/error:")


def _navigation(logo: str) -> None:
    with st.container(key="navigation", horizontal=True, vertical_alignment="center", gap="small"):
        st.image(logo, width=28)
        st.markdown("**eegcore**", width="content")
        for entry in PAGES.values():
            if (ROOT / entry.script).is_file():
                st.page_link(entry.script, label=entry.title, icon=entry.icon)
        if login_in_force():
            st.html(f'<a class="sign-out" href="{base_path()}{SIGN_OUT_ROUTE}">Sign out</a>')
