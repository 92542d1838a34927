"""This module makes files that only their owner can read, from the moment that they exist."""

import os
import sys
from pathlib import Path
from typing import BinaryIO


def create_private(path: Path) -> BinaryIO:
    """Return a new file, open for writing. Raise `OSError` if it exists or cannot be made."""
    return os.fdopen(_create(path), "wb")


if sys.platform != "win32":

    def _create(path: Path) -> int:
        return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)

else:
    # Windows ignores a file's mode, and gives the file the permissions of its folder.
    import ctypes
    import msvcrt
    from ctypes import wintypes

    _kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
    _advapi32 = ctypes.WinDLL("advapi32", use_last_error=True)
    _kernel32.CreateFileW.restype = wintypes.HANDLE

    _CURRENT_PROCESS_TOKEN = wintypes.HANDLE(-4)
    _INVALID_HANDLE = wintypes.HANDLE(-1).value
    _TOKEN_USER = 1
    _SDDL_REVISION = 1
    _GENERIC_WRITE = wintypes.DWORD(0x4000_0000)
    _NO_SHARING = 0
    _CREATE_NEW = 1
    _FILE_ATTRIBUTE_NORMAL = 0x80

    class _SecurityAttributes(ctypes.Structure):
        _fields_ = (
            ("length", wintypes.DWORD),
            ("descriptor", wintypes.LPVOID),
            ("inherit_handle", wintypes.BOOL),
        )

    def _create(path: Path) -> int:
        user = _current_user()
        # The user owns the file (O), inherits nothing from its folder (P), and alone has access.
        permissions = f"O:{user}D:P(A;;FA;;;{user})"
        descriptor = wintypes.LPVOID()
        if not _advapi32.ConvertStringSecurityDescriptorToSecurityDescriptorW(
            permissions, _SDDL_REVISION, ctypes.byref(descriptor), None
        ):
            raise _last_error()
        try:
            attributes = _SecurityAttributes(ctypes.sizeof(_SecurityAttributes), descriptor, False)
            handle = _kernel32.CreateFileW(
                str(path),
                _GENERIC_WRITE,
                _NO_SHARING,
                ctypes.byref(attributes),
                _CREATE_NEW,
                _FILE_ATTRIBUTE_NORMAL,
                None,
            )
            if handle == _INVALID_HANDLE:
                raise _last_error()
        finally:
            _kernel32.LocalFree(descriptor)
        return msvcrt.open_osfhandle(handle, os.O_WRONLY | os.O_NOINHERIT)

    def _current_user() -> str:
        """Return the security identifier of this process's user, such as `S-1-5-21-...`."""
        # The answer begins with a pointer to the identifier, which takes 68 bytes at most.
        answer = (wintypes.LPVOID * 32)()
        length = wintypes.DWORD()
        if not _advapi32.GetTokenInformation(
            _CURRENT_PROCESS_TOKEN, _TOKEN_USER, answer, ctypes.sizeof(answer), ctypes.byref(length)
        ):
            raise _last_error()
        text = wintypes.LPWSTR()
        if not _advapi32.ConvertSidToStringSidW(wintypes.LPVOID(answer[0]), ctypes.byref(text)):
            raise _last_error()
        user = str(text.value)
        _kernel32.LocalFree(text)
        return user

    def _last_error() -> OSError:
        return ctypes.WinError(ctypes.get_last_error())
