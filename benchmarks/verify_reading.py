"""Reading a large file takes at most twice as long as pandas takes to read and count it."""

import tempfile
import time
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import bayesdiff as bd


def write_subjects(path: Path, rows: int, names: list[str]) -> None:
    rng = np.random.default_rng(0)
    columns = [
        rng.permutation(rows),
        rng.integers(18, 90, rows),
        pa.array(["old", "new"]).take(rng.integers(2, size=rows)),
        pa.array(["yes", "no"]).take(rng.integers(2, size=rows)),
    ]
    csv.write_csv(pa.table(columns, names), path, csv.WriteOptions(quoting_style="none"))


def ratio_to_pandas(path: Path, names: list[str]) -> float:
    start = time.process_time()
    sizes = pd.read_csv(path).groupby(names[2:]).size()
    middle = time.process_time()
    data = bd.read(path, reference="old").data
    end = time.process_time()
    counts = [count for arm in ("new", "old") for count in (sizes[arm]["yes"], sizes[arm].sum())]
    assert data == bd.TwoSample(*counts)
    return (end - middle) / (middle - start)


def verify(pool: Executor | None = None) -> bool:
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "subjects.csv")
        # The first run only loads the libraries.
        for rows in (10**5, 10**6, 10**7):
            for names in (["id", "age", "group", "outcome"], ["id", "age", "drug", "cured"]):
                write_subjects(path, rows, names)
                ratio = ratio_to_pandas(path, names)
                if rows > 10**5:
                    ratios.append(ratio)
                    print(f"{rows:,} rows of {', '.join(names)}: {ratio:.2f} times pandas' time")
    return max(ratios) <= 2


if __name__ == "__main__":
    raise SystemExit(not verify())
