"""The highest-density region, which has several pieces where a law has several modes."""

import numpy as np

from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints
from ..distributions.law import Law, finite
from .modes import turning_points
from .quantiles import ROOT_DEGREE, to_root

_HIGHEST_LOG = 700.0


def region(law: Law, row: int, level: float) -> Floats:
    """Return the coordinates (pieces, 2) of the set of highest density that has this mass."""
    points = turning_points(law, np.array([row]))
    edges = np.concatenate([[-np.inf], points.z, [np.inf]])
    # Each peak has a rising side and a falling side, on which a height is met at most once.
    peaks = np.flatnonzero(points.is_peak) + 1
    foot = np.column_stack([edges[peaks - 1], edges[peaks + 1]]).ravel()
    top = np.repeat(edges[peaks], 2)
    rows = np.full(top.size, row)
    foot_height, top_height = law.log_density(foot, rows), law.log_density(top, rows)
    foot_root, top_root = (to_root(finite(z, law.farthest)) for z in (foot, top))

    def pieces(height: float) -> Floats:
        def excess(root: Floats, among: Ints) -> Floats:
            return np.arcsinh(law.at(root**ROOT_DEGREE, rows[among], False).log_density - height)

        at_ends = np.arcsinh(foot_height - height), np.arcsinh(top_height - height)
        root = find_root(excess, foot_root, top_root, absolute=1e-43, at_ends=at_ends)
        z = np.where(root == foot_root, foot, np.where(root == top_root, top, root**ROOT_DEGREE))
        return z.reshape(-1, 2)[top_height[::2] > height]

    def shortfall(height: Floats, _: Ints) -> Floats:
        z = pieces(np.sinh(height[0])).ravel()
        below = (
            np.where(np.isinf(z), z > 0, law.at(finite(z), rows[: z.size]).below) if z.size else z
        )
        return np.array([level - (below[1::2] - below[::2]).sum()])

    reach = np.arcsinh([_HIGHEST_LOG])
    height = find_root(shortfall, -reach, reach, residual=1e-12, at_ends=(level - 1, level))
    if abs(shortfall(height, rows)[0]) > 1e-9:
        raise ValueError(
            f"the density is flat at the edge of the region of level {level}, or that edge is "
            "nearer to a pole than floats reach, so no one region is the highest; use hpd or "
            "equal_tailed"
        )
    z = pieces(np.sinh(height[0])).ravel()
    # Two pieces that meet at a trough are one.
    apart = z[1:-1:2] < z[2::2]
    return z[np.concatenate([[True], np.repeat(apart, 2), [True]])].reshape(-1, 2)
