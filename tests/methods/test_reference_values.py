"""Limits from other packages and from the papers; each row of the files names its source."""

import pytest
from reference_data import rows

import bayesdiff as bd

CELLS = ("both", "first_only", "second_only", "neither")
FIELDS = {bd.OneSample: ("x", "n"), bd.TwoSample: ("x1", "n1", "x2", "n2"), bd.Paired: CELLS}
FILES = {
    "peers_one_sample.csv": bd.OneSample,
    "peers_two_sample.csv": bd.TwoSample,
    "peers_two_sample_more.csv": bd.TwoSample,
    "peers_paired.csv": bd.Paired,
    "peers_paired_more.csv": bd.Paired,
}
PUBLISHED_NAMES = {"Edgeworth EE": "edgeworth", "transformation TT": "transformation"}


def peer_cases():
    for file, data_type in FILES.items():
        groups = {}
        for row in rows(file):
            groups.setdefault((row["method"], row.get("contrast", "difference")), []).append(row)
        for (method, contrast), group in groups.items():
            name = f"{data_type.__name__}-{contrast}-{method}"
            yield pytest.param(data_type, method, contrast, group, id=name)


@pytest.mark.parametrize(("data_type", "method", "contrast", "group"), list(peer_cases()))
def test_peers(data_type, method, contrast, group):
    for row in group:
        data = data_type(**{field: row[field] for field in FIELDS[data_type]})
        found = tuple(bd.interval(data, method, row["level"], contrast))
        assert found == pytest.approx((row["lower"], row["upper"]), abs=row["tol"], rel=0), row


@pytest.mark.parametrize(
    "row",
    [row for row in rows("published_intervals.csv") if "Bayes" not in row["method"]],
    ids=lambda row: f"{row['method']}-{row['counts']}",
)
def test_published(row):
    counts = {name: int(count) for name, count in (c.split("=") for c in row["counts"].split(";"))}
    data = (bd.Paired if row["design"] == "paired" else bd.TwoSample)(**counts)
    method = PUBLISHED_NAMES.get(row["method"], row["method"].lower())
    found = tuple(bd.interval(data, method, row["level"]))
    # The recomputed limits have ten decimals and the printed ones three.
    assert found == pytest.approx((row["recomputed_lower"], row["recomputed_upper"]), abs=1e-10)
    if row["status"] == "reproduces":
        assert found == pytest.approx((row["published_lower"], row["published_upper"]), abs=5e-4)


@pytest.mark.parametrize(
    ("method", "counts", "expected"),
    [
        ("pan", (2, 10, 1, 36), (-0.072841, 0.467578)),
        ("pan", (9, 10, 3, 10), (0.148719, 0.851281)),
        ("pan", (0, 10, 0, 10), (-0.274361, 0.274361)),
        ("profile-likelihood", (56, 70, 48, 80), (0.054693, 0.339374)),
        ("profile-likelihood", (0, 10, 0, 20), (-0.091569, 0.174753)),
    ],
)
def test_values_recomputed_from_the_papers_definitions(method, counts, expected):
    assert tuple(bd.interval(bd.TwoSample(*counts), method)) == pytest.approx(expected, abs=5e-7)


def test_the_conditional_odds_ratio_of_18_against_33():
    data = bd.Paired(both=5, first_only=18, second_only=33, neither=0)
    found = tuple(bd.interval(data, "clopper-pearson", contrast="odds-ratio"))
    assert found == pytest.approx((0.2891684893, 0.9972757992), abs=1e-10)
