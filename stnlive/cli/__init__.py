"""The `stnlive` command: one module for each subcommand."""
