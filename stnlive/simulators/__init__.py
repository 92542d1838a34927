"""Stand-ins for tests and demonstrations: a synthetic patient and a fake Neuro Omega."""
