"""What the web server is built from, apart from the pages."""

from typing import Any


def server_options() -> dict[str, Any]:
    """The keywords for `st.App`."""
    return {}
