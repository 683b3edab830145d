"""All that an analysis computes: the tables, the common effect, the ranking and other priors."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ..contrasts import CONTRASTS
from ..data import Data, OneSample, Stratified, TwoSample, flatten, is_clustered
from ..methods.compare import default_methods
from ..methods.method import Method, MethodsLike, label_methods
from ..methods.registry import offered
from ..posteriors.rank_arms import rank_arms
from ..posteriors.strata.cautions import notice_strata
from ..posteriors.strata.homogeneity import Homogeneity, homogeneity
from ..posteriors.update import default_prior, settle_prior
from ..priors import Beta, EffectPrior, PriorLike
from ..support.notices import collect_warnings, gather, warn
from .choice import Choice, advised_confidence, bind, check_sampling, prior_label
from .comparison import MOST_TABLES_IN_FULL, Comparison, StudyQuestion
from .study import StudyData

_USUAL_OTHER_PRIORS = ("uniform", "jeffreys")


class StudyFindings:
    """The numbers of an analysis. The arguments are those of `analyze`."""

    def __init__(
        self,
        study: StudyData,
        question: StudyQuestion,
        methods: MethodsLike | None,
        prior: PriorLike,
        other_priors: Mapping[str, PriorLike] | None,
        **sampling: Any,
    ) -> None:
        self.study, self.question, self.sampling = study, question, sampling
        #: The warnings, and the code that repeats the analysis. `analyze` fills them in.
        self.warnings: list[str] = []
        self.call = ""
        #: The command line adds how it understood the priors, and spells keywords as its options.
        self.prior_notes: list[tuple[str, str]] = []
        self.respell: Callable[[str], str] = str
        if study.arms and isinstance(prior, EffectPrior):
            raise ValueError(
                "ranking three or more arms needs a prior on each proportion; got a prior on the "
                "effect, which is for two groups. Compare two arms at a time"
            )
        named = {} if methods is None else label_methods(methods)
        pooled = study.weighted_strata() if study.stratified else None
        for_tables, for_common = self._share_out(named) if pooled else (named, {})
        own_prior = None if pooled and _is_for_all_strata(prior) else prior
        choices = [self._choose(study.tables, for_tables, own_prior)]
        if pooled:
            choices.append(self._choose(pooled, for_common, prior))
        check_sampling(choices, **sampling)
        needs_prior = question.rope or question.margin is not None
        if isinstance(study.tables, OneSample) and not needs_prior:
            choices[0].require_prior_used()

        # Many rows of all the usual methods would hide the answer.
        is_crowded = choices[0].are_usual and bool(pooled or study.arms)
        labels = list(choices[0].methods)
        shown = labels[:1] if is_crowded else labels
        self.tables = Comparison(study.tables, study.places(), choices[0], question, shown)
        study.warn_of_empty_groups()
        #: Whether the strata are too small for the usual credible interval, which then gives way.
        self.strata_are_small = False
        self.common = self._common_effect(pooled, choices[1]) if pooled else None
        self.homogeneity = self._homogeneity(self.common) if self.common else []
        #: The comparison that answers the question.
        self.main = self.common or self.tables
        benefit = self.main.probabilities.get(question.probability_of_benefit)
        #: The probability that the first group is the better one.
        self.benefit = None if self.strata_are_small else benefit
        if self.common and not self.common.choice.priors and self.common.posterior is None:
            self._check_without_posterior(prior, bool(other_priors))
        label, bound = self.main.confidence_method()
        self.confidence = self.main.confidence_interval(label, bound)
        self.p_values = None if self.confidence is None else self.main.p_values(label, bound)
        self.ranking = self._ranking() if study.arms else []
        #: The usual other priors that were not tried, since they draw a warning on these data.
        self.unfit_priors: list[str] = []
        self.priors_were_given = bool(other_priors)
        self.sensitivity = self._sensitivity(other_priors)
        if study.reading and study.reading._control_first and self._depends_on_order():
            warn(study.reading._control_first)

    def _depends_on_order(self) -> bool:
        """Return whether swapping the groups would change the question, not only its sign."""
        question = self.question
        is_directed = question.margin is not None or question.alternative != "two-sided"
        priors = [each.prior for each in (self.main, *self.sensitivity.values())]
        return is_directed or question.contrast.reverses or any(map(_tells_groups_apart, priors))

    def _share_out(self, named: dict[str, Method]) -> tuple[dict[str, Method], dict[str, Method]]:
        """Return the methods of the strata and those of the common effect. One may serve both."""
        of_one, of_all = (
            {definition.name for definition in offered(kind, self.question.contrast)}
            for kind in (TwoSample, Stratified)
        )
        common = {label: each for label, each in named.items() if each.source in of_all}
        own = {
            label: each
            for label, each in named.items()
            if label not in common or each.source in of_one
        }
        return own, common

    def _choose(self, data: Data, named: dict[str, Method], prior: PriorLike) -> Choice:
        """Return the named methods or the usual ones, with the prior."""
        contrast, alternative = self.question.contrast, self.question.alternative
        if named:
            return bind(named, type(data), contrast.name, prior, **self.sampling)
        weighted, clustered = getattr(data, "weights", None) is not None, is_clustered(data)
        usual = default_methods(
            type(data),
            contrast.name,
            alternative,
            weighted,
            clustered=clustered,
            any_prior=prior is not None,
        )
        if not weighted:
            usual.append(advised_confidence(type(data), contrast, alternative, clustered))
        choice = bind(list(dict.fromkeys(usual)), type(data), contrast.name, prior, **self.sampling)
        return replace(choice, are_usual=True)

    def _common_effect(self, strata: Stratified, choice: Choice) -> Comparison:
        question, shown = self.question, list(choice.methods)
        if choice.are_usual:
            if choice.prior is None:
                with gather() as notices:
                    notice_strata(flatten(strata), default_prior(Stratified), question.contrast)
                self.strata_are_small = bool(notices)
            advised = advised_confidence(Stratified, question.contrast, question.alternative, False)
            if advised in shown and (self.strata_are_small or not choice.priors):
                shown.sort(key=lambda label: label != advised)
            else:
                self.strata_are_small = False
            # A prior in every stratum, and an interval that depends on the order of the groups,
            # are advised against. The records still have them.
            traits = choice.definitions
            shown = [
                name for name in shown if traits[name].mirrors and not traits[name].fixed_prior
            ]
            shown = shown[:1] if self.study.arms else shown
        return Comparison(strata, self.study.places(False), choice, question, shown)

    def _check_without_posterior(self, prior: PriorLike, has_other_priors: bool) -> None:
        """Refuse a prior that nothing would use, and say where the others apply."""
        cause = f"the common {self.question.contrast.name} has no posterior"
        if has_other_priors:
            raise ValueError(
                "`other_priors=` needs a credible interval of the common difference or odds ratio"
            )
        if _is_for_all_strata(prior):
            raise ValueError(f"{cause}, so it takes no prior; the common odds ratio does")
        if prior is not None or self.question.rope:
            warn(f"{cause}, so the prior and the probabilities are those of the single strata")

    def _homogeneity(self, common: Comparison) -> list[Homogeneity]:
        """Return the test of each arm's strata."""
        assert isinstance(common.data, Stratified)
        # The common effect has warned of any empty stratum.
        with collect_warnings():
            return [
                homogeneity(common.data[index], self.question.contrast.name)
                for index in range(len(common.places))
            ]

    @property
    def arm_priors(self) -> list[PriorLike]:
        """The prior of each arm. Of a pair of priors, the second is the reference's."""
        prior = self.tables.prior
        first, second = prior if isinstance(prior, tuple) else (prior, prior)
        return [first] * (len(self.study.groups) - 1) + [second]

    def _ranking(self) -> list[dict[str, Any]]:
        """Return a record for each arm, from the best down, within each stratum."""
        arms, strata, priors = self.study.arms, self.study.strata, self.arm_priors
        assert arms
        by = arms.labels.names()[0] if strata and arms.labels else None
        named = arms if strata else self.study.named_arms()
        ranked = rank_arms(named, priors, self.question.level, self.question.best, by=by)
        found, records = iter(ranked.to_dict("records")), []
        for index, stratum in enumerate(strata or [None]):
            own = arms if stratum is None else arms[index]
            rows: list[dict[str, Any]] = [
                ({} if stratum is None else {"stratum": stratum})
                | {"arm": label, "x": int(own.x[k]), "n": int(own.n[k]), **next(found)}
                | {"prior": prior_label(priors[k], exact=True)}
                for k, label in enumerate(self.study.groups)
            ]
            records += sorted(rows, key=lambda row: (-row["prob_best"], row["expected_loss"]))
        return records

    @property
    def sensitivity_method(self) -> str:
        """The kind of credible interval that is compared between priors."""
        definition = self.main.choice.definitions.get(self.main.reported)
        leading = self.question.contrast.leading_interval(self.question.alternative)
        return (definition and definition.credible) or leading

    def _sensitivity(self, given: Mapping[str, PriorLike] | None) -> dict[str, Comparison]:
        """Return the credible interval and the probabilities under each prior, this one first."""
        main, kind = self.main, type(self.main.data)
        if main.posterior is None:
            return {}
        is_too_large = len(main.places) > MOST_TABLES_IN_FULL
        if given is None and (is_too_large or not main.reports_posterior):
            return {}
        settled = {label: settle_prior(kind, prior) for label, prior in (given or {}).items()}
        own = prior_label(main.prior)
        own = f"{own} (reported)" if own in settled else own
        own = next((label for label, prior in settled.items() if prior == main.prior), own)
        is_exact = main.reports_posterior and not main.choice.definitions[main.reported].samples
        found = {own: main if is_exact else self._under(own, main.prior)}
        found |= {name: self._under(name, each) for name, each in settled.items() if name != own}
        for label in _USUAL_OTHER_PRIORS if given is None else ():
            if (prior := settle_prior(kind, label)) != main.prior:
                with collect_warnings() as warnings:
                    other = self._under(label, prior)
                if warnings and kind is Stratified:
                    self.unfit_priors.append(label)
                else:
                    found[label] = other
        return found

    def _under(self, label: str, prior: PriorLike) -> Comparison:
        """Return the main comparison under another prior, which is settled."""
        main, method = self.main, self.sensitivity_method
        choice = bind({label: method}, type(main.data), self.question.contrast.name, prior)
        # The usual methods include such intervals as "hpd-jeffreys".
        usual = main.intervals.get(f"{method}-{prior_label(prior)}")
        known = {label: usual} if usual is not None and main.choice.are_usual else None
        return Comparison(main.data, main.places, choice, self.question, [label], known)

    def records(self) -> list[dict[str, Any]]:
        """Return all results. Where they are of several kinds, the field "record" says which."""
        study, about = self.study, dict[str, Any]()
        if study.groups:
            about = {"first": study.groups[0], "second": study.groups[-1]}
        if study.reading:
            about |= {"success": study.reading.success, "missing": study.reading.missing}
        kinds = {"comparison": self.tables.records(about)}
        if self.common:
            kinds["common"] = self.common.records(about)
            methods = len(self.common.every_interval)
            for index, record in enumerate(kinds["common"]):
                test = self.homogeneity[index // methods]
                for name in ("statistic", "df", "p_value", "i_squared"):
                    record[f"homogeneity_{name}"] = getattr(test, name)
        if self.ranking:
            shared = {"method": "hpd", "level": self.question.level, "contrast": "proportion"}
            kinds["arm"] = [row | shared | {"best": self.question.best} for row in self.ranking]
        if self.priors_were_given:
            kinds["sensitivity"] = [
                record | {"method": self.sensitivity_method, "reported": False}
                for each in list(self.sensitivity.values())[1:]
                for record in each.records(about)
            ]
        if len(kinds) == 1:
            return kinds["comparison"]
        return [{"record": kind, **row} for kind, rows in kinds.items() for row in rows]


def _is_for_all_strata(prior: PriorLike) -> bool:
    """Return whether a prior is one of the whole study, which no single stratum can take."""
    return isinstance(prior, EffectPrior) or (isinstance(prior, str) and prior == "overall")


def _tells_groups_apart(prior: PriorLike) -> bool:
    if isinstance(prior, EffectPrior):
        is_centred = prior.median == CONTRASTS[prior.contrast].null
        return not (is_centred and prior.control in (None, Beta(1, 1)))
    return isinstance(prior, tuple) and prior[0] != prior[1]
