"""The settings models, and the reader of the settings file."""
