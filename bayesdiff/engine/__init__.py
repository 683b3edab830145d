"""Sums over a design's outcomes, in pieces that run anywhere. It knows no question.

The sum is of (weight of an outcome) × (its likelihood) × (something about its interval). Five words
describe how that is cut up:

slab
    All outcomes with the same group sizes: a rectangle of two counts (`designs.outcomes`).
window
    The part of a slab that has any appreciable chance under one truth (`tiling`).
tile
    A rectangle of outcomes, with their weights. Tiles cover the windows and do not overlap.
piece
    Some tiles and one method: the unit that is sent to a worker or kept in a checkpoint (`pieces`).
plan
    One design's part of a study. It states its cost, then yields its pieces (`exact`, `simulated`).

`running.run_study` runs the pieces of some plans and adds their sums in one fixed order.
"""
