"""Estimates and scores as tables or JSON lines in a terminal."""
