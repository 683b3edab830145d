"""The page of methods is in step with the registry and with the harness."""

import runpy
from pathlib import Path

from bayesdiff.methods.registry import definitions

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "method_table.py"))
PAGE = SCRIPT["PAGE"].read_text(encoding="utf-8")


def test_the_generated_tables_are_current():
    assert SCRIPT["refreshed"](PAGE) == PAGE, "run: python docs/method_table.py"


def test_every_method_has_a_row():
    first_cells = [line.split("|")[1] for line in PAGE.splitlines() if line.startswith("| ")]
    for each in definitions():
        assert any(f"`{each.name}`" in cell for cell in first_cells)
        assert each.is_bayesian or each.formula in PAGE
