"""Open the report of each kind of data in headless Chromium, on a phone's width and on A4.

It fails if a page scrolls sideways, loses its figure, loads anything, or has a table wider than the
paper. The pictures and the PDF files go to the folder that is named (by default build/reports),
to be looked at. Further words pick the reports to check. Chromium is taken from $CHROMIUM or the
PATH.
"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesdiff as bd

DATA = Path(__file__).parents[1] / "examples" / "data"
PHONE_WIDTH = 375
# A4 less the report's margins of 18 mm, in CSS pixels.
PRINTED_WIDTH = round((210 - 2 * 18) / 25.4 * 96)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars --allow-file-access-from-files"
)
# A window cannot be as narrow as a phone, so the report is put into a frame. The second frame is
# as wide as the paper, and applies the report's rules for print.
FRAMES = """<!DOCTYPE html><body style="margin:0">
<iframe src="{name}.html" style="border:0;width:{phone}px;height:100vh;display:block"></iframe>
<iframe src="{name}.html" style="border:0;width:{printed}px;position:fixed;top:100vh"></iframe>
<script>onload = () => {{
  const [phone, paper] = [0, 1].map(index => frames[index].document);
  for (const sheet of paper.styleSheets)
    for (const rule of sheet.cssRules)
      if (rule.media?.mediaText === "print") rule.media.mediaText = "all";
  document.title = JSON.stringify({{
    height: Math.ceil(phone.body.getBoundingClientRect().bottom) + 24,
    "scrolls sideways": phone.documentElement.scrollWidth > {phone},
    "is wider than the paper": paper.documentElement.scrollWidth > {printed},
    "has no figure": !phone.images[0]?.naturalWidth,
    "loads a file": frames[0].performance.getEntriesByType("resource").length > 0,
    "has a script": phone.scripts.length > 0,
  }});
}}</script>"""


def analyses() -> dict[str, dict]:
    """Return the arguments of `analyze` for each kind of data."""
    rng = np.random.default_rng(0)
    n = rng.integers(50, 900, 42)
    trials = bd.Stratified(rng.binomial(2 * n, 0.006), 2 * n, rng.binomial(n, 0.004), n)
    sites = bd.read(DATA / "sites.csv", by="site")
    rows = pd.DataFrame(rng.random((200, 3)) < [0.4, 0.9, 0.8], columns=["biopsy", "MRI", "CT"])
    for test in ("MRI", "CT"):
        rows[test] = rows[test] == rows["biopsy"]
    sceptical = bd.EffectPrior("odds-ratio", median=1, sd=0.355)
    return {
        "one": {"source": bd.OneSample(3, 20)},
        "two": {"source": bd.TwoSample(18, 35, 27, 41), "names": ["drug", "placebo"]},
        "priors": {
            "source": bd.TwoSample(74, 212, 92, 212),
            "prior": sceptical,
            "contrast": "odds-ratio",
            "best": "lowest",
            "other_priors": {"neutral": "uniform", "Jeffreys": "jeffreys"},
        },
        "margin": {
            "source": bd.TwoSample(85, 100, 88, 100),
            "alternative": "greater",
            "level": 0.975,
            "margin": -0.1,
            "names": ["<script>alert(1)</script>", "a $control$ with a long name & more"],
        },
        "pairs": {"source": bd.read(DATA / "pairs.csv")},
        "truth": {"source": bd.read(rows, first="MRI", second="CT", truth="biopsy", by="biopsy")},
        "arms": {"source": bd.OneSample([100, 120, 110], 1000), "reference": 1, "contrast": "lift"},
        "segments": {"source": sites},
        "strata": {"source": sites, "pool": True, "contrast": "ratio"},
        "trials": {"source": trials, "best": "lowest", "names": ["drug", "control"]},
        "clusters": {"source": bd.TwoSample(180, 350, 270, 410, design_effect=(1.8, 2.1))},
    }


def chromium(page: Path, *flags: str) -> str:
    """Return what Chromium prints for a local file."""
    program = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    )
    if not program:
        sys.exit("Chromium is not on the PATH. Install it, or name it in $CHROMIUM.")
    # Chromium does not start as root with its sandbox.
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [program, *FLAGS.split(), *as_root, f"--user-data-dir={profile}", *flags]
        done = subprocess.run(
            [*command, page.as_uri()], capture_output=True, text=True, check=True, timeout=120
        )
    return done.stdout


def check(report: Path) -> list[str]:
    """Write a report's picture on a phone and its PDF, and return its faults."""
    frames = report.with_suffix(".frames.html")
    frames.write_text(FRAMES.format(name=report.stem, phone=PHONE_WIDTH, printed=PRINTED_WIDTH))
    title = re.search(r"<title>(.*?)</title>", chromium(frames, "--dump-dom"))
    found = json.loads(html.unescape(title[1]))
    size = f"--window-size={PHONE_WIDTH},{found.pop('height')}"
    chromium(frames, size, f"--screenshot={report.with_suffix('.png')}")
    chromium(report, "--no-pdf-header-footer", f"--print-to-pdf={report.with_suffix('.pdf')}")
    frames.unlink()
    return [fault for fault, holds in found.items() if holds]


def main(folder: str = "build/reports", *names: str) -> int:
    Path(folder).mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", UserWarning)  # The reports hold them.
    failed = False
    for name, arguments in analyses().items():
        if name in names or not names:
            report = Path(folder, f"{name}.html").resolve()
            bd.analyze(**arguments).to_html(report)
            faults = check(report)
            print(f"{report}: {', '.join(faults) or 'passed'}", flush=True)
            failed |= bool(faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
