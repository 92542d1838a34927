"""Tracks with known borders, for tuning and for scoring. No patient is in both parts."""
