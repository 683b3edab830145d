"""Print every speed target as a ratio to B, measured in this run."""

import sys
from importlib import import_module
from pathlib import Path

from timing import sampled_hdi, seconds

if __name__ == "__main__":
    unit = seconds(sampled_hdi)
    print(f"B = {1e3 * unit:.1f} ms")
    for path in sorted(Path(__file__).parent.glob("targets_*.py")):
        for target in import_module(path.stem).TARGETS:
            if all(word in target.name for word in sys.argv[1:]):
                print(f"{seconds(target.work) / unit:9.2f} B of {target.limit:<6g} {target.name}")
