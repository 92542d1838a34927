"""The thresholds for clean signal, and the constants of the adaptive method, each with its reason.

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
LENGTH_TIE_MM = 0.5
"""DLORs closer in length than this count as equal: their ends are no better known."""

# The adaptive method: how active a site is

FULL_STEP_MM, FULL_SITE_S = 0.25, 2.0
"""Closer sites hear the same cells, and shorter ones are noisy. Each counts in proportion."""
GRAIN_HZ = (40, 300)
"""Of the envelope. Above beta, which would make the rest of the STN look weak beside the DLOR."""
GRAIN_RATIO, FULL_GRAIN = 1.35, 7.5
"""Spikes make the envelope grainy, where a louder amplifier does not. An envelope with
`FULL_GRAIN` times the quietest one's power counts like a level raised by `GRAIN_RATIO`."""
FLOOR_SPAN_MM, FLOOR_RIPPLE, FLOOR_GRAIN, FLOOR_RISE = 0.9, 1.16, 1.5, 1.73
"""A stretch this long, this flat and no grainier than this is the noise floor, even if it has
risen. A greater rise than `FLOOR_RISE` is taken for tissue: real floors step by less."""
SPIKINESS = (0.015, 0.07)
"""The log of the RMS over that of noise with the same mean magnitude: up to the first in white
matter, and from the second in a nucleus. A track that starts inside has no other scale."""
APPROACH_MM = 3.0
"""A nucleus is measured against the quietest site this far above it, beyond its own ramp."""
CORE_MM = 2.5
"""Half a usual STN: long enough to average over cells, short enough to fit in most passes."""
HIGH_CORE_LOSS, SNR_CORE_LOSS = 0.6, 0.7
"""What a stretch's claim to set the scale loses if it lies too high, or fires regularly."""
WEAK_RATIO, STRONG_RATIO, CONTRAST_SCORES = 1.65, 3.0, (-6, 0, 3)
"""Level and grain over the floor, and an STN's log odds at no contrast and at those two. With full
grain, they are 1.2 and 2.2 in level alone."""
EMBEDDING_SHARE = 0.5
"""Of a site's activity that comes from ψ¹, if ψ¹ follows the level at all. The level gives the
scale, which an eigenvector lacks."""
STN_ACTIVITY, SNR_ACTIVITY, ACTIVITY_BLUR = 0.55, 0.4, 0.083
"""On the way from the floor (0) to the track's own STN (1), where a site is as likely inside
as not, and how far on its odds grow e-fold. The SNr's background is lower."""
QUIET_ACTIVITY, MOST_ACTIVITY = 0.2, 1.1
"""Sites under the first pin ψ¹ to the floor. The second keeps one near cell from making an edge."""
EDGE_ODDS = 20.0
"""For a border at a full jump in activity, against one on a ramp. Nuclei have edges."""

# The adaptive method: which nucleus

SLOW_HZ, FAST_HZ = (5, 35), (70, 250)
"""Of the envelope: below the SNr's rate of about 70 Hz, and from that rate up."""
SNR_DIP, SNR_BLUR, SNR_ODDS = 0.7, 1.33, 7.5
"""Regular firing empties the slow envelope. Slow over fast power of `SNR_DIP` is as likely SNr
as STN, and the odds grow e-fold with each `SNR_BLUR`, up to `SNR_ODDS` for one site."""
SNR_BY_LEVEL, SNR_BY_GRAIN, SNR_BY_BOTH = 0.5, 0.4, (-0.6, 0.2)
"""The SNr is also a little quieter and smoother than the STN above it. These powers of the two
ratios multiply slow over fast, with the logarithm of their product kept within the bounds."""
IRREGULAR_SNR_SHARE = 0.02
"""Of SNrs whose regular firing cannot be heard. Only a gap then gives them away."""
BETA_RATIOS, BETA_ODDS = (1.25, 1.6), 2.7
"""Beta over the faster envelope begins to speak for the STN against the thalamus at the first
ratio, and gives these odds from the second. They are modest: the thalamus has some beta too."""

# The adaptive method: the DLOR. Rhythm is the log of a band's power over the reference's.

RHYTHM_REFERENCE_HZ, TREMOR_HZ = (35, 200), (3, 7)
PEAKS_HZ = tuple((centre - 2, centre + 2) for centre in range(14, 32, 2))
RHYTHM_SHARES = (0.43, 0.07, 0.5)
"""Of patients whose rhythm is broad beta, tremor, or one of those narrow peaks."""
RHYTHM_BASELINES, RHYTHM_BASELINE_SD = (-0.45, -0.3, -0.15, 0, 0.15, 0.3, 0.45), 0.25
"""Tried for the ventral STN, whose envelope is about flat."""
RHYTHM_STEPS, USUAL_RHYTHM_STEP, RHYTHM_STEP_SD = (0.25, 0.5, 0.8, 1.3, 2), 0.6, 0.7
"""Tried for the DLOR's excess, and weighted as log-normal: patients differ widely in it."""
RHYTHM_SCATTER, SCATTER_PER_STEP = 0.1, 0.3
"""From site to site. The DLOR has more, since only some of its cells oscillate."""

# The adaptive method: anatomy. Pairs are a mean and an SD.
# The STN and the gap follow 53 passes annotated in github.com/shevapato2008/STNLocalization.

ENTRY_MM = (3.6, 2.0)
"""Above the target. The highest entry among those passes is at 6.8 mm."""
HIGHEST_ENTRY_MM, HIGHEST_EXIT_MM = 7.0, 4.0
"""Activity that starts or ends higher is nearly always thalamus. Both limits are soft."""
SOFT_MM, OFF_TARGET_SHARE = 1.0, 0.03
"""The SD of a soft limit, and the weight left above it for a target that was planned wrongly."""
LENGTH_MM, SHORTEST_MM = (4.5, 1.35), 0.8
"""Those passes are 1.1 to 6.5 mm long. Anything under `SHORTEST_MM` is a cell or two."""
MISS_SHARE = 0.15
"""Of tracks with no STN. Published series have 7 to 23 %."""
THALAMUS_END_MM, THALAMUS_PER_MM = (5.3, 1.1), 0.15
"""The lowest depth that thalamic activity reaches, and how often it begins."""
NO_ZONA_INCERTA_SHARE = 0.1
"""Of thalami that touch the STN."""
SNR_SHARE, NO_GAP_SHARE, GAP_MM = 0.8, 0.2, 0.7
"""Of tracks that reach the SNr; of those with no gap before it; and the others' mean gap."""
STRAY_SNR_PER_MM, SNR_END_SHARE = 0.015, 0.02
"""How often a track with no STN meets the SNr below the target, and how often an SNr site is its
last. Few tracks go through it."""
POCKET_SHARE, THALAMUS_POCKET_SHARE, SNR_POCKET_SHARE = 0.06, 0.2, 0.1
"""Of sites that are quiet inside the STN, and inside its neighbours, which have fewer cells."""
LONE_SHARE = 0.03
"""Of sites that hear a cell outside any nucleus."""
DLOR_FRACTION, NO_DLOR_SHARE, OPEN_DLOR_BLUR = (0.5, 0.17), 0.1, 1.3
"""The DLOR is about the upper half of the STN, and is sometimes missing. That SD is so much wider
while the STN's own length is unknown."""

# The adaptive method: what is shown

SHOWN_CHANCE = 0.65
"""Of an STN, before one is shown. Above even, since a false entry is worse than a late one."""
SAME_ENTRY_MM = 1.0
"""Layouts whose entry is farther than this from the one shown have no say in the exit."""
CLEAR_RATIO, FAINT_CHANCE = 2.0, 0.9
"""An STN under this ratio (1.5 in level alone) is never surer than this, however many sites
agree: a long faint stretch may as well be a track that runs beside the nucleus."""
DEEP_ENTRY_MM, DEEP_CHANCE = -1.0, 0.7
"""Nor is one that begins this deep surer than this. A track that misses the STN meets the SNr
there, and a few of its cells firing out of step sound just like an STN."""
INTERVAL_CHANCE, GRADED_CHANCE = 0.8, 0.9
"""The model's chance within the interval that is shown, and within the one that confidence is
graded by. Both are rounded outwards to sites, so they hold more than this."""
CONFIDENCE_GRADES = (("high", 0.95, 1.0), ("medium", 0.75, 2.0))
"""The least chance that the border exists, and its widest interval in mm. The rest are low."""
