"""Sizes past each limit are refused before memory is taken, here under a cap of 1 GB more."""

import subprocess
import sys

import pytest

PREAMBLE = """
import gzip, resource
import numpy as np, pandas, pyarrow as pa, pyarrow.parquet as pq, xarray, mpmath
import bayesdiff as bd
from bayesdiff.designs import *

bd.list_methods(), bd.evaluate, bd.read
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**30,) * 2)
column, row = np.full((10**5, 1), 1), np.full(10**5, 2)
table, truth = bd.TwoSample(1, 9, 2, 9), {"p1": 0.5, "p2": 0.4}
rule = bd.rules.posterior(0.975)
with open("large.csv", "wb") as file:
    file.truncate(10**10)
with open("bomb.gz", "wb") as file:
    file.write(gzip.compress(b"1\\n" * 10**6) * 2000)
notes = pa.DictionaryArray.from_arrays(np.zeros(2000, "int32"), ["x" * 5 * 10**6])
pq.write_table(pa.table({"y": [1] * 2000, "note": notes}), "long_texts.parquet")
ones = pa.chunked_array([np.ones(10**6, bool)] * 100)
pq.write_table(pa.table({"y": ones}), "many_rows.parquet", write_statistics=False)
"""
CALLS = [
    "bd.OneSample(column, row)",
    "bd.OneSample(np.broadcast_to(1, 10**10), 2)",
    "bd.OneSample(range(10**10), 10**10)",
    "bd.posterior(bd.OneSample(1, row)).pdf(column)",
    "bd.posterior(bd.OneSample(1, 10**12))",
    "bd.posterior(table).rvs(10**10)",
    "bd.posterior(table).to_arviz(10**7, chains=100)",
    "bd.rank_arms(bd.OneSample(1, row))",
    "bd.rank_arms(bd.OneSample(xarray.DataArray(column * [1, 1], dims=['k', 'arm']), 2), by='k')",
    "bd.BetaMixture.from_trials(1, row)",
    "bd.appell_pdf(0.1, 2, 2, 2, 2, dps=10**9)",
    "bd.interval(table, 'hpd-monte-carlo', draws=10**10)",
    "bd.interval(bd.TwoSample(1, 10**6, 2, 10**6), 'chan-zhang')",
    "bd.interval(bd.TwoSample(1, 10**6, 2, 10**6), 'wang')",
    "bd.interval(bd.TwoSample(1, np.arange(1, 101), 2, 100), 'wang')",
    "bd.interval(bd.TwoSample(1, 10**11, 2, 9), 'melded')",
    "bd.Stratified(1, row, 1, 2)",
    "bd.posterior(bd.Stratified(1, row[:200], 1, 2)).rvs(6 * 10**6)",
    "bd.posterior(bd.Stratified(column, row[:200], 1, 2))",
    "StratifiedArms(row[:200], 2).simulate(size=10**6, **truth)",
    "bd.evaluate(StratifiedArms(row[:200], 2), 'scas', p1=column / 2, p2=column / 2)",
    "bd.evaluate(ParallelArms(10**9, 10**9), 'hpd', **truth)",
    "bd.evaluate(ParallelArms(9, 9), 'wald', p1=row / 4, p2=row / 4)",
    "bd.evaluate(ParallelArms(9, 9), 'wald', simulations=10**12, **truth)",
    "bd.evaluate(PlayTheWinner(10**4), 'wald', **truth)",
    "bd.evaluate(BiasedCoin(10**6), 'wald', **truth)",
    "bd.evaluate(MatchedPairs(10**6), 'wald', p11=0.2, **truth)",
    "bd.evaluate(MatchedPairs(100), 'pymc-logit', p11=0.2, **truth)",
    "bd.mean_coverage(ParallelArms(10**6, 10**6), 'wald')",
    "bd.minimum_coverage(ParallelArms(10**4, 10**4), 'wald')",
    "bd.calibrate(ParallelArms(10**4, 10**4), 'hpd')",
    "bd.power(ParallelArms(10**9, 10**9), 'hpd', **truth)",
    "bd.sample_size('wald', power=0.8, horizon=10**9, **truth)",
    "bd.minimum_detectable(ParallelArms(10**9, 10**9), 'hpd', p2=0.4)",
    "PlayTheWinner(50).simulate(size=10**10, **truth)",
    "GroupSequential(range(1, 10**7), margin=0.5)",
    "GroupSequential([(10**9, 10**9)])",
    "GroupSequential([(10**7, 10**7)], rule).boundaries()",
    "bd.operating_characteristics(GroupSequential([(10**6, 10**6)], rule), **truth)",
    "bd.operating_characteristics(GroupSequential(range(1, 99), rule, margin=0.5), p=row / 4)",
    "bd.evaluate(GroupSequential([(10**6, 10**6)], rule), 'wald', **truth)",
    "bd.calibrate_design(GroupSequential([(10**6, 10**6)], rule))",
    "bd.predictive_probability(table, (10**5, 10**5), prior='haldane')",
    "bd.p_value(bd.TwoSample(1, 10**6, 2, 10**6), 'chan-zhang')",
    "bd.posterior(bd.TwoSample(1, 10**12, 2, 9), bd.EffectPrior('ratio', median=1, sd=1))",
    "bd.operating_characteristics(GroupSequential([(9, 9)], rule), simulations=10**12, **truth)",
    "bd.calibrate_design(GroupSequential([(9, 9)], rule), simulations=10**12)",
    "bd.analyze(bd.TwoSample(column * row[:20], 9, 2, 9))",
    "bd.read('large.csv')",
    "bd.read('bomb.gz')",
    "bd.read('long_texts.parquet')",
    "bd.read('many_rows.parquet')",
]
REPORT = """
try:
    {}
    print("accepted")
except Exception as error:
    kind = ValueError if isinstance(error, ValueError) else type(error)
    print(kind.__name__, " ".join(str(error).split()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_refused_under_a_memory_cap(tmp_path):
    code = PREAMBLE + "".join(map(REPORT.format, CALLS))
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-300:] + done.stderr
    answers = dict(zip(CALLS, done.stdout.splitlines(), strict=True))
    assert {call: text for call, text in answers.items() if not text.startswith("ValueError")} == {}
