"""Warns this process the way that Windows does, and ends it when Windows would: once the warning has been handled."""

import ctypes
import os
import threading
from ctypes import wintypes

CUT_SHORT = 99
WM_ENDSESSION, WM_POWERBROADCAST = 0x16, 0x218
MESSAGES = {
    "log off": (WM_ENDSESSION, 1, 0x80000000),
    "shut down": (WM_ENDSESSION, 1, 0),
    "shutdown called off": (WM_ENDSESSION, 0, 0),
    "sleep": (WM_POWERBROADCAST, 4, 0),
}


def deliver(name):
    threading.Thread(target=_deliver, args=(name,), daemon=True).start()


def _deliver(name):
    if name == "close":
        ctypes.WinDLL("kernelbase").CtrlRoutine(2)  # what the console starts a thread on
    else:
        _send_to_own_windows(*MESSAGES[name])
    if name in ("close", "log off", "shut down"):
        os._exit(CUT_SHORT)


def _send_to_own_windows(*message):
    user32 = ctypes.WinDLL("user32")
    user32.SendMessageW.argtypes = [wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM]

    @ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.HWND, wintypes.LPARAM)
    def visit(window, _):
        owner = wintypes.DWORD()
        user32.GetWindowThreadProcessId(wintypes.HWND(window), ctypes.byref(owner))
        if owner.value == os.getpid():
            user32.SendMessageW(window, *message)
        return True

    user32.EnumWindows(visit, 0)
