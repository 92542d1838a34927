"""The scoring of methods against labelled tracks."""
