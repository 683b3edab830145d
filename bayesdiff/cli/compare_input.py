"""The data that ``bayesdiff compare`` is given."""

from typing import Any

from . import reading_options


def given_data(counts: Any, flags: dict[str, Any]) -> Any:
    return reading_options.given_data(
        counts, {"design_effect": None, "where": None, "no_cluster": False, **flags}
    )
