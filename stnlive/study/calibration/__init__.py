"""The fitting of the adaptive method's priors and weights to labelled tracks."""
