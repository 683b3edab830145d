"""What a release offers and stores, described in the same way for the release and for today.

``python tests/released.py FOLDER``, run with the release installed, writes the record that the
tests in ``tests/release`` hold every later version to.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import sys
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import bayesdiff as bd
from bayesdiff import designs
from bayesdiff.cli import main
from bayesdiff.cli.app import program

ROOT = Path(__file__).parents[1]
MODULES = ["bayesdiff"] + [
    f"bayesdiff.{name}" for name in ("designs", "models", "plots", "rules", "theory")
]
COMMANDS = [
    "compare 18/35 27/41 --rope -0.05 0.05",
    "compare 3/20",
    "compare 8/50 3/60 --contrast ratio --alternative greater --prior 2,8",
    "compare --both 11 --first-only 2 --second-only 1 --neither 1",
    "compare {data}/subjects.csv",
    "compare {data}/pairs.csv",
    "compare {data}/counts.csv",
    "evaluate --n1 8 --n2 6 -m wald -m hpd",
    "evaluate --design play-the-winner --n 6 -m wald --p1 0.3 --p2 0.6",
    "plan --p1 0.9 --p2 0.3 --power 0.8 -m newcombe",
    "plan --p1 0.9 --p2 0.3 --length 0.7 -m newcombe",
    "plan --p1 0.8 --p2 0.4 --n1 20",
    "methods wald",
    "compare 8/18198 162/18325 --contrast efficacy",
    "compare 30/200 20/200 --contrast lift -m hpd-log -m koopman",
    "compare 100/1000 120/1000 110/1000 --reference 1 --best lowest",
    "compare {data}/sites.csv --by site -m newcombe",
    "compare {data}/sites.csv --by site --pool --prior jeffreys --rope -0.1 1",
    "compare {data}/sites.csv --by site --pool -m hpd-uniform -m scas",
    "compare {data}/sites.csv --by site --pool --contrast odds-ratio -m mantel-haenszel",
    "compare 14/24 1/6 --prior 0.8*Beta(4,16)+0.2*uniform",
    "compare 14/24 1/6 --prior {data}/earlier.csv",
    "evaluate --n1 10 --n2 10 --p1 0.3 --p2 0.5 -m hpd -m wald --prior jeffreys",
    "plan --p2 0.3 --n1 40 --power 0.8 -m mee",
    "plan --p1 Beta(8,2) --p2 0.4 --n1 20 -m newcombe",
    "plan --p1 0.8 --p2 0.8 --margin -0.2 --alternative greater --n1 50",
    "plan --looks 17,37 --success counts:-,11 --futility counts:3,- --p 0.2,0.4",
    "plan --looks 10,20 --success 0.99,0.975 --futility predictive:0.1,- --p1 0.6 --p2 0.3",
    "plan --looks 10,20 --success 0.99,0.975 --type-one-error 0.025",
]
STUDY = {"methods": ["wald", "newcombe"], "p1": [0.1, 0.5], "p2": [0.2, 0.5, 0.9]}


def parameters_of(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def public_objects():
    """Return the public names, and the classes that users meet only as results."""
    found = {
        f"{module}.{name}": getattr(import_module(module), name)
        for module in MODULES
        for name in import_module(module).__all__
    }
    results = {name: type(STORED[name]()) for name in RESULTS}
    return {k: v for k, v in found.items() if callable(v)} | results


def signatures():
    """Return the parameters of every function and method; None for any other attribute."""
    found = {}
    for name, value in public_objects().items():
        found[name] = parameters_of(value)
        if inspect.isclass(value):
            for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())}:
                each = getattr(value, member, None)
                if not member.startswith("_"):
                    is_method = inspect.isroutine(each)
                    found[f"{name}.{member}"] = parameters_of(each) if is_method else None
    return found


def flags():
    """Return the choices of each flag of each command."""
    return {
        f"{name} {flag}": list(getattr(parameter.type, "choices", ()))
        for name, command in program.commands.items()
        for parameter in command.params
        for flag in parameter.opts + parameter.secondary_opts
        if flag.startswith("-")
    }


def method_names():
    return sorted(map(" ".join, bd.list_methods()[["name", "data", "contrast"]].values.tolist()))


def json_of(command):
    words = [word.format(data=ROOT / "examples/data") for word in command.split()]
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as out:
        assert main([*words, "--format", "json"]) == 0
        out.flush()
        return json.loads(out.buffer.getvalue())


TABLE = bd.TwoSample(18, 35, 27, 41)
TABLES = bd.TwoSample([[1, 2], [3, 4]], 9, 5, [10, 12])
PAIRS = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
MIXTURE = bd.BetaMixture([0.8, 0.2], [bd.Beta(12, 28), "uniform"])
ARMS = designs.ParallelArms(8, 6)
STRATA = bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62])
LOOKS = designs.GroupSequential(
    [(6, 6), (12, 12)],
    success=bd.rules.posterior([0.99, 0.975]),
    futility=bd.rules.predictive([0.1, None]),
)
SIGNUPS = pd.Series({"mobile": 30, "desktop": 45}).rename_axis("device")
RESULTS = [
    *("calibrated", "minimum", "size", "method"),
    *("detectable", "decision", "rule", "meta_analysis", "labels"),
]
STORED = {
    "one_sample": lambda: bd.OneSample(3, 20),
    "two_sample": lambda: TABLE,
    "tables": lambda: TABLES,
    "paired": lambda: PAIRS,
    "reading": lambda: bd.read(ROOT / "examples/data/subjects.csv"),
    "beta": lambda: bd.Beta(2, 8),
    "mixture": lambda: MIXTURE,
    "dirichlet": lambda: bd.Dirichlet(both=1, first_only=2, second_only=2, neither=1),
    "posterior": lambda: bd.posterior(TABLE, ("jeffreys", MIXTURE)),
    "posteriors": lambda: bd.posterior(TABLES, contrast="ratio"),
    "paired_posterior": lambda: bd.posterior(PAIRS),
    "expected_loss": lambda: bd.posterior(TABLE).expected_loss(),
    "interval": lambda: bd.interval(TABLE),
    "intervals": lambda: bd.interval(TABLES, "newcombe", 0.9, alternative="less"),
    "method": lambda: bd.method("hpd", prior=bd.Beta(2, 2)),
    "method_from_function": lambda: bd.method(partial(wald_at, z=2.0)),
    "single_arm": lambda: designs.SingleArm(9),
    "parallel_arms": lambda: ARMS,
    "matched_pairs": lambda: designs.MatchedPairs(6),
    "play_the_winner": lambda: designs.PlayTheWinner(6),
    "randomized_adaptive": lambda: designs.RandomizedAdaptive(6),
    "biased_coin": lambda: designs.BiasedCoin(6),
    "adaptive_biased_coin": lambda: designs.AdaptiveBiasedCoin(6),
    "thompson_sampling": lambda: designs.ThompsonSampling(6),
    "adaptive": lambda: designs.Adaptive(6, alternate),
    "calibrated": lambda: bd.calibrate(designs.SingleArm(20), "hpd", 0.95, region=(0.1, 0.9)),
    "minimum": lambda: bd.minimum_coverage(designs.SingleArm(20), "wilson"),
    "size": lambda: bd.sample_size("newcombe", power=0.8, p1=0.9, p2=0.3),
    "labelled_tables": lambda: bd.TwoSample(SIGNUPS, 200, 25, 200),
    "labelled_intervals": lambda: bd.interval(bd.OneSample(SIGNUPS, 200), "wilson"),
    "labelled_posteriors": lambda: bd.posterior(bd.TwoSample(SIGNUPS, 200, 25, 200)),
    "labels": lambda: bd.OneSample(SIGNUPS, 200).labels,
    "stratified": lambda: STRATA,
    "weighted_strata": lambda: STRATA.with_weights([3, 1]),
    "stratified_posterior": lambda: bd.posterior(STRATA),
    "stratified_interval": lambda: bd.interval(STRATA),
    "stratified_reading": lambda: bd.read(ROOT / "examples/data/sites.csv", by="site"),
    "paired_reading": lambda: bd.read(ROOT / "examples/data/pairs.csv"),
    "efficacy_posterior": lambda: bd.posterior(TABLE, contrast="efficacy"),
    "paired_ratio_posterior": lambda: bd.posterior(PAIRS, contrast="ratio"),
    "borrowed": lambda: bd.BetaMixture.from_trials([11, 19, 9], [52, 60, 39]),
    "meta_analysis": lambda: STORED["borrowed"]().meta_analysis,
    "stratified_arms": lambda: designs.StratifiedArms([8, 6], [8, 6]),
    "rule": lambda: bd.rules.interval("mee", [0.995, 0.96]),
    "looks": lambda: LOOKS,
    "simon": lambda: designs.GroupSequential(
        [17, 37], success=bd.rules.counts([None, 11]), futility=bd.rules.counts([3, None])
    ),
    "interval_looks": lambda: designs.GroupSequential([(6, 6), (12, 12)], success=STORED["rule"]()),
    "calibrated_looks": lambda: bd.calibrate_design(LOOKS, type_one_error=0.025),
    "decision": lambda: LOOKS.decide(bd.TwoSample(5, 6, 1, 6)),
    "detectable": lambda: bd.minimum_detectable(ARMS, "newcombe", power=0.8, p2=0.1),
}
#: The calls whose results users store as netCDF, beside the study of `evaluate`.
DATASETS = {
    "power": lambda: bd.power(ARMS, "newcombe", p1=[0.5, 0.9], p2=0.2),
    "looks": lambda: bd.operating_characteristics(LOOKS, p1=[0.3, 0.7], p2=0.3),
    "strata": lambda: bd.evaluate(
        STORED["stratified_arms"](), "scas", p1=[0.3, 0.5], p2=[0.2, 0.4], simulations=200, rng=1
    ),
}


def alternate(x1, n1, x2, n2):
    return 1.0 * (n1 <= n2)


def wald_at(data, level, z):
    p = data.x / data.n
    return p - z * np.sqrt(p * (1 - p) / data.n), p + z * np.sqrt(p * (1 - p) / data.n)


def content(value, path=""):
    """Return all that a stored object holds, and something computed with it, as a flat dict."""
    if isinstance(value, bd.Posterior):
        parts = {"data": value.data, "prior": value.prior, "hpd": value.hpd()}
    elif dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        parts = {name: getattr(value, name) for name in names} | {"type": type(value).__name__}
        if isinstance(value, designs.Design) and value.data_type is not bd.Stratified:
            names = {bd.OneSample: "p", bd.TwoSample: "p1 p2", bd.Paired: "p1 p2 p11"}
            truth = dict(zip(names[value.data_type].split(), (0.6, 0.4, 0.3), strict=False))
            parts["coverage"] = bd.evaluate(value, "hpd", **truth)["coverage"].item()
        elif hasattr(value, "source"):
            data = TABLE if value.source == "mee" else bd.OneSample(3, 20)
            parts["limits"] = tuple(bd.interval(data, value))
    elif isinstance(value, pd.Index):
        parts = {"name": value.name, "values": value.tolist()}
    elif isinstance(value, dict):
        parts = value
    elif isinstance(value, np.ndarray | tuple | list):
        parts = dict(enumerate(value))
    else:
        return {path: "function" if callable(value) else np.asarray(value).item()}
    return {k: v for key, part in parts.items() for k, v in content(part, f"{path}/{key}").items()}


def record(folder):
    (folder / "pickles").mkdir(parents=True)
    for name, make in STORED.items():
        (folder / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(make()))
    study = bd.evaluate(ARMS, **STUDY, checkpoint=folder / "checkpoint")
    study.to_netcdf(folder / "study.nc")
    for name, make in DATASETS.items():
        make().to_netcdf(folder / f"{name}.nc")
    homes = {f"{each.__module__}:{each.__qualname__}" for each in public_objects().values()}
    records = {
        "signatures": signatures(),
        "homes": sorted(homes),
        "methods": method_names(),
        "flags": flags(),
        "json": {command: content(json_of(command)) for command in COMMANDS},
        "pickles": {name: content(make()) for name, make in STORED.items()},
    }
    for name, found in records.items():
        is_dict = isinstance(found, dict)
        entries = [{key: found[key]} for key in sorted(found)] if is_dict else [[x] for x in found]
        lines = ",\n".join(json.dumps(entry)[1:-1] for entry in entries)
        text = f"{{\n{lines}\n}}\n" if is_dict else f"[\n{lines}\n]\n"
        (folder / f"{name}.json").write_text(text)


if __name__ == "__main__":
    # Pickles must name this file's functions by a module that the tests can import.
    import_module("released").record(Path(sys.argv[1]))
