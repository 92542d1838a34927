"""CURVE key files are in ZeroMQ's certificate format, so that other languages can read them."""

import re
import struct
from pathlib import Path

import zmq
from zmq.utils import z85

from stnlive.core.errors import StnliveError
from stnlive.protocol.private_file import create_private

PUBLIC_SUFFIX = ".key"
SECRET_SUFFIX = ".key_secret"


def create_pair(stem: Path) -> tuple[Path, Path]:
    """Write a public and a secret key file, and return their paths. No file is ever replaced."""
    # Imported late: every program loads this module, and few need a file lock.
    from stnlive.core.staging import publish, staged, tidy

    public_path, secret_path = Path(f"{stem}{PUBLIC_SUFFIX}"), Path(f"{stem}{SECRET_SUFFIX}")
    folder = public_path.parent
    public, secret = zmq.curve_keypair()
    public_text = b'curve\n    public-key = "%s"\n' % public
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tidy(folder)
        with staged(folder, public_path.name) as drafts:
            taken = next((path for path in (public_path, secret_path) if path.exists()), None)
            if drafts is None or taken:
                cause = "already exists, and a key is never overwritten"
                raise StnliveError(f"{taken or public_path}: {cause}")
            # pyzmq's own writer would leave the secret readable by all.
            with create_private(drafts / "secret") as file:
                file.write(public_text + b'    secret-key = "%s"\n' % secret)
            (drafts / "public").write_bytes(public_text)
            publish(drafts, {drafts / "secret": secret_path, drafts / "public": public_path})
    except OSError as error:
        raise StnliveError(f"{secret_path}: {error.strerror}") from None
    return public_path, secret_path


def read_public(path: Path) -> bytes:
    """Return the public key in a key file."""
    return _read(path, "public", "it is not a key file from `stnlive keys`")


def read_secret(path: Path) -> bytes:
    """Return the secret key in a key file."""
    return _read(path, "secret", f"use the file that ends in {SECRET_SUFFIX}")


def _read(path: Path, kind: str, advice: str) -> bytes:
    try:
        text = path.read_bytes()
    except OSError as error:
        raise StnliveError(f"{path}: cannot read the key: {error.strerror}") from None
    found = re.search(rb'^\s*%s-key\s*=\s*"(.{40})"' % kind.encode(), text, re.MULTILINE)
    if found is None:
        raise StnliveError(f"{path}: holds no {kind} key; {advice}")
    try:
        key: bytes = z85.decode(found[1])
    except (KeyError, struct.error):
        raise StnliveError(f"{path}: the {kind} key is damaged") from None
    return key
