"""Time scattering of orders 1 and 2, computed as the samples come."""
