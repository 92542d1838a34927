"""The service's address, and the keys that open it."""

import enum
import ipaddress
from dataclasses import dataclass
from pathlib import Path

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 7460
_THIS_HOST = {"localhost": DEFAULT_HOST, "0.0.0.0": DEFAULT_HOST, "::": "::1"}


class Port(enum.IntEnum):
    """The offset of each of the service's four ports from the first."""

    SOURCE = 0
    PUBLISH = 1
    SNAPSHOT = 2
    NODES = 3


@dataclass(frozen=True)
class Link:
    """The service's address, and the key files that a connection to it needs."""

    host: str = DEFAULT_HOST
    """The service's host name or IP address. The default is this machine."""
    port: int = DEFAULT_PORT
    """The first of the service's four TCP ports, which follow each other."""
    own_key: Path | None = None
    """The program's secret key file, from `stnlive keys`. It is needed anywhere but on loopback."""
    service_key: Path | None = None
    """The service's public key file. On the service's own host, `own_key` stands in for it."""

    def __str__(self) -> str:
        return _join(self.host, self.port)

    @property
    def is_loopback(self) -> bool:
        """Whether the address is reachable from this machine alone."""
        return is_loopback(self.host)

    def bind_endpoint(self, port: Port) -> str:
        """Return the ZeroMQ endpoint on which the service listens for a port.

        Parameters
        ----------
        port : Port
            The offset of one of the service's four ports from the first.

        Returns
        -------
        str
            The endpoint, such as "tcp://127.0.0.1:7461".
        """
        host = DEFAULT_HOST if self.host.lower() == "localhost" else self.host
        return f"tcp://{_join(host, self.port + port)}"

    def connect_endpoint(self, port: Port) -> str:
        """Return the ZeroMQ endpoint at which a peer reaches a port.

        Parameters
        ----------
        port : Port
            The offset of one of the service's four ports from the first.

        Returns
        -------
        str
            The endpoint, such as "tcp://127.0.0.1:7461".
        """
        host = _THIS_HOST.get(self.host.lower(), self.host)
        return f"tcp://{_join(host, self.port + port)}"


def is_loopback(host: str) -> bool:
    """Return whether a host name or address is reachable from this machine alone."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def parse_address(address: str) -> tuple[str, int]:
    """Return the host and first port of `HOST`, `HOST:PORT` or `[IPV6]:PORT`."""
    host = address.strip()
    port = str(DEFAULT_PORT)
    if ":" in host and not host.endswith("]"):
        host, _, port = host.rpartition(":")
    plain = not host.isdigit() and all(c.isalnum() or c in ".-_" for c in host)
    bracketed = host.startswith("[") and host.endswith("]")
    if not (host and (plain or bracketed) and port.isdecimal()):
        raise ValueError(
            f"{address!r} is not HOST or HOST:PORT, such as {DEFAULT_HOST}:{DEFAULT_PORT}"
        )
    highest = 65_536 - len(Port)
    if not 1 <= int(port) <= highest:
        raise ValueError(f"the port must lie between 1 and {highest}")
    return host.strip("[]"), int(port)


def _join(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
