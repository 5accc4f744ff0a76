"""Puts the dashboard's files inside the `eegcore` folder of a wheel."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUNDLED_PATHS = ("app.py", "pages", "assets", "sample_data", ".streamlit/config.toml")


class BundleDashboard(BuildHookInterface):
    """The build hook that pyproject.toml names. Hatchling fixes the signature of its method."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # An editable install reads them from the checkout; copies would go stale.
        if version != "editable":
            for path in BUNDLED_PATHS:
                build_data["force_include"][path] = f"eegcore/{path}"
