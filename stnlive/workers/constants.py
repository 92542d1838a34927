"""Every constant that decides what signal is used and where a border lies, with its reason.

Levels are ratios, so that gain does not matter. docs/accuracy.md says what they were tuned on.
"""

# Cleaning a site

PIECE_S = 12.0
"""A site is cleaned in pieces this long, which bounds memory. Usual sites fit in one."""
WINDOW_S = 0.02
"""Ten times a spike: spikes cannot raise a window's level, but artifacts do."""
QUIET_SHARE = 0.25
"""A piece's own level is this quantile of its windows', so artifacts may cover most of it."""
TRANSIENT_RATIO = 3.0
"""Over the piece's level. Beta swells and injury discharges in real recordings stay below it."""
BURST_S = 0.2
"""The longest that a cell fires so fast that its spikes run together."""
RAISED_RATIO = 1.5
"""Over the piece's level: enough for a narrow-band sound, and where an artifact's tail ends."""
NARROW_SHARE = 0.6
"""Of a window's power within 250 Hz. Spikes spread theirs over more than 1 kHz."""
CLICK_RATIO = 80.0
"""A peak this far over the piece's level is no spike: 400 µV on a quiet background."""
DEAD_RATIO = 0.25
"""Below the level around it. No tissue is that much quieter than its electrode's own noise."""
LINE_RATIO = 10.0
"""A spectral line over its neighbourhood. Noise gets there in one bin of a thousand at worst."""
LINE_SHARE = 0.1
"""Of the power in lines. Less raises the RMS by under 5 %, and is left alone."""
MIN_STRETCH_S = 0.3
"""Clean signal between artifacts must hold several beta cycles."""
MIN_SITE_S = 0.8
"""Less clean signal says too little about rhythm: the site is listed, but not used."""

# The distance between sites

SHRINKAGE = 0.5
"""Towards the diagonal: a site has about as many frames as paths, too few for a covariance."""

# Any method

MIN_SITES = 4
"""Usable sites before anything is said. A coarse protocol may reach the STN by its fifth."""
BASELINE_SITES = 5
"""The customary number of quiet sites that NRMS is measured against."""
FOREIGN_RATIO = 8.0
"""Above or below the track's median background. Real tracks span about 5 from floor to peak."""
SAME_DEPTH_MM = 0.02
"""Closer sites are one place, about a cell body apart: no border falls between them."""
LENGTH_TIE_MM = 0.5
"""DLORs closer in length than this count as equal: their ends are no better known."""
