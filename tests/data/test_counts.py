import dataclasses
import pickle

import numpy as np
import pytest

import bayesdiff as bd


def test_counts_are_frozen_copies():
    x = np.array([1, 2], dtype=np.int8)
    data = bd.OneSample(x, 5.0)
    x[0] = 4
    assert (data.x.tolist(), data.n.tolist(), data.x.dtype) == ([1, 2], [5, 5], np.int64)
    with pytest.raises(ValueError, match="read-only"):
        data.x[0] = 9
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.n = 1


def test_equality_hashing_and_pickling():
    data = bd.TwoSample([1, 2], 5, 3, 6)
    assert {data: "found"}[pickle.loads(pickle.dumps(data))] == "found"
    assert data[0] == bd.TwoSample(1, 5, 3, 6) != data[1]
    assert type(data[0].x1) is int


def test_errors_point_to_the_table():
    with pytest.raises(ValueError, match="x2 must be at most n2; got x2=7 and n2=6 at index 1"):
        bd.TwoSample(1, 5, [3, 7], 6)
    with pytest.raises(ValueError, match=r"broadcast together; got x \(2,\), n \(3,\)"):
        bd.OneSample([1, 2], [3, 4, 5])
    with pytest.raises(ValueError, match="at most 50,000,000 elements"):
        bd.OneSample(np.zeros((10**5, 1)), np.ones(10**5))
    with pytest.raises(TypeError, match="positional"):
        bd.Paired(1, 2, 3, 4)


def test_users_text_stays_text_in_html():
    def sneaky(data, level):
        return 0 * data.x, 1

    sneaky.__name__ = "<script>"
    html = bd.interval(bd.OneSample([1, 2], 5), sneaky)._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


def test_an_interval_holds_what_lies_between_its_limits():
    found = bd.interval(bd.TwoSample(18, 35, 27, 41))
    assert (0 in found, found.upper in found, 0.1 in found) == (True, True, False)
    assert f"{found:.2f}" == "[-0.35, 0.07]"
    assert np.round(found, 2).tolist() == [-0.35, 0.07]
    with pytest.raises(TypeError, match="one table"):
        assert 0 in bd.interval(bd.OneSample([1, 2], 5))


def test_close_limits_print_apart():
    text = repr(bd.posterior(bd.OneSample(10**9 - 3, 10**9)).hpd())
    lower, upper = text.split("[")[1].split("]")[0].split(", ")
    assert float(lower) < float(upper) < 1
