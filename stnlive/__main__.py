"""Runs the command line as `python -m stnlive`."""

import sys

from stnlive.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
