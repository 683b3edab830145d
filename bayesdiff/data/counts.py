"""Counts: one sample, two independent samples, and matched pairs."""

from dataclasses import KW_ONLY, InitVar, dataclass
from typing import Any, Self

from numpy.typing import ArrayLike

from ..contrasts import DIFFERENCE, ODDS_RATIO, PROPORTION, RATIO
from ..support.arrays import Values
from .observations import count_pairs, count_samples, orient
from .table_array import Counts


@dataclass(frozen=True, eq=False, repr=False)
class OneSample(Counts):
    """The successes of one group, for one table or an array of tables.

    Parameters
    ----------
    x, n : int or array_like
        The successes and the trials. Arrays broadcast; pandas and xarray ones match by label.
    design_effect : float or array_like, optional
        For clustered data, the factor of at least 1 by which clustering inflates the variance.
        Results then use the counts divided by it, and are approximate.

    See Also
    --------
    TwoSample : Two independent groups.
    read : Counts from a file or a data frame, with an estimated design effect if asked.

    Examples
    --------
    >>> bd.OneSample(18, 35)
    OneSample(x=18, n=35)
    """

    x: Values
    n: Values
    _: KW_ONLY
    design_effect: InitVar[Any] = None  # type: ignore[misc]

    _kind = "one-sample"
    _contrasts = (PROPORTION,)
    _successes_and_trials = (("x", "n"),)

    @classmethod
    def from_observations(
        cls, outcomes: ArrayLike, *, success: object = None, drop_missing: bool = False
    ) -> Self:
        """Count raw outcomes, one for each subject.

        Parameters
        ----------
        outcomes : array_like
            A list, an array, or a pandas or polars column: 0 and 1, booleans, or labels.
            Letter case and spaces around a label do not matter.
        success : object, optional
            The label of a success. Not needed for 1/0, yes/no, true/false or positive/negative.
        drop_missing : bool, default False
            Whether to leave out a missing outcome. Otherwise that is an error.
            None, NaN, a masked value, a blank and "NA" are missing.

        Returns
        -------
        OneSample
            The counts.

        Examples
        --------
        >>> bd.OneSample.from_observations(["cured", "ill", "cured"], success="cured")
        OneSample(x=2, n=3)
        """
        return cls(*count_samples({"outcomes": outcomes}, success, drop_missing))


@dataclass(frozen=True, eq=False, repr=False)
class TwoSample(Counts):
    """The successes of two independent groups, for one table or an array of tables.

    A contrast is of the first group against the second, so in a trial the second is the control.

    Parameters
    ----------
    x1, n1, x2, n2 : int or array_like
        The successes and the trials of the first group, then of the second. Arrays broadcast;
        pandas and xarray ones match by label.
    design_effect : float or tuple, optional
        For clustered data, the factor of at least 1 by which clustering inflates the variance:
        one for both groups, or a tuple with one for each. Results then use the counts divided by
        it, and are approximate.

    See Also
    --------
    Paired : Two results from each subject.
    Stratified : Two groups within each of several strata.
    read : Counts from a file or a data frame, with an estimated design effect if asked.

    References
    ----------
    Rao, J. N. K. and Scott, A. J. (1992). A simple method for the analysis of clustered binary
    data. *Biometrics* 48, 577–585.

    Examples
    --------
    >>> bd.TwoSample([18, 2], [35, 10], [27, 1], [41, 36])[1]
    TwoSample(x1=2, n1=10, x2=1, n2=36)
    """

    x1: Values
    n1: Values
    x2: Values
    n2: Values
    _: KW_ONLY
    design_effect: InitVar[Any] = None  # type: ignore[misc]

    _kind = "two-sample"
    _contrasts = (DIFFERENCE, RATIO, ODDS_RATIO)
    _successes_and_trials = (("x1", "n1"), ("x2", "n2"))

    @classmethod
    def from_observations(
        cls,
        first: ArrayLike,
        second: ArrayLike,
        *,
        success: object = None,
        drop_missing: bool = False,
    ) -> Self:
        """Count the raw outcomes of two groups.

        Parameters
        ----------
        first, second : array_like
            The outcomes of each group, one for each subject: 0 and 1, booleans, or labels.
        success : object, optional
            The label of a success. Not needed for 1/0, yes/no, true/false or positive/negative.
        drop_missing : bool, default False
            Whether to leave out a missing outcome. Otherwise that is an error.
            None, NaN, a masked value, a blank and "NA" are missing.

        Returns
        -------
        TwoSample
            The counts.

        Examples
        --------
        >>> bd.TwoSample.from_observations([1, 0, 1], [0, 0, 1, 0])
        TwoSample(x1=2, n1=3, x2=1, n2=4)
        """
        return cls(*count_samples({"first": first, "second": second}, success, drop_missing))

    @classmethod
    def from_table(cls, table: ArrayLike, *, groups: str, success: str) -> Self:
        """Read a 2 × 2 table of successes and failures, whose orientation must be stated.

        Parameters
        ----------
        table : array_like
            The four counts, without totals.
        groups : {"rows", "columns"}
            Where the two groups are.
        success : {"first", "last"}
            Where the successes stand on the other axis.

        Returns
        -------
        TwoSample
            The counts.

        Examples
        --------
        >>> bd.TwoSample.from_table([[18, 17], [27, 14]], groups="rows", success="first")
        TwoSample(x1=18, n1=35, x2=27, n2=41)
        """
        first, second = orient(table, "groups", groups, success, paired=False)
        return cls(first[0], first.sum(), second[0], second.sum())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Paired(Counts):
    """Subjects with two results each, counted by which results were successes.

    The counts are keywords only, because papers order the four cells in different ways.

    Parameters
    ----------
    both, first_only, second_only, neither : int or array_like
        The pairs with a success in both results, in the first only, in the second only, and in
        neither. Arrays broadcast; pandas and xarray ones match by label.
    design_effect : float or array_like, optional
        For pairs in clusters, the factor of at least 1 by which clustering inflates the variance
        of the difference. Results then use the counts divided by it, and are approximate.

    See Also
    --------
    TwoSample : Two independent groups.
    read : Counts from a file or a data frame.

    Examples
    --------
    >>> bd.Paired(both=4, first_only=4, second_only=1, neither=12).n
    21
    """

    both: Values
    first_only: Values
    second_only: Values
    neither: Values
    design_effect: InitVar[Any] = None  # type: ignore[misc]

    _kind = "paired"
    _contrasts = (DIFFERENCE, RATIO, ODDS_RATIO)

    @property
    def n(self) -> Values:
        """The number of pairs."""
        return self.both + self.first_only + self.second_only + self.neither

    @classmethod
    def from_observations(
        cls,
        first: ArrayLike,
        second: ArrayLike,
        *,
        success: object = None,
        drop_missing: bool = False,
    ) -> Self:
        """Count pairs of raw outcomes.

        Parameters
        ----------
        first, second : array_like
            Each subject's first and second outcome, in the same order of subjects.
        success : object, optional
            The label of a success. Not needed for 1/0, yes/no, true/false or positive/negative.
        drop_missing : bool, default False
            Whether to leave out a pair with a missing outcome. Otherwise that is an error.
            None, NaN, a masked value, a blank and "NA" are missing.

        Returns
        -------
        Paired
            The counts.

        Examples
        --------
        >>> bd.Paired.from_observations(["yes", "yes", "no"], ["yes", "no", "no"])
        Paired(both=1, first_only=1, second_only=0, neither=1)
        """
        table = count_pairs(first, second, success, drop_missing)
        return cls.from_table(table, first="rows", success="first")

    @classmethod
    def from_table(cls, table: ArrayLike, *, first: str, success: str) -> Self:
        """Read a 2 × 2 table of one result against the other, whose orientation must be stated.

        Parameters
        ----------
        table : array_like
            The four counts, without totals.
        first : {"rows", "columns"}
            Which of them give the first result.
        success : {"first", "last"}
            Where the successes stand, on both axes.

        Returns
        -------
        Paired
            The counts.

        Examples
        --------
        >>> bd.Paired.from_table([[11, 2], [1, 1]], first="rows", success="first")
        Paired(both=11, first_only=2, second_only=1, neither=1)
        """
        cells = orient(table, "first", first, success, paired=True)
        (both, first_only), (second_only, neither) = cells
        return cls(both=both, first_only=first_only, second_only=second_only, neither=neither)
