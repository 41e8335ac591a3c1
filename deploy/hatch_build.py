"""Puts the dashboard into a wheel as the package ``limfb_app``.

The names ``app``, ``pages`` and ``assets`` are too generic for the top of site-packages.
"""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class DashboardHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":  # An editable install would get copies that go stale.
            build_data["force_include"] |= {
                "app.py": "limfb_app/__init__.py",
                "pages": "limfb_app/pages",
                "assets": "limfb_app/assets",
            }
