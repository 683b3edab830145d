"""A design written for version 0.1 still reaches the engine."""

import pytest

import bayesdiff as bd
from bayesdiff.designs import ParallelArms


def test_the_engine_finds_outcome_weights_under_their_earlier_name():
    class Earlier(ParallelArms):
        def _weights(self, advance):
            raise LookupError("asked for the weights")

    with pytest.raises(LookupError, match="asked for the weights"):
        bd.evaluate(Earlier(2, 2), "newcombe", p1=0.4, p2=0.5)
    assert not hasattr(ParallelArms, "weights")
