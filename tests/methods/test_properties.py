"""What every method must satisfy. A newly registered method is tested without being named here."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import bayesdiff as bd
from bayesdiff.data import counts_of, flatten, kind_of
from bayesdiff.methods.procedure import prepare
from bayesdiff.methods.registry import definitions, look_up

METHODS = [each for each in definitions() if each.family not in ("sampled", "sequential")]
DETERMINISTIC = [each for each in METHODS if "rng" not in each.defaults]
FREQUENTIST = [each for each in METHODS if not each.is_bayesian]
G, T = 10**9, 10**12


def over(methods):
    def name(each):
        return f"{kind_of(each.data_type)}-{each.contrast.name}-{each.name}"

    return pytest.mark.parametrize("definition", list(methods), ids=name)


def build(data_type, *columns):
    if data_type is bd.Paired:
        names = ("both", "first_only", "second_only", "neither")
        return bd.Paired(**dict(zip(names, columns, strict=True)))
    return data_type(*columns)


def tables(data_type, sizes):
    """The corners, and a seeded table inside, at each pair of sizes."""
    if data_type is bd.Stratified:
        # Each table, and a second stratum of half its size.
        counts = counts_of(tables(bd.TwoSample, sizes))
        return bd.Stratified(*(np.column_stack([each, (each + 1) // 2]) for each in counts))
    rng, found = np.random.default_rng(7), []
    for n1, n2 in sizes:
        x1, x2 = rng.integers(1, [max(n1, 2), max(n2, 2)])
        found += {
            bd.OneSample: [(x, n) for n in (n1, n2) for x in (0, 1, min(x1, n), n - 1, n)],
            bd.TwoSample: [(a, n1, b, n2) for a in (0, x1, n1) for b in (0, x2, n2)],
            bd.Paired: [
                *np.diag([n1] * 4),
                *[(n1, 0, 0, n2), (0, n1, n2, 0), (n1, 1, 0, n2), (x1, x2, n2 - x2, n1 - x1)],
            ],
        }[data_type]
    return build(data_type, *np.transpose(found))


def small_tables(definition):
    found = tables(definition.data_type, [(1, 1), (6, 6), (23, 4)])
    # The posterior of a few sparse strata is slow, so it gets one table of each size.
    is_slow = definition.is_bayesian and definition.data_type is bd.Stratified
    return found[[6, 13, 21]] if is_slow else found


def limits(definition, data, level=0.95, **request):
    """Lower and upper limits in two rows, without the warning about undefined tables."""
    options = {"rng": 0, "draws": 2000} if "rng" in definition.defaults else {}
    method = bd.method(definition.name, **options)
    procedure = prepare(
        method, type(data), level=level, contrast=definition.contrast.name, **request
    )
    return np.array(procedure.limits(flatten(data))[:2])


@cache
def _small_limits(position, level):
    return limits(METHODS[position], small_tables(METHODS[position]), level)


def small_limits(definition, level=0.95):
    return _small_limits(METHODS.index(definition), level)


def assert_sound(definition, found):
    lower, upper = found[:, ~np.isnan(found[0])] if definition.undefined else found
    assert lower.size
    assert (definition.contrast.lowest <= lower).all()
    assert (lower <= upper).all()
    assert (upper <= definition.contrast.highest).all()


def assert_same(definition, found, expected):
    # Credible limits are promised to 1e-8; the others are solved to rounding.
    tolerance = 1e-8 if definition.is_bayesian else 1e-13
    absolute = 0 if definition.contrast.is_ratio else tolerance
    np.testing.assert_allclose(found, expected, rtol=100 * tolerance, atol=absolute)


@over(METHODS)
def test_limits_are_ordered_in_range_and_defined_unless_documented(definition):
    assert_sound(definition, small_limits(definition))


@over(FREQUENTIST)
@pytest.mark.parametrize("level", [1e-300, 0.01, 1 - 2**-53])
def test_extreme_levels(definition, level):
    data = tables(definition.data_type, [(1, 1), (5, 3)])
    assert_sound(definition, limits(definition, data, level))


@over(each for each in FREQUENTIST if not each.check_size)
def test_huge_counts(definition):
    data = tables(definition.data_type, [(T, 1), (3, G), (T, 10**6)])
    for level in (0.5, 1 - 1e-12):
        assert_sound(definition, limits(definition, data, level))


@over(each for each in METHODS if each.undefined)
def test_undefined_tables_give_one_warning_with_the_cause(definition):
    data, request = small_tables(definition), {"contrast": definition.contrast.name}
    with pytest.warns(UserWarning, match="NaN because") as caught:
        found = bd.interval(data, definition.name, **request)
    assert len(caught) == 1
    assert definition.undefined in str(caught[0].message)
    assert np.array_equal(np.isnan(found.lower), np.isnan(found.upper))


@over(DETERMINISTIC)
def test_mirror_symmetry_is_as_documented(definition):
    counts = counts_of(small_tables(definition))
    if definition.data_type is bd.OneSample:
        mirrored = bd.OneSample(counts[1] - counts[0], counts[1])
    else:
        order = (0, 2, 1, 3) if definition.data_type is bd.Paired else (2, 3, 0, 1)
        mirrored = build(definition.data_type, *(counts[position] for position in order))
    found = limits(definition, mirrored)[::-1]
    if definition.contrast.is_ratio:
        with np.errstate(divide="ignore"):
            found = 1 / found
    else:
        found = (definition.data_type is bd.OneSample) - found
    if definition.mirrors:
        assert_same(definition, found, small_limits(definition))
    elif not definition.is_bayesian:
        assert not np.allclose(found, small_limits(definition), equal_nan=True)


@over(each for each in DETERMINISTIC if each.nested)
def test_a_higher_level_holds_a_lower_one(definition):
    lower, upper = np.stack([small_limits(definition, level) for level in (0.6, 0.95, 0.999)], 1)
    slack = 1e-8 if definition.is_bayesian else 0
    assert not (lower[1:] > lower[:-1] + slack).any()
    assert not (upper[1:] < upper[:-1] - slack).any()


@over(DETERMINISTIC)
@pytest.mark.filterwarnings("ignore:.*the prior is repeated in every stratum")
def test_a_table_alone_gives_what_it_gives_in_an_array(definition):
    data, together = small_tables(definition), small_limits(definition)
    for index in np.flatnonzero(~np.isnan(together[0]))[::-8]:
        alone = bd.interval(data[index], definition.name, contrast=definition.contrast.name)
        assert type(alone.lower) is type(alone.upper) is float
        assert_same(definition, tuple(alone), together[:, index])


@over(METHODS)
def test_narrow_integers_and_pandas(definition):
    # Sums and products of these overflow one byte.
    counts = {bd.OneSample: (100, 127), bd.Paired: (99, 90, 70, 80)}
    columns = counts.get(definition.data_type, (100, 127, 3, 9))
    if definition.seconds_per_table > 1e-3 and definition.data_type is bd.TwoSample:
        # The slow methods get a small table, whose products still overflow.
        columns = 16, 18, 2, 3
    plain = build(definition.data_type, *([count] for count in columns))
    containers = [
        *(lambda c, t=t: np.array([c], t) for t in (np.int8, np.uint8, np.int32, np.uint64)),
        *(lambda c, t=t: pd.Series([c], index=[5], dtype=t) for t in ("int16", "Int64", float)),
    ]
    others = [build(definition.data_type, *map(container, columns)) for container in containers]
    assert all(other == plain for other in others)
    assert {count.dtype for other in others for count in counts_of(other)} == {np.dtype(np.int64)}
    assert_same(definition, limits(definition, others[0]), limits(definition, plain))


@over(DETERMINISTIC)
def test_one_sided_bounds(definition):
    data, contrast = small_tables(definition), definition.contrast
    if definition.one_sided_instead:
        instead = look_up(definition.one_sided_instead, definition.data_type, contrast)
        assert not instead.one_sided_instead
        with pytest.raises(ValueError, match=f"no one-sided form.*'{instead.name}'"):
            limits(definition, data, alternative="less")
        return
    lower, upper = small_limits(definition)
    ends = np.where(np.isnan(lower), np.nan, [[contrast.lowest], [contrast.highest]])
    assert_same(definition, limits(definition, data, 0.975, alternative="less"), [ends[0], upper])
    assert_same(
        definition, limits(definition, data, 0.975, alternative="greater"), [lower, ends[1]]
    )


@over(FREQUENTIST)
def test_empty_groups(definition):
    columns = {
        bd.OneSample: ([0, 1], [0, 3]),
        bd.TwoSample: ([0, 1], [0, 3], [2, 2], [4, 4]),
        bd.Paired: ([0, 1],) * 4,
        bd.Stratified: ([[0], [1]], [[0], [3]], 2, 4),
    }
    data = build(definition.data_type, *columns[definition.data_type])
    with pytest.raises(ValueError, match="at least one trial"):
        bd.interval(data[0], definition.name, contrast=definition.contrast.name)
    # An adaptive design can leave an arm empty, and its study must go on.
    assert np.isnan(limits(definition, data)[0]).tolist() == [not definition.allows_empty, False]


@over(FREQUENTIST)
def test_the_ends_of_the_range_are_reached_exactly(definition):
    found = limits(definition, small_tables(definition), clip=False)
    for end in (-1, 0, 1):
        assert not ((found != end) & (np.abs(found - end) < 1e-13)).any()


@over(METHODS)
def test_every_method_is_described(definition):
    assert definition.formula
    assert definition.reference
