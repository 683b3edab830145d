"""Questions that come before the data: power, sample size, and how stopping rules behave."""

from .calibrate_design import calibrate_design
from .minimum_detectable import MinimumDetectable, minimum_detectable
from .operating_characteristics import operating_characteristics
from .power import power
from .predictive_probability import predictive_probability
from .sample_size import SampleSize, sample_size

__all__ = [
    "MinimumDetectable",
    "SampleSize",
    "calibrate_design",
    "minimum_detectable",
    "operating_characteristics",
    "power",
    "predictive_probability",
    "sample_size",
]
