"""Hold the fast paths against independent computations, and print the worst errors.

Each file verify_TOPIC.py beside this one has a function ``verify(pool)`` that says if it passed.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "tests"))


def main() -> int:
    topics = [path.stem.removeprefix("verify_") for path in sorted(HERE.glob("verify_*.py"))]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help=f"run only these: {', '.join(topics)}")
    parser.add_argument("--jobs", type=int, default=None)
    arguments = parser.parse_args()
    words = arguments.words or [""]
    for word in words:
        if not any(word in topic for topic in topics):
            parser.error(f"no topic has {word!r} in its name; the topics are {', '.join(topics)}")
    failed = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for topic in (topic for topic in topics if any(word in topic for word in words)):
            print(f"== {topic}", flush=True)
            start = time.perf_counter()
            passed = import_module(f"verify_{topic}").verify(pool)
            verdict = "passed" if passed else "FAILED"
            print(f"{topic} {verdict} in {time.perf_counter() - start:.0f} s\n", flush=True)
            failed += [] if passed else [topic]
    print(f"FAILED: {', '.join(failed)}" if failed else "All passed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
