"""The Neuro Omega's own files, and those of its vendor's converter."""
