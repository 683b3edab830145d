"""Sample a model with nutpie's No-U-Turn sampler: one fit, or one for each of many tables."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow
from numpy.typing import NDArray

from bayesdiff.contrasts import DIFFERENCE, Contrast
from bayesdiff.data import Paired
from bayesdiff.support.arrays import Floats, Ints, distinct_rows
from bayesdiff.support.arviz_compat import from_groups
from bayesdiff.support.chains import Settings, check_settings, check_tail_draws
from bayesdiff.support.notices import notify, warn
from bayesdiff.support.progress import progress_bar
from bayesdiff.support.validation import Seed, check_flag, check_seed, show

from .compiling import (
    IN_PYTHON,
    Compiled,
    compiler_for,
    is_from_a_builder,
    random_deterministics,
    sampled_names,
    without_c_compiler,
)
from .libraries import nutpie, pm
from .paired import cell_counts
from .result import Fit, limits_of, mixing_of, troubles

_MOST_VALUES = 10**8
_OBSERVED = ("pairs", "first_alone", "second_alone", "successes")

# nutpie's name of each statistic that is kept, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "energy_error": "energy_error",
    "logp": "lp",
    "mean_tree_accept": "acceptance_rate",
    "step_size": "step_size",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
}


class Run(NamedTuple):
    """Arrays of shape (chain, draw, ...) by name, without the tuning steps."""

    draws: dict[str, NDArray[Any]]
    statistics: dict[str, NDArray[Any]]

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())


def fit(
    model: pm.Model,
    *,
    draws: int = 2000,
    chains: int = 4,
    rng: Seed = None,
    tune: int = 1000,
    target_accept: float = 0.98,
    log_likelihood: bool | Literal["subject"] = False,
    progress: bool = False,
) -> Fit:
    """Sample a model's posterior with the No-U-Turn sampler.

    The first fit of each form of model compiles it, which takes a few seconds. Other counts and
    priors reuse that work for the rest of the process, unless the model has been extended.

    Parameters
    ----------
    model : pymc.Model
        One of this package's models, extended or not, or any model whose unknowns are continuous.
    draws : int, default 2000
        The number of draws kept from each chain.
    chains : int, default 4
        The number of chains; they run side by side.
    rng : int or numpy.random.Generator, optional
        The seed. By default every fit differs.
    tune : int, default 1000
        The number of tuning steps before the draws of each chain.
    target_accept : float, default 0.98
        The mean acceptance probability to tune for. Nearer to 1, the steps are smaller: slower,
        but with fewer divergences.
    log_likelihood : bool or "subject", default False
        Whether to add the group ``log_likelihood`` to ``idata``, as ``arviz.loo`` needs. True
        gives a value for each table, and "subject" one for each subject.
    progress : bool, default False
        Whether to show the sampler's progress bar. That the model is compiling is said in any
        case, in a terminal or a notebook.

    Returns
    -------
    Fit
        The draws, with their intervals, probabilities and diagnostics.

    Warns
    -----
    UserWarning
        On divergences, an R-hat above 1.01, or an effective sample size below 400.

    See Also
    --------
    bayesdiff.posterior : The exact posterior, for the models that have one.

    References
    ----------
    Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler. *Journal of Machine Learning
    Research* 15, 1593–1623.

    Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021).
    Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of
    MCMC. *Bayesian Analysis* 16, 667–718.

    Examples
    --------
    >>> data = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
    >>> sampled = bd.models.fit(bd.models.paired_dirichlet(data), rng=0).hpd()
    >>> abs(sampled.upper - bd.posterior(data).hpd().upper) < 4 * sampled.upper_mcse
    True
    """
    _check_model(model)
    settings, seed = check_settings(draws, tune, chains, target_accept), check_seed(rng)
    by_subject = isinstance(log_likelihood, str) and log_likelihood == "subject"
    if not (by_subject or isinstance(log_likelihood, bool | np.bool_)):
        raise TypeError(
            f"log_likelihood must be True, False or 'subject'; got {show(log_likelihood)}"
        )
    check_flag("progress", progress)
    if log_likelihood and not model.observed_RVs:
        raise ValueError(
            f"log_likelihood must be False for a model without observations; got {log_likelihood!r}"
        )
    subjects = _subject_counts(model, settings.draws * settings.chains) if by_subject else None

    compiled = compiler_for(model, bool(progress))()
    run = _run_nuts(compiled, sampled_names(model), settings, seed, bool(progress))
    run.draws.update(_draw_random_deterministics(model, run.draws, seed))
    idata = _to_arviz(model, run, subjects)
    if log_likelihood and not by_subject:
        with without_c_compiler():
            pm.stats.compute_log_likelihood(idata, model=model, progressbar=False)
    result = Fit(idata)
    if result.problems:
        warn("; ".join(result.problems))
    return result


def refit_limits(
    build: Callable[[Paired], pm.Model],
    data: Paired,
    level: float,
    hpd: bool,
    settings: Settings,
    seed: int,
    contrast: Contrast = DIFFERENCE,
) -> tuple[Floats, ...]:
    """Return the limits of a contrast and their Monte Carlo errors, for a 1-D array of tables.

    The model is compiled once. A table's draws depend only on the seed and on its own counts.
    """
    check_tail_draws(settings.draws * settings.chains, level)
    counts = cell_counts(data)
    distinct, positions = distinct_rows(*counts.T)
    names = ["difference"] if contrast is DIFFERENCE else ["p1", "p2"]
    compiled_with, found = compiler_for(build(data[0])), []
    with progress_bar(distinct.size, "PyMC fits") as advance:
        for table, repeats in zip(counts[distinct], np.bincount(positions), strict=True):
            table_seed = [*table.tolist(), seed]
            run = _run_nuts(compiled_with(counts=table), names, settings, table_seed)
            drawn = [run.draws[name] for name in names]
            chains = drawn[0] if contrast is DIFFERENCE else contrast.of(*drawn)
            for reason in troubles(run.divergences, {contrast.name: mixing_of(chains)}):
                notify(reason, repeats)
            found.append(limits_of(chains, level, hpd))
            advance(1)
    return tuple(np.array(found)[positions].T)


def _check_model(model: object) -> None:
    if not isinstance(model, pm.Model):
        raise TypeError(
            f"model must be a pymc.Model, such as paired_dirichlet(data); got {show(model)}"
        )
    if not model.free_RVs:
        raise ValueError("model must have a variable to sample; got a model with none")
    if discrete := [variable.name for variable in model.discrete_value_vars]:
        raise ValueError(
            f"model must have only continuous unknowns; got the discrete {show(discrete)}. "
            "Sum them out, or use pymc.sample"
        )


def _to_arviz(model: pm.Model, run: Run, subjects: dict[str, Ints] | None) -> Any:
    converter = pm.backends.arviz
    groups = {
        "posterior": run.draws,
        "sample_stats": run.statistics,
        "observed_data": converter.find_observations(model),
        "constant_data": converter.find_constants(model),
    }
    coords, dims = converter.coords_and_dims_for_inferencedata(model)
    if subjects:
        groups["log_likelihood"] = {"subjects": _subject_log_likelihood(subjects, run.draws)}
        dims = {**dims, "subjects": ["subject"]}
    return from_groups({name: group for name, group in groups.items() if group}, dims, coords)


def _column(chains: list[Any], name: str, draws: int, shape: tuple[int, ...] = ()) -> NDArray[Any]:
    """Return the last `draws` rows of each chain's Arrow column."""
    columns = [pyarrow.record_batch(chain).column(name)[-draws:] for chain in chains]
    flat = [each.flatten() if pyarrow.types.is_nested(each.type) else each for each in columns]
    return np.stack([each.to_numpy(zero_copy_only=False).reshape(draws, *shape) for each in flat])


def _run_nuts(
    compiled: Compiled,
    names: Collection[str],
    settings: Settings,
    seed: int | list[int],
    progress: bool = False,
) -> Run:
    """Sample, and return the named variables."""
    shapes = {name: tuple(map(int, shape)) for name, shape in compiled.shapes.items()}
    steps, width = settings.chains * (settings.tune + settings.draws), compiled.n_expanded
    if steps * width > _MOST_VALUES:
        raise ValueError(
            f"chains * (tune + draws) must be at most {math.floor(_MOST_VALUES / width):,} for a "
            f"model of {width:,} values; got {steps:,}"
        )
    # A blocking call would swallow Ctrl-C and return the unfinished chains. The raw trace spares
    # a conversion that takes as long as sampling a small model.
    sampler = nutpie.sample(
        compiled,
        **settings._asdict(),
        seed=int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]),
        progress_bar=progress,
        blocking=False,
        return_raw_trace=True,
    )
    try:
        values, statistics = sampler.wait().get_arrow_trace()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except RuntimeError as error:
        if "initialization" not in str(error).lower():
            raise
        raise ValueError(
            "model must have a finite log-probability where sampling starts; none was found. "
            "model.debug() shows which variable is at fault"
        ) from error
    return Run(
        {name: _column(values, name, settings.draws, shapes[name]) for name in names},
        {ours: _column(statistics, name, settings.draws) for name, ours in _STATISTICS.items()},
    )


def _draw_random_deterministics(
    model: pm.Model, draws: Mapping[str, Floats], seed: int
) -> dict[str, NDArray[Any]]:
    """Return a draw of each random Deterministic for every posterior draw of the unknowns."""
    if not (outputs := random_deterministics(model)):
        return {}
    unknowns = [draws[variable.name] for variable in model.free_RVs]
    shape, observed = unknowns[0].shape[:2], pm.backends.arviz.find_observations(model)
    with without_c_compiler():
        function = model.compile_fn(
            outputs,
            inputs=model.free_RVs + model.observed_RVs,
            mode=IN_PYTHON,
            point_fn=False,
            on_unused_input="ignore",
            random_seed=seed,
        )
        seen = [observed[variable.name] for variable in model.observed_RVs]
        found = [function(*(each[i] for each in unknowns), *seen) for i in np.ndindex(shape)]
    return {
        variable.name: np.reshape(values, (*shape, *np.shape(values[0])))
        for variable, values in zip(outputs, zip(*found, strict=True), strict=True)
    }


def _subject_counts(model: pm.Model, draws: int) -> dict[str, Ints]:
    """Return, for each observed variable, the number of subjects with each of its outcomes."""
    names = [variable.name for variable in model.observed_RVs]
    if not is_from_a_builder(model) or not set(names) <= set(_OBSERVED):
        raise ValueError(
            "log_likelihood must be True or False for a model with observations of your own, "
            f"such as {show(names[-1])}; got 'subject'"
        )
    counts = {}
    for name in names:
        if name == "pairs":
            counts[name] = model["counts"].get_value()
        else:
            given = ("counts", "trials") if name == "successes" else (f"{name}_x", f"{name}_n")
            x, n = (model[each].get_value() for each in given)
            counts[name] = np.stack([x, n - x], axis=-1)
    subjects = sum(int(each.sum()) for each in counts.values())
    if not 0 < subjects * draws <= _MOST_VALUES:
        raise ValueError(
            f"log_likelihood='subject' needs from 1 to {_MOST_VALUES // draws:,} subjects for "
            f"{draws:,} draws in all; got {subjects:,}"
        )
    return counts


def _subject_log_likelihood(counts: Mapping[str, Ints], draws: Mapping[str, Floats]) -> Floats:
    """Return an array by chain, draw and subject, with the subjects in the order of the counts."""
    chances = []
    for name in counts:
        if name == "pairs":
            chance = draws["cells"]
        else:
            if name == "successes":
                p = np.stack([draws["stratum_p1"], draws["stratum_p2"]], axis=-1)
            else:
                p = draws["p1" if name == "first_alone" else "p2"]
            chance = np.stack([p, 1 - p], axis=-1)
        chances.append(chance.reshape(*chance.shape[:2], -1))
    repeats = np.concatenate([each.ravel() for each in counts.values()])
    values = np.repeat(np.concatenate(chances, axis=-1), repeats, axis=-1)
    return np.log(values, out=values)
