import sys
from pathlib import Path

# The scripts import their neighbours, as they do when run from a shell.
sys.path.insert(0, str(Path(__file__).parents[2] / "examples" / "papers"))
