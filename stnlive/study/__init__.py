"""Studies of labelled tracks: labels and raters' marks, evaluation and calibration."""
