"""``python -m validation [PART…]`` prints the table of checks, for all parts by default."""

import importlib
import sys

PARTS = ("pmi", "cqi", "pdsch", "frame", "correlations", "ldpc", "paper")

chosen = sys.argv[1:] or PARTS
if not set(chosen) <= set(PARTS):
    sys.exit(f"The checks are {', '.join(PARTS)}.")
print("| Check | Outside | limfb | Verdict |\n|---|---|---|---|")
for part in chosen:
    for row in importlib.import_module(f"validation.{part}").rows():
        print(f"| {' | '.join(row)} |", flush=True)
