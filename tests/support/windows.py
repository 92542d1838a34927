"""These helpers do on Windows what signals and file modes do elsewhere.

`python windows.py PID` presses Ctrl-C in the console of that process.
"""

import ctypes
import re
import subprocess
import sys

WINDOWS = sys.platform == "win32"
WINE = WINDOWS and hasattr(ctypes.windll.ntdll, "wine_get_version")
SYSTEM = "SY"
"""Windows calls its own account so, in the text of permissions."""

_CTRL_C_EVENT = 0
_OWNER, _PERMISSIONS = 1, 4
_REVISION = 1


def press_ctrl_c(pid):
    """Send Ctrl-C to every process in the console of this one."""
    # A process can only do that in its own console, so a helper joins the other's.
    subprocess.run([sys.executable, "-I", __file__, str(pid)], check=True, capture_output=True)


def heed_ctrl_c():
    """Stop ignoring Ctrl-C, which the commands under test would inherit."""
    _check(ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False))


def permissions(path):
    """Return a file's owner, whether it inherits nothing, and the accounts that it lets in."""
    advapi32 = ctypes.windll.advapi32
    wanted = _OWNER | _PERMISSIONS
    descriptor = ctypes.create_string_buffer(65_536)
    length = ctypes.c_ulong()
    text = ctypes.c_wchar_p()
    _check(
        advapi32.GetFileSecurityW(
            str(path), wanted, descriptor, len(descriptor), ctypes.byref(length)
        )
    )
    _check(
        advapi32.ConvertSecurityDescriptorToStringSecurityDescriptorW(
            descriptor, _REVISION, wanted, ctypes.byref(text), None
        )
    )
    owner, flags, entries = re.fullmatch(r"O:(.+)D:(\w*)(\(.+\))", text.value).groups()
    return owner, "P" in flags, set(re.findall(r"\(A;[^)]*;([^;)]+)\)", entries))


def allow_everyone(path, rights):
    """Replace the permissions of a folder and what it will hold: `FA` is all, `FRFX` reading."""
    advapi32 = ctypes.windll.advapi32
    descriptor = ctypes.c_void_p()
    _check(
        advapi32.ConvertStringSecurityDescriptorToSecurityDescriptorW(
            f"D:P(A;OICI;{rights};;;WD)", _REVISION, ctypes.byref(descriptor), None
        )
    )
    _check(advapi32.SetFileSecurityW(str(path), _PERMISSIONS, descriptor))


def _check(succeeded):
    if not succeeded:
        raise ctypes.WinError()


if __name__ == "__main__":
    kernel32 = ctypes.windll.kernel32
    kernel32.FreeConsole()
    _check(kernel32.AttachConsole(int(sys.argv[1])))
    # The helper itself must survive the key.
    _check(kernel32.SetConsoleCtrlHandler(None, True))
    _check(kernel32.GenerateConsoleCtrlEvent(_CTRL_C_EVENT, 0))
