"""Writes a row for each site of a recording, and prints each track's borders.

python examples/sites_to_table.py RECORDING sites.csv
"""

import csv
import sys
from pathlib import Path

from stnlive.api import analyze_path

recording, out = sys.argv[1:]
records = []
for estimate in analyze_path(recording):
    borders_mm = estimate.stn_entry_mm, estimate.dlor_exit_mm, estimate.stn_exit_mm
    print(estimate.trajectory, estimate.electrode, estimate.status, *borders_mm)
    records += estimate.site_records()

# With pandas, this is: pandas.DataFrame(records).to_csv(out)
with Path(out).open("w", newline="", encoding="utf-8") as file:
    writer = csv.DictWriter(file, list(records[0]))
    writer.writeheader()
    writer.writerows(records)
