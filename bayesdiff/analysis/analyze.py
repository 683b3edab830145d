"""`analyze` and its result."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..contrasts import Contrast, check_margins
from ..data import Data, OneSample, check_contrast
from ..methods.method import MethodsLike
from ..methods.procedure import ALTERNATIVES
from ..posteriors import Posterior
from ..posteriors.update import settle_prior
from ..priors import PriorLike
from ..results import Interval
from ..support.arrays import Values, unwrap
from ..support.notices import collect_warnings, warn
from ..support.validation import Seed, check_choice, check_flag, check_level, check_reals, show
from .call_text import call_text
from .choice import prior_label
from .comparison import Comparison, StudyQuestion
from .findings import StudyFindings
from .sentences import Narrator
from .study import StudyData, study_of
from .tables import terminal_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..io import Reading


class Analysis:
    """The analysis of a study, made by `analyze`. Printing it shows the answer and the tables.

    With several arms or segments, the numbers are arrays with one value for each comparison.
    With pooled strata, they are those of the common effect.

    Parameters
    ----------
    findings : StudyFindings
        The computed results, which `analyze` supplies.

    See Also
    --------
    analyze : Makes an analysis.

    Examples
    --------
    >>> analysis = bd.analyze(bd.TwoSample(18, 35, 27, 41))
    >>> f"{analysis.interval:.3f}", round(analysis.probability, 3), round(analysis.p_value, 3)
    ('[-0.349, 0.075]', 0.104, 0.205)
    """

    def __init__(self, findings: StudyFindings) -> None:
        self._findings = findings

    @property
    def sentence(self) -> str:
        """The result in words: the counts, the estimate, the interval and the probability."""
        return " ".join(Narrator(self._findings).answer())

    @property
    def interval(self) -> Interval:
        """The one interval to report."""
        return self._shaped(self._findings.main.interval)

    @property
    def reason(self) -> str:
        """Why that interval is the one to report."""
        return Narrator(self._findings).reason()

    @property
    def probability(self) -> Values:
        """The posterior probability that the first group is the better one, or None."""
        return self._shaped(self._findings.benefit)

    @property
    def posterior(self) -> Posterior | None:
        """The posterior of the contrast, or None if some table has none."""
        main = self._findings.main
        is_whole = main.posterior is not None and main.posterior.data.shape == main.data.shape
        return self._shaped(main.posterior) if is_whole else None

    @property
    def confidence_interval(self) -> Interval | None:
        """The confidence interval to set beside it, or None if the data allow none."""
        return self._shaped(self._findings.confidence)

    @property
    def p_value(self) -> Values:
        """The p-value that agrees with that confidence interval, or None if no test is due."""
        return self._shaped(self._findings.p_values)

    @property
    def homogeneity(self) -> Any:
        """The test of pooled strata, as from `homogeneity`; a list for several arms; or None."""
        tests = self._findings.homogeneity
        return tests if len(tests) > 1 else next(iter(tests), None)

    @property
    def methods(self) -> "pd.DataFrame":
        """The interval of every method, and the p-value of each confidence method."""
        return _method_table(self._findings.main)

    @property
    def strata(self) -> "pd.DataFrame | None":
        """The intervals within each of the pooled strata, or None if none are pooled."""
        return _method_table(self._findings.tables) if self._findings.common else None

    @property
    def ranking(self) -> "pd.DataFrame | None":
        """Each arm's probability of being the best, or None with fewer than three arms."""
        ranking = self._findings.ranking
        return _frame(ranking, ["stratum", "arm"]) if ranking else None

    @property
    def sensitivity(self) -> "pd.DataFrame | None":
        """The credible interval and the probabilities under each prior, or None."""
        rows = [
            {**place, "prior": label, "median": found.median[index]}
            | dict(zip(("lower", "upper"), found.interval[index], strict=True))
            | {name: values[index] for name, values in found.probabilities.items()}
            for index, place in enumerate(self._findings.main.places)
            for label, found in self._findings.sensitivity.items()
            if found.median is not None
        ]
        return _frame(rows, ["first", "stratum", "prior"]) if rows else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning of the reader and of the analysis."""
        return tuple(self._findings.warnings)

    @property
    def reading(self) -> "Reading | None":
        """The reader's account of the file and its rows, or None for counts."""
        return self._findings.study.reading

    def to_pandas(self) -> "pd.DataFrame":
        """Return all results in one table.

        Returns
        -------
        pandas.DataFrame
            The records that ``bayesdiff compare --format csv`` writes.
        """
        import pandas as pd

        return pd.DataFrame(self._findings.records())

    def plot(self) -> "Figure":
        """Draw the posterior above the intervals; of several tables, a forest plot.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not manage. Its ``savefig`` writes it.
        """
        from .figure import draw

        return draw(self._findings)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write the report: one HTML file that needs no network and no script.

        Parameters
        ----------
        path : str or path-like, optional
            The file, ending in ``.html``. It is replaced whole or not at all.

        Returns
        -------
        str or None
            The HTML, if there is no `path`.
        """
        from .report import report_html, write_report

        if path is None:
            return report_html(self._findings)
        write_report(self._findings, path)
        return None

    def _shaped(self, values: Any) -> Any:
        """Return one table's result by itself, and those of many as they are."""
        if values is None or len(self._findings.main.places) > 1:
            return values
        return unwrap(values[0]) if isinstance(values, np.ndarray) else values[0]

    def __repr__(self) -> str:
        cautions = [("Warning", message) for message in self.warnings]
        return terminal_text(self._findings, cautions)

    def _repr_html_(self) -> str:
        from .report import summary_html

        return summary_html(self._findings)


def _frame(rows: Sequence[Mapping[str, Any]], index: list[str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows).set_index([name for name in index if name in rows[0]])


def _method_table(found: Comparison) -> "pd.DataFrame":
    frame = _frame(found.records({}), ["first", "stratum", "method"])
    return frame[["estimate", "lower", "upper", "length", "p_value"]].astype(float)


def analyze(
    source: "Data | Reading",
    prior: PriorLike = None,
    contrast: str = "difference",
    level: float = 0.95,
    best: str | None = None,
    *,
    names: Sequence[str] | None = None,
    alternative: str = "two-sided",
    margin: float | tuple[float, float] | None = None,
    rope: tuple[float, float] | None = None,
    other_priors: Sequence[PriorLike] | Mapping[str, PriorLike] | None = None,
    methods: MethodsLike | None = None,
    pool: bool | None = None,
    reference: object = None,
    clip: bool = True,
    draws: int | None = None,
    rng: Seed = None,
) -> Analysis:
    """Analyze a study: the one interval to report, in a sentence, and all that goes beside it.

    Parameters
    ----------
    source : OneSample, TwoSample, Paired, Stratified or Reading
        Counts, or a file from `read`. An array in a `OneSample` holds up to 100 arms; an array of
        other tables holds up to 10,000 segments, which are analyzed one by one.
    prior : str, Beta, BetaMixture, Dirichlet, EffectPrior or pair, optional
        One prior, or a pair with one for each group. The default is "uniform", and "overall" for
        pooled strata.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy", of the first group against the
        second.
    level : float, default 0.95
        The posterior mass and the nominal confidence.
    best : {"highest", "lowest"}, optional
        Which proportion is the better one. By default it is the highest, or for efficacy the
        lowest, and the sentence says that this was assumed.
    names : list of str, optional
        The names of the groups, for counts.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        "less" gives an upper bound, and "greater" a lower bound.
    margin : float or pair of float, optional
        The value to test in place of no effect, as for non-inferiority. A pair asks for
        equivalence: whether the interval lies between its two values.
    rope : pair of float, optional
        A range of the contrast, whose posterior probability is added.
    other_priors : list or dict, optional
        The priors for the table of sensitivity, in a list or by their labels. The default is
        "uniform" and "jeffreys".
    methods : str, Method, list or dict, optional
        The methods, in place of the usual ones. The first is reported.
    pool : bool, optional
        Whether to estimate the common effect of the strata. By default a `Stratified` is pooled,
        and a `Reading` is not.
    reference : str or int, optional
        For arms in a `OneSample`, the label of the one that the others are compared with, or its
        place from 1 if they have no labels. The default is the last.
    clip : bool, default True
        Whether to cut limits back to the contrast's range.
    draws : int, optional
        The number of posterior draws, for methods that sample.
    rng : int or numpy.random.Generator, optional
        The seed, for methods that sample.

    Returns
    -------
    Analysis
        With the attributes ``sentence``, ``interval``, ``reason``, ``probability``, ``posterior``,
        ``confidence_interval``, ``p_value``, ``homogeneity``, ``warnings`` and ``reading``; the
        DataFrames ``methods``, ``sensitivity``, ``ranking`` and ``strata``; and the methods
        ``to_html``, ``to_pandas`` and ``plot``.

    See Also
    --------
    interval : One method's interval.
    compare : The intervals of several methods.
    read : Counts from a file.

    Examples
    --------
    >>> trial = bd.TwoSample(18, 35, 27, 41)
    >>> analysis = bd.analyze(trial, best="lowest", names=["drug", "placebo"])
    >>> print(f"{analysis.interval:.3f}", round(analysis.probability, 3))
    [-0.349, 0.075] 0.896
    """
    given = dict(locals())
    with collect_warnings() as warnings:
        study = study_of(source, pool, names, reference)
        about = check_contrast(type(study.tables), contrast)
        question = _question(study, about, level, alternative, clip, rope, margin, best)
        others = _label_priors(other_priors, type(study.stratified or study.tables))
        findings = StudyFindings(study, question, methods, prior, others, draws=draws, rng=rng)
    for message in warnings:
        warn(message)
    findings.warnings = [*(study.reading._warnings if study.reading else ()), *warnings]
    findings.call = call_text(analyze, given)
    return Analysis(findings)


def _question(
    study: StudyData,
    about: Contrast,
    level: float,
    alternative: str,
    clip: bool,
    rope: Any,
    margin: Any,
    best: str | None,
) -> StudyQuestion:
    alternative = check_choice("alternative", alternative, ALTERNATIVES)
    if rope is not None:
        limits = check_reals("rope", rope)
        if limits.shape != (2,) or not about.lowest <= limits[0] < limits[1] <= about.highest:
            raise ValueError(
                f"`rope=` must be two rising numbers from {about.lowest:g} to {about.highest:g}; "
                f"got {show(rope)}"
            )
        rope = tuple(limits.tolist())
    if margin is not None:
        margins = check_margins(margin, about)
        margin = margins if len(margins) == 2 else margins[0]
        if len(margins) == 2 and alternative != "two-sided":
            raise ValueError(
                "a pair of margins needs a two-sided interval; leave out `alternative=`"
            )
    usual = "lowest" if about.reverses and not study.truth else "highest"
    is_known = best is not None or bool(study.truth)
    best = usual if best is None else check_choice("best", best, ("highest", "lowest"))
    if best == "lowest" and isinstance(study.tables, OneSample) and margin is None:
        raise ValueError("`best=` is for two or more groups, or for one sample with `margin=`")
    settings = check_level(level), about, alternative, check_flag("clip", clip)
    return StudyQuestion(*settings, rope, margin, best, best_is_assumed=not is_known)


def _label_priors(priors: Any, data_type: type[Data]) -> dict[str, PriorLike] | None:
    if priors is None:
        return None
    if isinstance(priors, Mapping):
        return {str(label): prior for label, prior in priors.items()}
    if not isinstance(priors, list | tuple):
        raise TypeError(f"other_priors must be a list or a dict of priors; got {show(priors)}")
    return {prior_label(settle_prior(data_type, each)): each for each in priors}
