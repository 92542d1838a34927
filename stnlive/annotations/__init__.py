"""The checks, merging, undo and anonymising of what the team enters."""
