"""The quick share of each paper, against tests/reference/published_*.csv."""

from functools import partial

import checking
import ganji_aghlmandi as ganji
import numpy as np
import pytest
import running
import xia
import zhang_gutierrez_cepeda as zhang
import zhou_qin
import zhou_tsao_qin as zhou
from report import Report

PRINTED = checking.printed_values()
QUICK = [
    (zhou, zhou.examples, 28),
    (zhou, zhou.coverage_along_lines, 135),
    (zhou, zhou.lengths, 45),
    (zhou_qin, zhou_qin.examples, 6),
    (zhou_qin, partial(zhou_qin.tables, sizes=[10]), 32),
    (xia, xia.wald_tables, 108),
    (xia, xia.rivals_table, 422),
    (zhang, zhang.example, 4),
]


@pytest.mark.parametrize(("script", "step", "count"), QUICK)
def test_values(script, step, count):
    report = Report()
    step(report)
    table = checking.compare(PRINTED[PRINTED["source"] == script.PAPER.source], report.values)
    assert table["verdict"][table["verdict"] != "not computed"].tolist() == ["ok"] * count


def test_a_whole_paper(tmp_path):
    table, faults = running.reproduce(ganji.PAPER, PRINTED, tmp_path)
    assert (len(table), faults) == (120, [])
    assert len(list(tmp_path.glob("figure_*.png"))) == 6
    assert len(list(tmp_path.glob("table_*.md"))) == 4


def test_all_figures_of_the_hpd_study_at_a_few_sizes():
    report = Report()
    zhang.against_p1(report, sizes=[10])
    zhang.against_n1(report, sizes=[1, 500])
    assert sorted(report.figures) == sorted(zhang.PAPER.figures)

    def curves(number):
        return {line.get_label(): line for line in report.figures[number].axes[0].lines}

    # Mean distances from the level at n = 10, computed without this package. Jeffreys' comes from
    # convolving the two posteriors on 2**17 cells: it needs limits that are right to 1e-5.
    for method, distance in (("hpd-uniform", 0.0079), ("hpd-jeffreys", 0.0177)):
        coverage = curves("3")[method].get_ydata()[::10]
        assert np.abs(coverage - 0.95).mean() == pytest.approx(distance, abs=5e-5)
        assert curves("18")[method].get_xdata().tolist() == [1, 500]
