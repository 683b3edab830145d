"""The equivalents in statsmodels that docs/guide.md names, and its p-values."""

import numpy as np
from statsmodels.stats.contingency_tables import StratifiedTable, mcnemar
from statsmodels.stats.proportion import (
    confint_proportions_2indep,
    proportion_confint,
    proportions_chisquare,
    tost_proportions_2indep,
)

import bayesdiff as bd

TABLES = [(56, 70, 48, 80), (9, 10, 3, 10), (18, 35, 27, 41), (2, 10, 1, 36)]
ONE_SAMPLE = {"wilson": "wilson", "clopper-pearson": "beta"}
TWO_SAMPLE = {
    ("newcombe", "difference"): {"method": "newcomb"},
    ("agresti-caffo", "difference"): {"method": "agresti-caffo"},
    ("katz", "ratio"): {"compare": "ratio", "method": "log"},
    ("woolf", "odds-ratio"): {"compare": "odds-ratio", "method": "logit"},
}


def p_values() -> float:
    """Return the largest relative difference from the tests of statsmodels."""
    pairs = []
    for x1, n1, x2, n2 in TABLES:
        groups = bd.TwoSample(x1, n1, x2, n2)
        tost = tost_proportions_2indep(x1, n1, x2, n2, -0.3, 0.4, method="wald")
        cells = [[n1, x1], [x2, n2]]
        matched = bd.Paired.from_table(cells, first="rows", success="first")
        pairs += [
            (bd.p_value(groups, "mee"), proportions_chisquare([x1, x2], [n1, n2])[1]),
            (bd.p_value(groups, "wald", (-0.3, 0.4)), tost.pvalue),
            (bd.p_value(matched, "tango"), mcnemar(cells, exact=False, correction=False).pvalue),
            (bd.p_value(matched, "clopper-pearson", contrast="odds-ratio"), mcnemar(cells).pvalue),
        ]
    worst = max(abs(ours / theirs - 1) for ours, theirs in pairs)
    print(f"{len(pairs)} p-values against statsmodels: they differ by at most {worst:.1e} relative")
    return worst


def verify(pool: object) -> bool:
    pairs = []
    for table in TABLES:
        for ours, theirs in ONE_SAMPLE.items():
            found = bd.interval(bd.OneSample(*table[:2]), ours)
            pairs.append((found, proportion_confint(*table[:2], method=theirs)))
        for (ours, contrast), options in TWO_SAMPLE.items():
            found = bd.interval(bd.TwoSample(*table), ours, contrast=contrast)
            pairs.append((found, confint_proportions_2indep(*table, **options)))
    strata = StratifiedTable([[[a, n - a], [b, m - b]] for a, n, b, m in TABLES])
    pooled = bd.interval(
        bd.Stratified(*np.transpose(TABLES)), "mantel-haenszel", 0.95, "odds-ratio"
    )
    pairs.append((pooled, strata.oddsratio_pooled_confint()))
    worst = max(np.abs(np.subtract(tuple(ours), theirs)).max() for ours, theirs in pairs)
    print(f"{len(pairs)} intervals against statsmodels: the limits differ by at most {worst:.1e}")
    return bool(max(worst, p_values()) < 1e-10)
