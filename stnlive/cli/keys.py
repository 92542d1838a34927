"""`stnlive keys`: a CURVE key pair for one host."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `stnlive keys`."""
    parser.add_argument(
        "name", type=Path, metavar="NAME", help="writes NAME.key and NAME.key_secret"
    )


def run(args: argparse.Namespace) -> int:
    """Write a key pair and return the exit status."""
    from stnlive.protocol.keys import create_pair

    public, secret = create_pair(args.name)
    print(f"public key, to give to the other host: {public}")
    print(f"secret key, to keep on this one:       {secret}")
    return 0
