"""The viewer: a canvas in the browser, and the routes that feed it."""

import streamlit as st

from eegcore.resources import ASSETS
from eegcore.ui.addresses import base_path

_LOADER = """
export default function ({ data, parentElement }) {
  const mounted = import(`${location.origin}${data.routes}code/main.js`)
    .then((m) => m.mount(parentElement, data));
  return () => mounted.then((unmount) => unmount());
}
"""


def show_viewer() -> None:
    """From here on the browser talks to the routes alone, so the page's script does not rerun."""
    styles = (ASSETS / "viewer" / "viewer.css").read_text(encoding="utf-8")
    component = st.components.v2.component(
        "eeg_viewer", css=styles, js=_LOADER, isolate_styles=False
    )
    component(data={"routes": f"{base_path()}api/viewer/", "base": base_path()}, key="viewer")
