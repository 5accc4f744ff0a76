"""Puts the dashboard's files inside the `eegcore` folder of a wheel."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

CARRIED = ("app.py", "pages", "assets", "sample_data", ".streamlit/config.toml")


class CarryDashboard(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # An editable install reads them from the checkout; copies would go stale.
        if version != "editable":
            build_data["force_include"] |= {name: f"eegcore/{name}" for name in CARRIED}
