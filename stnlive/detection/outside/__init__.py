"""Runs a method that is not ours, and trusts nothing that it does."""
