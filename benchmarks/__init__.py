"""Measurements of speed, memory and accuracy. They need a checkout, and real recordings."""

import os

from stnlive.cli.main import BLAS_THREAD_VARIABLES

# As the command line does, before numpy loads.
os.environ.update(dict.fromkeys(BLAS_THREAD_VARIABLES, "1"))
