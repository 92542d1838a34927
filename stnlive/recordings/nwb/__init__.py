"""The NWB files that `stnlive export` writes, read back with no NWB library."""
