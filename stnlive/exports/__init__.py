"""A case for research, as NWB or BIDS."""
