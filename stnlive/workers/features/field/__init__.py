"""The steps from a field potential's samples to its spectrum: gaps, artifacts, and the 1/f fit."""
