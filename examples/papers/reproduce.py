"""Reproduce all five papers into build/papers. The exit status is 1 if any value is off."""

import sys

import ganji_aghlmandi
import xia
import zhang_gutierrez_cepeda
import zhou_qin
import zhou_tsao_qin
from running import main

PAPERS = [
    script.PAPER
    for script in (zhou_tsao_qin, zhou_qin, ganji_aghlmandi, xia, zhang_gutierrez_cepeda)
]

if __name__ == "__main__":
    sys.exit(main(PAPERS, everything=True))
