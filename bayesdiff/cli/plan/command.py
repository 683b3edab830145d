"""The command, which hands its options to the plan of a fixed or of a sequential study."""

from typing import Any

import click

from .. import design_options, options
from ..plan_looks import with_looks
from . import fixed


@click.command()
@fixed.questions
@design_options.sizes
@options.intervals
@with_looks
@options.form
@options.plot
@design_options.parameters
@options.long_work
def plan(**given: Any) -> None:
    """The sample size, the power, or the smallest detectable effect.

    Give two of the effect (--p1 or --p), the size (--n1 or --n) and --power to find the third.
    Without --method it is hpd, or equal-tailed for a one-sided bound and for any ratio.
    A truth written as 'Beta(A,B)' is averaged over, which gives the assurance.
    With --looks it prints a sequential design's boundaries and operating characteristics; the
    alternative is then greater by default, and a truth may be a list or a range. --p2 alone
    then gives the type I error at each of its values.

    \b
    Examples:
      bayesdiff plan --p1 0.7 --p2 0.4 --power 0.8
      bayesdiff plan --p1 0.5 --p2 0.5 --length 0.3 --ratio 2 -m newcombe
      bayesdiff plan --p1 0.8 --p2 0.8 --margin -0.2 --alternative greater --n1 50
      bayesdiff plan --p1 'Beta(14,6)' --p2 0.4 --n1 20:60:10 --plot assurance.png
      bayesdiff plan --p2 0.05 --n1 20000 --power 0.8 --contrast lift -m koopman
      bayesdiff plan --p 0.3 --margin 0.1 --power 0.9
      bayesdiff plan --looks 20,40 --success 0.99,0.975 --p1 0.3,0.6 --p2 0.3
    """
    fixed.plan_fixed_size(**given)
