"""Draws a recording's first track beside the first second of its loudest site.

python examples/draw_track.py RECORDING track.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from stnlive.api import analyze_path, read

recording, out = sys.argv[1:]
estimate = analyze_path(recording)[0]
trajectory = read(recording)[0]
loudest = max(estimate.sites, key=lambda site: site.nrms or 0)
samples_uv = trajectory.sites[loudest.index].samples_uv(estimate.electrode)
first_second_uv = samples_uv[: round(trajectory.rate_hz)]

figure = Figure(figsize=(9, 5), layout="constrained")
track_axes, signal_axes = figure.subplots(1, 2, width_ratios=(2, 3))
estimate.plot(track_axes)
signal_axes.plot(np.arange(len(first_second_uv)) / trajectory.rate_hz, first_second_uv, lw=0.4)
signal_axes.set(title=f"At {loudest.depth_mm:+.2f} mm", xlabel="Time, s", ylabel=trajectory.unit)
figure.savefig(out)
