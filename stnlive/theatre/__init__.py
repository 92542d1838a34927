"""The source of `stnlive theatre`, which the team runs from the page, and its few files."""
