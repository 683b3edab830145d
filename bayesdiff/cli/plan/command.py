"""The command, which hands its options to the plan of a fixed or of a sequential study."""

from typing import Any

import click
from click.core import ParameterSource

from .. import design_options, options
from . import fixed, looks, looks_options
from .looks_options import ACCEPTED, OWN


@click.command()
@fixed.questions
@design_options.sizes
@options.intervals
@looks_options.options
@options.form
@options.plot
@design_options.parameters
@options.long_work
def plan(**given: Any) -> None:
    """The sample size, the power, or the smallest detectable effect.

    Give two of the effect (--p1 or --p), the size (--n1 or --n) and --power to find the third.
    Without --method it is hpd, or equal-tailed for a one-sided bound and for any ratio.
    A truth written as 'Beta(A,B)' is averaged over, which gives the assurance.
    A pair of margins asks for equivalence: an interval that lies between them.

    With --looks it prints a sequential design's boundaries and operating characteristics; the
    alternative is then greater by default, and a truth may be a list or a range. --p2 alone
    gives the type I error at each of its values, --power finds the size, and --counts gives the
    decision at a look, with the final interval if the trial ends there.

    \b
    Examples:
      bayesdiff plan --p1 0.7 --p2 0.4 --power 0.8
      bayesdiff plan --p1 0.5 --p2 0.5 --length 0.3 --ratio 2 -m newcombe
      bayesdiff plan --p1 0.8 --p2 0.8 --margin -0.2 --alternative greater --n1 50
      bayesdiff plan --p1 'Beta(14,6)' --p2 0.4 --n1 20:60:10 --plot assurance.png
      bayesdiff plan --p2 0.05 --n1 20000 --power 0.8 --contrast lift -m koopman
      bayesdiff plan --p 0.3 --margin 0.1 --power 0.9
      bayesdiff plan --p1 0.28 --p2 0.33 --margin -0.1,0.1 --power 0.8
      bayesdiff plan --looks 20,40 --success 0.99,0.975 --p1 0.3,0.6 --p2 0.3
      bayesdiff plan --looks 20,40 --success 0.99,0.975 --counts 14/20,5/20
    """
    context = click.get_current_context()
    typed = {
        each.name: max(each.opts, key=len)
        for each in context.command.params
        if context.get_parameter_source(each.name or "") is ParameterSource.COMMANDLINE
    }
    if given["looks"] is None:
        if misplaced := [flag for name, flag in typed.items() if name in OWN]:
            raise ValueError(f"{misplaced[0]} is for a design with --looks")
        fixed.plan_fixed_size(**{name: given[name] for name in given.keys() - OWN})
    else:
        if misplaced := [flag for name, flag in typed.items() if name not in ACCEPTED]:
            raise ValueError(
                f"{misplaced[0]} is not for a design with --looks, whose sizes are the looks and "
                "whose thresholds are --success and --futility"
            )
        # Stopping rules are usually one-sided, and a level is only for the final interval.
        defaults = {"alternative": "greater", "level": None}
        looks.plan_with_looks(given | {name: defaults[name] for name in defaults.keys() - typed})
