"""The numeric variables of MATLAB files, of any version."""
