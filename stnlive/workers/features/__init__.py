"""The way from the samples of one site to its summary: cleaning, scattering and statistics."""
