"""Published and independently computed designs; tests/reference/README.md has their sources."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayesdiff as bd

CASES = json.loads((Path(__file__).parents[1] / "reference" / "interim_looks.json").read_text())


def cases(*kinds):
    return pytest.mark.parametrize(
        "case", [case for case in CASES if case["kind"] in kinds], ids=lambda case: case["id"]
    )


def prior_of(given):
    def one(rows):
        betas = [bd.Beta(a, b) for _, a, b in rows]
        return bd.BetaMixture([row[0] for row in rows], betas) if betas[1:] else betas[0]

    return one(given["prior"]) if "prior" in given else (one(given["prior1"]), one(given["prior2"]))


def design_of(given):
    def rule(on, thresholds, **margin):
        return getattr(bd.rules, on)(thresholds, **margin)

    if "success_count" in given:
        rules = bd.rules.counts(given["success_count"]), bd.rules.counts(given["futility_count"])
        return bd.designs.GroupSequential(given["looks"], *rules, alternative=given["direction"])
    return bd.designs.GroupSequential(
        given["looks"],
        rule(**given["success"]),
        rule(**given["futility"]),
        prior_of(given),
        given["margin"],
        alternative=given.get("direction", "greater"),
    )


def check(case, found):
    assert set(found) >= set(case["expected"])
    stated = [(name, value, case["tol"]) for name, value in case["expected"].items()]
    stated += [(name, each["value"], each["tol"]) for name, each in case.get("printed", {}).items()]
    for name, value, tolerance in stated:
        actual, wanted = np.array(found[name], dtype=float), np.array(value, dtype=float)
        if name not in case["expected"] or value is not case["expected"][name]:
            # A source's figure is null where it prints none.
            actual = np.where(np.isnan(wanted), np.nan, actual)
        np.testing.assert_allclose(actual, wanted, rtol=0, atol=tolerance, err_msg=name)


@cases("one_arm_counts", "one_arm_rules", "two_arm_rules")
def test_designs(case):
    given, design = case["inputs"], design_of(case["inputs"])
    if "p" in given:
        truth = {"p": given["p"]}
    else:
        truth = {"points": dict(zip(("p1", "p2"), np.transpose(given["truths"]), strict=True))}
    result, table = bd.operating_characteristics(design, **truth), design.boundaries()
    found = {name: values.to_numpy() for name, values in result.items()}
    found["early_stop"] = found["stop_by_look"][:, :-1].sum(axis=1)
    ignoring = bd.operating_characteristics(design, **truth, binding=False)
    found["success_ignoring_futility"] = ignoring["success"]
    if "p" in given:
        for name in ("success", "futility"):
            found[f"{name}_count"] = table[name].to_numpy(float, na_value=np.nan)
    else:
        found["success_tables"] = (table["n1"] + 1 - table["success"]).groupby("look").sum()
        found["futility_tables"] = (table["futility"] + 1).groupby("look").sum()
    if "coverage" in case["expected"]:
        method = bd.method("equal-tailed", prior=design.prior)
        found["coverage"] = bd.evaluate(design, method, **truth)["coverage"][0]
    check(case, found)


@cases("one_arm_predictive", "two_arm_predictive")
def test_predictive_probabilities(case):
    given = case["inputs"]
    prior, margin, final = prior_of(given), given["margin"], given["n_final"]
    kind = bd.OneSample if "x" in given else bd.TwoSample
    data = kind(*(given[name] for name in ("x", "n", "x1", "n1", "x2", "n2") if name in given))
    found = {
        "predictive": bd.predictive_probability(data, final, given["threshold"], prior, margin),
        "posterior": bd.posterior(data, prior).sf(margin),
    }
    if "x" in given:
        rule = bd.rules.posterior(given["threshold"])
        last = bd.designs.GroupSequential([final], rule, prior=prior, margin=margin)
        found["success_count"] = last.boundaries().loc[1, "success"]
    assert type(found["predictive"]) is float
    check(case, found)
