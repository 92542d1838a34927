"""Turns the samples of one site into its summary: cleaning, scattering and statistics."""
