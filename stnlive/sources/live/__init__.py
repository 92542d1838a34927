"""The parts that all live sources share: cutting sites, commands, resuming and `--check`."""
