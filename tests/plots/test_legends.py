"""No legend covers data, on a plot's own figure or on the user's axes."""

import numpy as np
import pytest
from matplotlib import pyplot

import bayesdiff as bd

SITES = bd.TwoSample([18, 2], [35, 10], [27, 1], [41, 36])


def study():
    designs = [bd.designs.ParallelArms(n, n) for n in (5, 10)]
    return bd.evaluate(designs, ["wald", "newcombe", "mee"], p1=np.arange(1, 20) / 20, p2=0.5)


PLOTS = {
    "tradeoff": lambda ax: bd.plots.tradeoff(study(), ax=ax),
    "coverage": lambda ax: bd.plots.coverage(study().isel(design=0), ax=ax),
    "forest": lambda ax: bd.plots.forest(bd.compare(SITES, ["wald", "mee"]), numbers=True, ax=ax),
    "posterior": lambda ax: bd.plots.posterior(bd.posterior(SITES[0]), likelihood=True, ax=ax),
    "pole": lambda ax: bd.plots.posterior(bd.posterior(bd.OneSample(0, 9), "jeffreys"), ax=ax),
    "arms": lambda ax: bd.plots.arms(bd.OneSample([10, 12, 11, 14], 100), ax=ax),
}


@pytest.mark.parametrize("own_axes", [False, True])
@pytest.mark.parametrize("name", PLOTS)
def test_no_legend_covers_data(name, own_axes):
    ax = PLOTS[name](pyplot.subplots(figsize=(5, 3))[1] if own_axes else None)
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert ax.figure.bbox.count_contains(legend.corners()) == 4
    for line in ax.lines:
        if line.get_transform() == ax.transData and len(line.get_xydata()):
            path = ax.transData.transform_path(line.get_path())
            assert not path.intersects_bbox(legend, filled=False)
