"""The check that an optional dependency is installed."""

import importlib.util
import sys

from stnlive.core.errors import StnliveError


def require(package: str, extra: str) -> None:
    """Raise `StnliveError`, with the command that installs it, if a package is missing."""
    if importlib.util.find_spec(package) is None:
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise StnliveError(
            f"this command needs {package}. Run {python} -m pip install {package}"
            f' (in a checkout: pip install ".[{extra}]")'
        )
