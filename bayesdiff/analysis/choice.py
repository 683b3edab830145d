"""Which methods to run, under which prior, and which of them to report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..contrasts import Contrast
from ..data import Data, OneSample, Paired, Stratified, TwoSample, check_contrast
from ..methods.method import Method, MethodsLike, prior_of, with_prior
from ..methods.registry import Definition, look_up
from ..priors import BetaMixture, EffectPrior, PriorLike, describe, prior_text

# The confidence intervals that docs/methods.md and docs/strata.md advise: the one whose coverage
# is nearest to its level, and the one whose two tails are best balanced, for a one-sided bound.
_ADVISED = {
    (OneSample, "proportion"): ("wilson", "mid-p"),
    (TwoSample, "difference"): ("miettinen-nurminen", "scas"),
    (TwoSample, "ratio"): ("koopman", "scas"),
    (TwoSample, "odds-ratio"): ("miettinen-nurminen", "scas"),
    (Paired, "difference"): ("newcombe", "scas"),
    (Paired, "ratio"): ("tang", "tang"),
    (Paired, "odds-ratio"): ("wilson", "mid-p"),
    (Stratified, "difference"): ("scas", "scas"),
    (Stratified, "ratio"): ("miettinen-nurminen", "miettinen-nurminen"),
    (Stratified, "odds-ratio"): ("mantel-haenszel", "mantel-haenszel"),
}


def prior_label(prior: PriorLike, exact: bool = False) -> str:
    """Return a settled prior as text. Unless `exact`, a long one has four digits a number."""
    if isinstance(prior, tuple):
        first, second = (prior_label(each, exact) for each in prior)
        return first if prior[0] == prior[1] else f"{first} for p1 and {second} for p2"
    is_long = isinstance(prior, BetaMixture | EffectPrior)
    return prior_text(prior, 12 if exact else 4) if is_long else describe(prior)


def advised_confidence(
    data_type: type[Data], contrast: Contrast, alternative: str, clustered: bool
) -> str:
    """Return the name of the confidence interval to set beside the credible one."""
    usual, one_sided = _ADVISED[data_type, contrast.base.name]
    cannot_run = clustered and look_up(one_sided, data_type, contrast).needs_whole_counts
    return usual if alternative == "two-sided" or cannot_run else one_sided


@dataclass(frozen=True)
class Choice:
    """Methods by their labels, with the prior and the options of sampling bound to them."""

    methods: dict[str, Method]
    #: The registry's entry of each method, but for the user's own functions.
    definitions: dict[str, Definition]
    #: The prior of each method that has one.
    priors: dict[str, PriorLike]
    #: The prior that the user gave, or None.
    prior: PriorLike
    #: What any files of earlier trials in that prior said.
    sources: Sequence[str] = ()
    #: Whether these are the usual methods, since the user named none.
    are_usual: bool = False

    def prior_of(self, label: str) -> str | None:
        return prior_label(self.priors[label], exact=True) if label in self.priors else None

    def prior_facts(self, labels: Sequence[str] | None = None) -> list[tuple[str, str]]:
        """Say which prior those methods use whose names do not tell."""
        users: dict[str, list[str]] = {}
        for label, prior in self.priors.items():
            if not self.definitions[label].fixed_prior and (labels is None or label in labels):
                users.setdefault(prior_label(prior), []).append(label)
        priors = [("Prior", f"{prior}, in {', '.join(names)}") for prior, names in users.items()]
        return [("Trials", source) for source in self.sources] + priors

    def require_prior_used(self) -> None:
        if self.prior is not None and not self.priors:
            raise ValueError(
                f"`prior=` would have no effect on {', '.join(self.methods)}; "
                "add a method that takes one, such as `methods='hpd'`"
            )


def bind(
    methods: MethodsLike, data_type: type[Data], contrast: str, prior: PriorLike, **sampling: Any
) -> Choice:
    """Give the prior, ``draws`` and ``rng`` to those methods that take them."""
    about = check_contrast(data_type, contrast)
    bound = with_prior(methods, prior, data_type, contrast, **sampling)
    definitions = {
        label: look_up(each.source, data_type, about)
        for label, each in bound.items()
        if isinstance(each.source, str)
    }
    priors = {label: prior_of(each, data_type, contrast) for label, each in bound.items()}
    priors = {label: each for label, each in priors.items() if each is not None}
    return Choice(bound, definitions, priors, prior)


def check_sampling(choices: Sequence[Choice], draws: int | None, rng: Any) -> None:
    """Refuse a number of draws or a seed that no method takes."""
    taken = {key for each in choices for d in each.definitions.values() for key in d.defaults}
    for key, value in (("draws", draws), ("rng", rng)):
        if value is not None and key not in taken:
            raise ValueError(f"`{key}=` is for methods that sample, such as hpd-monte-carlo")
