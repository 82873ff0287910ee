"""`python -m benchmarks [NAME…]` runs the benchmarks and prints one table."""

import importlib
import os
import sys
import tempfile
from pathlib import Path

files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
known = [file.stem for file in files if "\ndef measure(" in file.read_text(encoding="utf-8")]
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(known)}.")

print("| Task | Spillover | Beside | It takes | Ratio | Target | Met |\n|---|--:|---|--:|--:|--:|---|")
with tempfile.TemporaryDirectory() as home:
    os.environ["SPILLOVER_HOME"] = home  # the uploads of a benchmark must not join anyone's recent work
    for name in sys.argv[1:] or known:
        for ratio in importlib.import_module(f"benchmarks.{name}").measure():
            print(ratio.row(), flush=True)
