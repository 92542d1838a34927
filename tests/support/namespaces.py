"""Hosts of their own for a test: network namespaces, joined by a virtual cable."""

import contextlib
import os
import secrets
import subprocess

import pytest

from tests.support.skips import NO_NAMESPACES, NOT_ROOT
from tests.support.windows import WINDOWS

ADDRESSES = ("10.77.0.1", "10.77.0.2")


@contextlib.contextmanager
def host():
    """The words that run a command on a new host, which has nothing but its own loopback."""
    if WINDOWS:
        pytest.skip(NO_NAMESPACES)
    name = f"stnlive-{secrets.token_hex(4)}"
    with contextlib.ExitStack() as stack:
        _ip("netns", "add", name)
        stack.callback(subprocess.run, ["ip", "netns", "delete", name], check=True)
        _ip("netns", "exec", name, "ip", "link", "set", "lo", "up")
        yield ["ip", "netns", "exec", name]


@contextlib.contextmanager
def two_hosts():
    """As `host`, for two that have `ADDRESSES` and can reach only each other."""
    with host() as first, host() as second:
        names = first[-1], second[-1]
        _ip(
            "-n", names[0], "link", "add", "eth0", "type", "veth", "peer", "eth0", "netns", names[1]
        )
        for name, address in zip(names, ADDRESSES, strict=True):
            _ip("-n", name, "address", "add", f"{address}/30", "dev", "eth0")
            _ip("-n", name, "link", "set", "eth0", "up")
        yield first, second


def _ip(*arguments):
    try:
        subprocess.run(["ip", *arguments], check=True, capture_output=True, text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        if os.geteuid() != 0:
            pytest.skip(NOT_ROOT)
        cause = getattr(error, "stderr", error)
        pytest.skip(f"needs network namespaces, which could not be made: {cause}")
