"""The score test that one effect is common to all strata."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...data import Stratified, check_contrast, check_data, flatten, floats_of, kind_of
from ...data.labels import Labels
from ...data.stratified import stratum_weights, weighted_contrast
from ...support.arrays import Values, unwrap
from ...support.display import text_table
from ...support.notices import notify
from .restricted import scores_at

_STUDIES_SHOWN = 10
_OVERSTATED = (
    "the strata are so small that Q and I² tend to overstate their disagreement, and the p-value "
    "of homogeneity to be too low"
)
# In standard deviations of the chi-square distribution. It about doubles the size of a 5% test.
_LARGEST_BIAS = 1 / 3


@dataclass(frozen=True, eq=False, repr=False)
class Homogeneity:
    """The result of `homogeneity`, with arrays for an array of studies. It prints as one line.

    Attributes
    ----------
    statistic : float
        Q, the sum of the strata's squared score statistics.
    df : int
        Its degrees of freedom: the number of informative strata, less one.
    p_value : float
        The upper tail of the chi-square distribution at Q. It is NaN if `df` is 0.
    i_squared : float
        max(0, 1 − df / Q), from 0 to 1: the share of the variation between strata that is beyond
        chance. It is NaN if `df` is 0.
    contrast : str
        The contrast that was tested.
    labels : Labels or None
        The names of the studies in an array, if their counts came with any.
    is_overstated : bool
        Whether Q exceeds `df` in strata so small that it tends to do so even if they agree.
    """

    statistic: Values
    df: Values
    p_value: Values
    i_squared: Values
    contrast: str
    labels: Labels | None = None
    is_overstated: Values = False

    def _lines(self) -> list[str]:
        columns = self.statistic, self.df, self.p_value, self.i_squared, self.is_overstated
        lines = []
        for q, df, p, share, is_overstated in np.reshape(columns, (5, -1)).T[:_STUDIES_SHOWN]:
            p_text = "p < 0.001" if p < 0.001 else f"p = {p:.{2 if p >= 0.1 else 3}f}"
            figures = f"Q = {q:.{2 if q < 10 else 1}f} on {df:.0f} df, {p_text}, I² = {share:.0%}"
            if is_overstated:
                figures += " (tends to overstate, since the strata are small)"
            lines.append(figures if df else "not testable: fewer than two informative strata")
        return lines

    def _table(self) -> tuple[str, list[str], list[list[str]]]:
        shape = np.shape(self.df)
        names = (self.labels or Labels.numbered(shape)).texts(_STUDIES_SHOWN)
        rows = [list(row) for row in zip(names, self._lines(), strict=True)]
        return f"Homogeneity of the {self.contrast}, shape {shape}", ["study", "test"], rows

    def __str__(self) -> str:
        return repr(self) if np.ndim(self.df) else self._lines()[0]

    def __repr__(self) -> str:
        if np.ndim(self.df):
            return text_table(*self._table())
        return f"Homogeneity of the {self.contrast}: {self}"


def homogeneity(data: Stratified, contrast: str = "difference") -> Homogeneity:
    """Test whether one effect is common to all strata.

    Parameters
    ----------
    data : Stratified
        The counts of one study's strata, or of an array of studies. Own weights do not enter the
        test, except that a stratum of weight 0 is left out.
    contrast : str, default "difference"
        The scale on which the effect may be common: "difference", "ratio" or "odds-ratio". "lift"
        and "efficacy" give the test of the ratio.

    Returns
    -------
    Homogeneity
        With the fields ``statistic``, ``df``, ``p_value``, ``i_squared`` and ``is_overstated``.

    See Also
    --------
    posterior : The posterior of the effect over all strata.
    models.stratified_hierarchical : A model in which the effect varies between strata.

    Notes
    -----
    Q is the sum over strata of the squared score statistic at the Mantel–Haenszel estimate, with
    the variance from the restricted maximum-likelihood estimates. For the odds ratio this is
    Breslow and Day's test. A stratum is informative if its score has a variance above 0, so one
    without events counts for the difference but not for a ratio. The chi-square approximation is
    rough where the expected counts are small, and a large p-value does not show homogeneity.
    A stratum of N subjects adds about N / (N − 1) to Q rather than 1, so many small strata seem to
    disagree when they do not. A warning says so.

    References
    ----------
    Breslow and Day (1980), Statistical Methods in Cancer Research, volume 1.

    Higgins and Thompson (2002), Quantifying heterogeneity in a meta-analysis.

    Examples
    --------
    >>> bd.homogeneity(bd.Stratified([15, 40], [40, 60], [9, 12], [38, 62]))
    Homogeneity of the difference: Q = 6.67 on 1 df, p = 0.010, I² = 85%
    """
    if not isinstance(check_data(data), Stratified):
        raise TypeError(f"data must be a bd.Stratified; got {kind_of(type(data))} data")
    about, studies = check_contrast(Stratified, contrast), flatten(data)
    assert isinstance(studies, Stratified)
    x1, n1, x2, n2 = floats_of(studies)
    n1, n2 = np.maximum(n1, 1), np.maximum(n2, 1)
    weights = (stratum_weights(studies) > 0) * n1 * n2 / (n1 + n2)
    common = weighted_contrast(weights, x1 / n1, x2 / n2, about.base)[:, None]
    # At an end of the contrast's range every stratum's estimate is the same, and no score varies.
    inside = (about.base.lowest < common) & (common < about.base.highest)
    score, variance = scores_at([x1, n1, x2, n2], np.where(inside, common, 0.5), about.base)
    informative = inside & (weights > 0) & (variance > 1e-100)
    df = np.maximum(informative.sum(axis=-1) - 1, 0)
    q = (score**2 / np.where(informative, variance, np.inf)).sum(axis=-1) * (df > 0)
    notify("homogeneity cannot be tested with fewer than two informative strata", np.sum(df == 0))
    tested = np.where(df > 0, df, np.nan)
    # Given its margins and without an effect, a stratum's squared score has the mean N / (N − 1),
    # or 0 if all its outcomes are the same.
    size, events = n1 + n2, x1 + x2
    means = informative * (events > 0) * (events < size) * size / (size - 1)
    too_large = means.sum(axis=-1) - (tested + 1) > _LARGEST_BIAS * np.sqrt(2 * tested)
    too_large &= q > df
    notify(_OVERSTATED, np.sum(too_large))
    p_value = np.where(df > 0, special.chdtrc(tested, q), np.nan)
    columns = q, df, p_value, 1 - tested / np.maximum(q, tested), too_large
    q, df, p_value, i_squared, flag = (unwrap(each.reshape(data.shape)) for each in columns)
    return Homogeneity(q, df, p_value, i_squared, about.name, data.labels, flag)
