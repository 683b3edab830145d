"""Expectations over the outcomes of a design, computed in parts that can run in parallel.

Coverage, expected length and power are all sums over the outcomes of a design, of

    (the outcome's weight in the design) × (its binomial likelihood) × (a function of its interval).

This package computes such sums; its callers supply the function, as a `pieces.Measure`.
These terms are used throughout:

truth
    One setting of the true proportions. A study has many (`truths`).
slab
    All outcomes with the same group sizes, as a matrix indexed by two counts (`designs.outcomes`).
depth
    Minus the logarithm of the probability that may be left out in one tail of one count.
window
    The rows and columns of a slab that remain under one truth when those tails are left out.
tile
    A rectangle of outcomes with their weights. Tiles cover the windows without overlap (`tiling`).
piece
    One task for a worker, and one file of a checkpoint: some tiles under one method (`pieces`),
    or a batch of simulated trials.
plan
    The work for one design. It estimates its time, then yields its pieces (`exact`, `simulated`).

`running.run_study` runs the pieces of some plans, and adds their sums in a fixed order.
"""
