"""Prints how far the borders lie from a folder's labels, and which entry is the worst.

python examples/score_archive.py FOLDER [CALIBRATION]
"""

import sys

from stnlive.api import evaluate

folder, *settings = sys.argv[1:]
found = evaluate(folder, methods=["adaptive", "constant"], settings=settings)
for method, scores in found.scores.items():
    entry = scores["stn_entry_mean_mm"]
    print(f"{method}: the entry is off by {entry['value']:.2f} mm, on {entry['n']} tracks")

ours = [row for row in found.tracks if row["method"] == "adaptive"]
worst = max(ours, key=lambda row: row["stn_entry_error_mm"] or 0)
print("The worst is", worst["track"])
print(*found.notes, sep="\n")
