"""The equivalents in statsmodels that docs/guide.md names."""

import numpy as np
from statsmodels.stats.contingency_tables import StratifiedTable
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

import bayesdiff as bd

TABLES = [(56, 70, 48, 80), (9, 10, 3, 10), (18, 35, 27, 41), (2, 10, 1, 36)]
ONE_SAMPLE = {"wilson": "wilson", "clopper-pearson": "beta"}
TWO_SAMPLE = {
    ("newcombe", "difference"): {"method": "newcomb"},
    ("agresti-caffo", "difference"): {"method": "agresti-caffo"},
    ("katz", "ratio"): {"compare": "ratio", "method": "log"},
    ("woolf", "odds-ratio"): {"compare": "odds-ratio", "method": "logit"},
}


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
    return bool(worst < 1e-10)
