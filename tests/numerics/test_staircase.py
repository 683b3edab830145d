"""The tracer finds any edge from any guess, and is frugal with a good one."""

import numpy as np
import pytest

from bayesdiff.numerics.staircase import trace_edge


def traced(edge, guess, lowest, highest):
    asked = []

    def holds(rows, columns):
        asked.extend(zip(rows.tolist(), columns.tolist(), strict=True))
        return rows >= edge[columns]

    return trace_edge(holds, guess, lowest, highest), asked


@pytest.mark.parametrize("columns", [0, 1, 40, 700])
def test_any_edge_is_found_from_any_guess(columns):
    rng = np.random.default_rng(columns)
    edge, lowest = rng.integers(-50, 1050, columns), rng.integers(0, 500, columns)
    highest = lowest + rng.integers(-1, 500, columns)
    guess = rng.choice([np.nan, np.inf, -np.inf, 0.0, 333.3, 800.0], columns)
    found, asked = traced(edge, guess, lowest, highest)
    assert found.tolist() == np.clip(edge, lowest, highest + 1).tolist()
    assert len(set(asked)) == len(asked)
    assert all(lowest[column] <= row <= highest[column] for row, column in asked)


@pytest.mark.parametrize(("error", "cells_a_column"), [(0.0, 2.0), (300.0, 3.2)])
def test_a_smooth_guess_costs_about_two_cells_a_column(error, cells_a_column):
    crossing = 1000 + 0.731 * np.arange(2000)
    found, asked = traced(np.ceil(crossing), crossing + error, 0, 10**6)
    assert found.tolist() == np.ceil(crossing).tolist()
    assert len(asked) <= cells_a_column * crossing.size
