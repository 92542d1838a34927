"""Scores methods against labelled tracks."""
