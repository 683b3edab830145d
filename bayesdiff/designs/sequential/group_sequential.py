"""The design with interim looks, as users see it."""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...contrasts import check_margin
from ...data import Data, OneSample, check_contrast
from ...methods.method import Method
from ...methods.method import method as bind
from ...methods.procedure import ALTERNATIVES, prepare
from ...posteriors.update import settle_prior
from ...priors import PriorLike, describe
from ...rules import Rule
from ...support.arrays import Ints
from ...support.display import abridged, counted
from ...support.validation import check_choice, check_count, first_offender, show
from .boundaries import boundaries
from .looks import (
    Decision,
    arms_of,
    check_trial_data,
    decide,
    make_looks,
    nearest_look,
    place_of,
    read_looks,
    read_sizes,
)
from .paths import Scheduled
from .regions import Hypothesis
from .stagewise import StagewiseOrder

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class GroupSequential(Scheduled):
    """A trial of one arm or two that looks at its data on the way, and may stop.

    Parameters
    ----------
    looks : list of int, or list of pairs of int
        The cumulative sizes at each look: whole numbers for one arm, and pairs for two, of which
        the second is the control. At most 20,000 looks, and 10,000,000 subjects in an arm.
    success, futility : rule, optional
        Rules from `bayesdiff.rules`. Where both are met, success wins. The last look ends the
        trial, possibly with neither.
    prior : str, Beta, BetaMixture, pair of these, or EffectPrior, default "uniform"
        The prior of the rules: one for both arms, a pair, or one on the effect, which a predictive
        rule does not take. The methods given to `evaluate` have their own.
    margin : float, optional
        The value that the contrast is to lie beyond. The default is no effect; one arm needs a
        proportion, unless its rules are all counts.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy", of the first arm against the
        second.
    alternative : {"greater", "less", "two-sided"}, default "greater"
        The side of the margin that is a success.

    Attributes
    ----------
    type_one_error : float or None
        The greatest type I error, in a design that `calibrate_design` returned.
    worst_truth : dict or None
        The proportions, by name, at which that error occurs.
    type_one_error_mcse : float or None
        Its Monte Carlo standard error, if the calibration was simulated.

    See Also
    --------
    bayesdiff.operating_characteristics : Its error rates, power and expected size.
    bayesdiff.calibrate_design : Thresholds that keep the type I error.

    References
    ----------
    Jennison, C. and Turnbull, B. W. (2000). Group Sequential Methods with Applications to
    Clinical Trials. Chapman & Hall/CRC.

    Examples
    --------
    >>> design = bd.designs.GroupSequential(
    ...     looks=[(10, 10), (20, 20)],
    ...     success=bd.rules.posterior([0.99, 0.975]),
    ...     futility=bd.rules.predictive([0.1, None]),
    ... )
    >>> design.decide(bd.TwoSample(8, 10, 2, 10)).action
    'success'
    """

    looks: Any
    success: Rule | None = None
    futility: Rule | None = None
    prior: PriorLike = "uniform"
    margin: float | None = None
    contrast: str = "difference"
    alternative: str = "greater"
    # These are not arguments, so that a changed copy does not keep figures that no longer hold.
    type_one_error: float | None = field(default=None, init=False, compare=False)
    worst_truth: dict[str, float] | None = field(default=None, init=False, compare=False)
    type_one_error_mcse: float | None = field(default=None, init=False, compare=False)
    # The arguments that `calibrate_design` was given, as text, for the advice in a refusal.
    _calibrated_with: str | None = field(default=None, init=False, compare=False)

    if TYPE_CHECKING:
        # For the package's other functions; set from the arguments.
        hypothesis: ClassVar[Hypothesis]

    def __post_init__(self) -> None:
        data_type, sizes = read_looks(self.looks)
        about = check_contrast(data_type, self.contrast)
        rules = {"success": self.success, "futility": self.futility}
        for name, rule in rules.items():
            if not isinstance(rule, Rule | None):
                raise TypeError(
                    f"{name} must be a rule from bayesdiff.rules, such as "
                    f"bd.rules.posterior(0.975), or None; got {show(rule)}"
                )
        # One arm has no value that stands for no effect, and counts need none.
        kinds = {rule.kind for rule in rules.values() if rule}
        needs_margin = about.null is not None or kinds - {"counts"}
        vars(self).update(
            data_type=data_type,
            looks=tuple(n1 if data_type is OneSample else (n1, n2) for n1, n2 in sizes),
            prior=settle_prior(data_type, self.prior),
            contrast=about.name,
            alternative=check_choice("alternative", self.alternative, ALTERNATIVES),
        )
        if needs_margin or self.margin is not None:
            vars(self)["margin"] = check_margin(self.margin, about)
        vars(self).update({name: self._seeded(rule) for name, rule in rules.items()})
        margin = np.nan if self.margin is None else self.margin
        hypothesis = Hypothesis(data_type, self.prior, about, margin, self.alternative)
        schedule = make_looks(sizes, self.success, self.futility, hypothesis)
        vars(self).update(hypothesis=hypothesis, schedule=schedule)

    def _seeded(self, rule: Rule | None) -> Rule | None:
        """Give a method that samples one seed, so that every copy of the design decides alike."""
        if rule is None or type(rule.method) is not Method:
            return rule
        procedure = prepare(rule.method, self.data_type, contrast=self.contrast)
        if procedure.definition.family == "user" or "rng" not in procedure.options:
            return rule
        return replace(rule, method=bind(rule.method, rng=procedure.options["rng"]))

    def __getstate__(self) -> dict[str, Any]:
        # Only what the user gave is stored, and not the regions found so far.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        rules = {"success": self.success, "futility": self.futility}
        parts = [
            abridged(self.looks, 8),
            *(f"{name}={rule}" for name, rule in rules.items() if rule),
        ]
        if (prior := describe(self.prior, brief=True)) != "uniform":
            parts.append(f"prior={prior}")
        if self.margin != self.hypothesis.contrast.null:
            parts.append(f"margin={abridged(self.margin)}")
        if self.contrast not in ("difference", "proportion"):
            parts.append(f"contrast={self.contrast!r}")
        if self.alternative != "greater":
            parts.append(f"alternative={self.alternative!r}")
        text = f"GroupSequential({', '.join(parts)})"
        if self.worst_truth:
            where = ", ".join(f"{name}={value:.4g}" for name, value in self.worst_truth.items())
            mcse = self.type_one_error_mcse
            simulated = "" if mcse is None else f" (standard error {mcse:.2g})"
            text += f" with type I error {self.type_one_error:.6g}{simulated} at {where}"
        return text

    @property
    def n(self) -> int:
        """The number of subjects if the trial runs to its last look."""
        return sum(self.schedule[-1].sizes)

    @property
    def description(self) -> str:
        """The design in a few words, as for the title of a plot."""
        final = " + ".join(f"{n:,}" for n in np.atleast_1d(self.looks[-1]))
        rules = {"success": self.success, "futility": self.futility}
        stops = ", ".join(f"{name} by {rule.statistic}" for name, rule in rules.items() if rule)
        sizes = f"{counted(len(self.looks), 'look')}, up to {final} subjects"
        return f"{sizes}; {stops}" if stops else sizes

    def with_look(self, look: int, sizes: ArrayLike) -> "GroupSequential":
        """Return the design with one look at other sizes than were planned.

        The thresholds stay as they are, so the type I error changes. To restore it without
        changing the looks already taken, pass the result to `calibrate_design` with ``keep``.

        Parameters
        ----------
        look : int
            The number of the look, from 1.
        sizes : int or pair of int
            Its cumulative size, or for two arms both sizes.

        Returns
        -------
        GroupSequential
            A new design, which is not calibrated.

        Examples
        --------
        >>> design = bd.designs.GroupSequential([(50, 50), (100, 100)], bd.rules.posterior(0.99))
        >>> design.with_look(2, (103, 97)).looks
        ((50, 50), (103, 97))
        """
        place = check_count("look", look, 1, len(self.looks)) - 1
        n1, n2 = read_sizes("sizes", sizes, self.data_type)
        changed = n1 if self.data_type is OneSample else (n1, n2)
        return replace(self, looks=(*self.looks[:place], changed, *self.looks[place + 1 :]))

    def boundaries(self, x2: ArrayLike | None = None) -> "pd.DataFrame":
        """Return the counts at which the trial stops, as a table for a protocol.

        Parameters
        ----------
        x2 : array_like of int, optional
            For two arms, the counts of the second arm to show. The default is all of them.

        Returns
        -------
        pandas.DataFrame
            A row for each look and, with two arms, each x2. ``success`` and ``futility`` are the
            bounds on the first arm's count, included, and missing where no count stops. A two-sided
            design has ``success_below``, ``success_above``, ``futility_from`` and ``futility_to``.
            ``success_if`` and ``futility_if`` state each condition in full, which matters for the
            rare rule that an extreme table fails to meet.

        Examples
        --------
        >>> design = bd.designs.GroupSequential([20, 40], bd.rules.posterior(0.975), margin=0.2)
        >>> design.boundaries()["success_if"].tolist()
        ['x ≥ 8', 'x ≥ 13']
        """
        return boundaries(self.schedule, self.hypothesis, x2)

    def decide(self, data: Data) -> Decision:
        """Return what the rules say of the data at one of the looks, and why.

        The sizes of `data` tell the look. Whether an earlier look should have stopped the trial is
        not known from them.

        Parameters
        ----------
        data : OneSample or TwoSample
            The cumulative counts: one table, or an array of tables.

        Returns
        -------
        Decision
            With ``action`` ("success", "futility", "continue" or, at the last look,
            "inconclusive"), ``look`` (from 1) and ``reason``.

        Examples
        --------
        >>> design = bd.designs.GroupSequential([20, 40], bd.rules.posterior(0.975), margin=0.2)
        >>> design.decide(bd.OneSample(7, 20))
        Look 1: continue. For success: P(p > 0.2) is 0.956947, not above 0.975.
        """
        places = self._places(data)
        return decide(self.schedule, data, places)

    def _stagewise_order(self, data: Data) -> StagewiseOrder:
        """Return the tail probabilities of final tables, for the method "stagewise"."""
        places = self._places(data)
        return StagewiseOrder(self.schedule, self.hypothesis, data, places)

    def _places(self, data: Data) -> Ints:
        """Return the position of each table's look, refusing sizes that no look has."""
        _, n1, _, n2 = arms_of(check_trial_data(data, "a design with looks", self.data_type))
        places = place_of(self.schedule, n1, n2)
        if (places >= 0).all():
            return places
        at, where = int(places.argmin()), first_offender((places < 0).reshape(data.shape))[1]
        got = int(n1[at]) if self.data_type is OneSample else (int(n1[at]), int(n2[at]))
        look = nearest_look(self.schedule, n1[at] + n2[at])
        raise ValueError(
            f"data must have the sizes of one of the looks, {abridged(self.looks)}; got {got}"
            f"{where}. If look {look} came at these sizes, use design = design.with_look({look}, "
            f"{got}), and to keep the type I error then design = bd.calibrate_design(design, "
            f"{self._calibrated_with or 'type_one_error=...'}, keep={look - 1})"
        )
