"""A tape is recorded at one point, and must give what PyTensor gives at every other."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from sampled import assert_limits
from scipy import stats

import bayesdiff as bd
from bayesdiff import models
from bayesdiff.models import compiling, recording, tape
from bayesdiff.models.libraries import nutpie, pm, pt, pytensor
from bayesdiff.models.recording import Graph, NotRecordableError, joined, record

X = pt.dmatrix("x")
A, B = X[0], X[1]
START = np.arange(1.0, 7).reshape(2, 3) / 7


def recorded(*outputs):
    nodes = pytensor.graph.FunctionGraph(outputs=outputs, clone=False).toposort()
    return record(Graph([X], nodes, outputs), [START])[0]


def test_every_operation_agrees_with_pytensor():
    outputs = [
        *(A + B, A - B, A * B, A / B, -A, abs(A), A**B, A**2, pt.add(A, B, 2), pt.second(X, A)),
        *(f(A) for f in (pt.sign, pt.sqr, pt.sqrt, pt.reciprocal, pt.exp, pt.expm1, pt.log)),
        *(f(A) for f in (pt.log1p, pt.sigmoid, pt.softplus, pt.isinf, pt.isnan)),
        *(f(A, B) for f in (pt.maximum, pt.minimum, pt.lt, pt.le, pt.gt, pt.ge, pt.eq, pt.neq)),
        *((A > 0) & (B > 0), (A > 0) | (B > 0), ~(A > 0), (A > 0).astype(float)),
        *(pt.switch(A > 0, X, -1.0), pt.gammaln(pt.switch(A > 0, A, 1.0))),
        *(X.sum(), X.sum(axis=0), X.prod(axis=1), (X > 0).all(axis=1), (X > 0).any()),
        *(X.T, X.reshape((3, 2)), X[:, [2, 0, 2]], pt.alloc(A, 2, 3), X / X.shape[1]),
        *(pt.stack([A[0], 3.0, B[2]]), pt.concatenate([X, np.ones((2, 1))], axis=1)),
        *(pt.inc_subtensor(X[:, 1:], A[0]), pt.set_subtensor(X[0], B)),
    ]
    found = recorded(*outputs)
    assert set(found[3 : found[0] : 5].tolist()) == set(tape.Operation)
    rng = np.random.default_rng(0)
    edges = rng.choice([0, 1, -1, 800, -800, np.inf, -np.inf, np.nan], (60, 2, 3))
    with compiling.without_c_compiler(), np.errstate(all="ignore"):
        function = pytensor.function([X], outputs, mode=pytensor.compile.mode.Mode("py", None))
        for point in [*rng.normal(0, 3, (20, 2, 3)), *edges]:
            expected = joined(function(point))
            np.testing.assert_allclose(tape.play(found, point.ravel()), expected, 1e-13, 1e-14)


@pytest.mark.parametrize(
    "output",
    [
        pt.erf(A),
        A.astype(int),
        A[(B[0] > 0).astype(int)],
        A[B > 0],
        (A > 0) * 200 & (B > 0) * 100,
        A + pm.Normal.dist(),
    ],
)
def test_what_a_tape_cannot_follow_is_refused(output):
    with pytest.raises(NotRecordableError):
        recorded(output)


def test_a_tape_that_is_too_long_or_wrong_is_refused(monkeypatch):
    with pytest.raises(NotRecordableError, match="too long"):
        recorded(A[0] * np.ones(2_000_000))
    monkeypatch.setattr(recording, "play", lambda _, point: np.zeros(3))
    with pytest.raises(NotRecordableError, match="disagrees"):
        recorded(A * B)


def test_the_callbacks_have_nutpies_signatures():
    theirs, data = nutpie.compile_pymc, np.zeros(())
    assert theirs._make_c_logp_func(1, None, data, [], {})[1] == tape.GRADIENT_SIGNATURE
    assert theirs._make_c_expand_func(1, 1, None, data, [], {})[1] == tape.VARIABLES_SIGNATURE


def test_a_mixture_prior_needs_no_numba_of_its_own(monkeypatch, capsys):
    monkeypatch.setattr(nutpie, "compile_pymc_model", None)
    monkeypatch.setattr(compiling, "_by_form", {})
    prior = (bd.BetaMixture([0.7, 0.3], [bd.Beta(12, 28), "uniform"]), "jeffreys")
    data = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
    found = models.fit(models.paired_logit(data, prior, association_sd=1e-6), rng=0, progress=True)
    assert "Compiling the model" in capsys.readouterr().err
    # With the association held at zero, the margins are two independent samples.
    assert_limits(
        found.equal_tailed(), tuple(bd.posterior(bd.TwoSample(8, 21, 5, 21), prior).interval())
    )


def test_shared_variables_are_told_apart_whatever_their_names(monkeypatch):
    monkeypatch.setattr(nutpie, "compile_pymc_model", None)
    with pm.Model(coords={"group": ["a", "b"]}) as model:
        # PyMC 6 refuses a Data with the name of a dimension.
        old = pm.__version__.startswith("5.")
        nine = pm.Data("group", 9) if old else pytensor.shared(9, "group")
        pm.Beta("p", nine + 1, 2, dims="group")
    assert_limits(
        models.fit(model, rng=0).equal_tailed(0.9, "p[a]"), stats.beta.interval(0.9, 10, 2)
    )


def test_a_tape_is_checked_against_pymc_and_not_against_its_own_recording(monkeypatch):
    value = recording._Recorder.value
    with pm.Model() as model:
        mean = pm.Data("mean", 9.0)
        pm.Normal("z", mean)
    monkeypatch.setattr(
        recording._Recorder, "value", lambda self, x: np.array(2.0) if x is mean else value(self, x)
    )
    by_nutpie = SimpleNamespace(with_data=lambda: "by nutpie")
    monkeypatch.setattr(compiling._Compiler, "_with_numba", lambda *_: by_nutpie)
    assert compiling.compiler_for(model)() == "by nutpie"


def test_later_data_that_cannot_be_recorded_go_to_nutpie(monkeypatch):
    model = models.paired_dirichlet(bd.Paired(both=4, first_only=4, second_only=1, neither=12))
    compiled_with, counts = compiling.compiler_for(model), np.array([1, 2, 3, 4])
    taped = compiled_with()
    by_nutpie = SimpleNamespace(with_data=lambda **data: replace(taped, shared_data=data))
    monkeypatch.setattr(compiling._Compiler, "_with_numba", lambda *_: by_nutpie)
    with monkeypatch.context() as patch:
        patch.setattr(recording, "_MOST_SLOTS", 10)
        assert compiled_with(counts=counts).shared_data["counts"] is counts
    assert compiled_with(counts=counts).shared_data is None
    assert model["counts"].get_value().tolist() == [4, 4, 1, 12]


def test_a_model_of_ones_own_is_recorded(monkeypatch):
    monkeypatch.setattr(nutpie, "compile_pymc_model", None)
    with pm.Model() as model:
        pm.ZeroSumNormal("effects", shape=3)
        pm.Deterministic("constant", pt.as_tensor(2.0))
    found = models.fit(model, rng=0)
    limits = stats.norm.interval(0.9, scale=np.sqrt(2 / 3))
    assert_limits(found.equal_tailed(0.9, "effects[1]"), limits)
    assert (found.idata.posterior["constant"] == 2).all()


def test_another_model_is_compiled_by_nutpie():
    with pm.Model() as model:
        pm.Deterministic("uniform", pt.erf(pm.Normal("z") / np.sqrt(2)))
    found = models.fit(model, rng=0)
    assert_limits(found.equal_tailed(0.9, "z"), stats.norm.interval(0.9))
    assert_limits(found.equal_tailed(0.9, "uniform"), (-0.9, 0.9))
