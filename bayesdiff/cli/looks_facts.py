"""A design with looks in words, for the head of what ``bayesdiff plan --looks`` prints."""

from typing import TYPE_CHECKING

import numpy as np

from ..designs import GroupSequential
from ..priors import BetaMixture, components_of, describe
from ..priors.effective_sample_size import METHODS, size_if_any
from ..support.abridged import abridged
from ..support.display import percent

if TYPE_CHECKING:
    from .looks_report import Findings


def _rule(design: GroupSequential, name: str) -> str:
    rule, is_success = getattr(design, name), name == "success"
    listed = rule.thresholds if isinstance(rule.thresholds, tuple) else [rule.thresholds]
    thresholds = ", ".join(
        abridged(each) + f" at look {look}" * (None in listed)
        for look, each in enumerate(listed, 1)
        if each is not None
    )
    if rule.kind == "counts":
        upward = design.hypothesis.sides[0] == is_success
        return f"a count of at {'least' if upward else 'most'} {thresholds}"
    if rule.method:
        which = "interval" if is_success else "opposite bound"
        return f"{rule.method.label}'s {which} excludes the margin at level {thresholds}"
    margin = "" if rule.margin is None else f", for a margin of {rule.margin:g}"
    return f"{rule.kind} probability {'above' if is_success else 'below'} {thresholds}{margin}"


def _worth(prior: BetaMixture) -> str:
    """Return the first effective sample size that exists, and its method."""
    weights, a, b = np.array([(w, beta.a, beta.b) for w, beta in components_of(prior)]).T
    sizes = ((size_if_any(weights, a, b, method), method) for method in METHODS)
    size, method = next(pair for pair in sizes if not np.isnan(pair[0]))
    return f"{size:,.1f} subjects ({method})"


def _prior(design: GroupSequential) -> list[tuple[str, str]]:
    priors = design.hypothesis.group_priors
    arms = [""] if len(set(priors)) == 1 else [" for p1", " for p2"]
    worth = [
        _worth(prior) + arm
        for prior, arm in zip(priors, arms, strict=False)
        if isinstance(prior, BetaMixture)
    ]
    return [("Prior", describe(design.prior))] + [("Worth", ", ".join(worth))] * bool(worth)


def facts(findings: "Findings") -> list[tuple[str, str]]:
    """Return the headings and the text of each line."""
    design, _, result, _, binding, region, sources = findings
    lines = []
    if design.margin is not None:
        lines.append(("To show", design.hypothesis.claim().replace("on its likelier side of", "≠")))
    if design.success:
        lines.append(("Success", _rule(design, "success")))
    if design.futility:
        ignored = "; not obeyed in the figures below" * (binding is False)
        lines.append(("Futility", _rule(design, "futility") + ignored))
    has_coverage = result is not None and "coverage" in result
    kinds = {rule.kind for rule in (design.success, design.futility) if rule}
    if has_coverage or kinds & {"posterior", "predictive"}:
        lines += _prior(design)
    lines += [("Trials", source) for source in sources]
    if design.worst_truth:
        where = ", ".join(f"{name} = {value:.4g}" for name, value in design.worst_truth.items())
        within = f", for proportions from {region[0]:g} to {region[1]:g}" if region else ""
        counted = f", with futility {'obeyed' if binding else 'ignored'}" * bool(design.futility)
        error = f"at most {design.type_one_error:.6g}, at {where}{within}{counted}"
        lines.append(("Type I error", error))
    if result is not None and "point" in result.dims:
        lines.append(("Truths", "on the margin, so the chance of success is the type I error"))
    if result is not None and has_coverage:
        level = percent(result.attrs["level"])
        lines.append(("Coverage", f"of the {level} equal-tailed interval when the trial ends"))
    return lines
