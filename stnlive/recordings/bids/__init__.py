"""iEEG-BIDS data sets with a run for each depth, and what is known of the published ones."""
