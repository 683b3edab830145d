"""Sample a model."""

from typing import Any, Literal

import numpy as np

from bayesdiff.support.arrays import Ints
from bayesdiff.support.arviz_compat import from_groups
from bayesdiff.support.chains import check_settings
from bayesdiff.support.notices import warn
from bayesdiff.support.validation import Seed, check_flag, check_seed, show

from .compiling import compiler_for, without_c_compiler
from .libraries import pm
from .nuts import Run, run_nuts
from .result import Fit
from .subjects import subject_counts, subject_log_likelihood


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
        groups["log_likelihood"] = {"subjects": subject_log_likelihood(subjects, run.draws)}
        dims = {**dims, "subjects": ["subject"]}
    return from_groups({name: group for name, group in groups.items() if group}, dims, coords)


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
    model
        One of this package's models, extended or not, or any `pymc.Model` whose unknowns are
        continuous.
    draws, tune
        The number of draws kept from each chain, and of tuning steps before them.
    chains
        The number of chains; they run side by side.
    rng
        A seed or a NumPy Generator.
    target_accept
        Nearer to 1, steps are smaller: slower, but with fewer divergences.
    log_likelihood
        Whether to add the group ``log_likelihood`` to ``idata``, as ``arviz.loo`` needs. True
        gives a value for each table, and "subject" one for each subject.
    progress
        Whether to show the sampler's progress bar. That the model is compiling is said in any
        case, in a terminal or a notebook.

    Returns
    -------
    Fit

    Warns
    -----
    UserWarning
        On divergences, an R-hat above 1.01, or an effective sample size below 400.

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
    subjects = subject_counts(model, settings.draws * settings.chains) if by_subject else None

    names = [variable.name for variable in model.free_RVs + model.deterministics]
    run = run_nuts(compiler_for(model, bool(progress))(), names, settings, seed, bool(progress))
    idata = _to_arviz(model, run, subjects)
    if log_likelihood and not by_subject:
        with without_c_compiler():
            pm.stats.compute_log_likelihood(idata, model=model, progressbar=False)
    result = Fit(idata)
    if result.problems:
        warn("; ".join(result.problems))
    return result
