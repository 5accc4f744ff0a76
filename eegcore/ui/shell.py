"""What every page has around it: settings, navigation, the workspace and plain errors."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import streamlit as st

from eegcore.data import EegcoreError
from eegcore.problems import describe_os_error
from eegcore.resources import ASSETS
from eegcore.ui.links import PAGES, go_to
from eegcore.ui.server import served_workspace
from eegcore.ui.server.gate import SIGN_OUT_ROUTE, base_path
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.access import login_in_force
from eegcore.workspace.projects import Project


@contextmanager
def page(title: str, *, heading: bool = True) -> Iterator[Workspace]:
    """Set a page up and give it the workspace, seen from the present project.

    Every page calls this itself, since a deep link runs a page without `app.py`.
    """
    logo = str(ASSETS / "logo.svg")
    st.set_page_config(page_title=f"{title} · eegcore", page_icon=logo, layout="wide")
    st.html(ASSETS / "theme.css")
    workspace = None
    navigation = st.container(key="navigation", horizontal=True, vertical_alignment="center")
    with plain_errors():
        workspace = _in_present_project(served_workspace())
    if workspace is None:
        st.stop()
    with navigation:
        _navigation(workspace, logo)
    if heading:
        st.title(title, anchor=False)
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


def _in_present_project(workspace: Workspace) -> Workspace:
    """Choose the project from the address, else from this tab's last page, else the last opened."""
    address = st.query_params
    candidates = [
        workspace.projects.owner(
            recording=address.get("recording"),
            run=address.get("run") or address.get("repeat"),
            detector=address.get("detector"),
        ),
        address.get("project"),
        st.session_state.get("project"),
        workspace.database.present_project_id(),
    ]
    existing = {str(project.id): project.id for project in workspace.projects.all()}
    project_id = next(existing[str(given)] for given in candidates if str(given) in existing)
    st.session_state["project"] = project_id
    # A workspace that cannot be written can still be looked at.
    with suppress(EegcoreError):
        workspace.projects.make_present(project_id)
    return workspace.in_project(project_id)


def _navigation(workspace: Workspace, logo: str) -> None:
    projects, present = workspace.projects.all(), workspace.project
    # With the project in the address, a reload stays in it whatever other tabs have opened.
    address = {"project": str(present.id)} if len(projects) > 1 else {}
    st.image(logo, width=28)
    with st.popover(literal(present.name), key=f"project-menu-{present.id}"):
        _project_menu(workspace, projects)
    for entry in PAGES.values():
        st.page_link(entry.script, label=entry.title, icon=entry.icon, query_params=address)
    if login_in_force():
        st.html(f'<a class="sign-out" href="{base_path()}{SIGN_OUT_ROUTE}">Sign out</a>')


def _project_menu(workspace: Workspace, projects: list[Project]) -> None:
    st.caption("Projects")
    for project in projects:
        is_open = project.id == workspace.database.project_id
        st.page_link(
            PAGES["recordings"].script,
            label=literal(project.name),
            icon=":material/check:" if is_open else ":material/folder:",
            query_params={"project": str(project.id)},
        )
    with st.form("new-project", border=False, clear_on_submit=True), plain_errors():
        name = st.text_input("Name of a new project")
        if st.form_submit_button("Create the project", icon=":material/add:"):
            go_to("recordings", project=workspace.projects.create(name).id)
