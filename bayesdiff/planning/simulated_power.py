"""Power from simulated trials, with its standard error."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine.budget import Budget
from ..engine.datasets import Designs, label, settings_of
from ..engine.running import run_study
from ..engine.simulated import SimulatedPlan, check_simulations
from ..engine.sums import Targets
from ..engine.truths import Truths
from ..methods.procedure import Procedure
from ..support.validation import Seed, check_seed

if TYPE_CHECKING:
    import xarray as xr


def simulated_power(
    designs: Designs,
    procedure: Procedure,
    truths: Truths,
    margin: float,
    simulations: int | None,
    rng: Seed,
    max_hours: float,
    **running: Any,
) -> "xr.DataArray":
    """Return the share of trials that exclude the margin, with the coordinate ``mcse``."""
    import xarray as xr

    trials, seed, contrast = check_simulations(simulations), check_seed(rng), procedure.contrast
    targets = Targets(np.full(truths.count, contrast.to_base(margin)), contrast.is_ratio)
    plans = [
        SimulatedPlan(each, [procedure], truths.proportions, targets, trials, seed)
        for each in designs.each
    ]
    budget = Budget(max_hours, "fewer truths or fewer simulations")
    study = run_study(plans, truths.count, budget, **running)
    study.warn()
    chances = (study.sums[0]["below"] + study.sums[0]["above"]) / trials
    errors = np.sqrt(chances * (1 - chances) / (trials - 1))
    variable = label(chances, designs, truths, "power")
    coords = designs.coords() | truths.coords
    coords["mcse"] = label(errors, designs, truths, "standard error of the power")
    attrs = variable.attrs | settings_of(procedure) | {"method": procedure.label, "margin": margin}
    attrs |= {"computation": "simulated", "simulations": trials, "seed": str(seed)}
    return xr.DataArray(variable, coords, name="power", attrs=attrs)
