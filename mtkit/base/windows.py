"""What Windows says in place of signals: that the console or the session is ending, or that the machine will sleep.

It goes ahead as soon as the handler returns, so the handler holds it up while the run puts things back.
"""

import contextlib
import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

_CTRL_CLOSE, _CTRL_LOGOFF, _CTRL_SHUTDOWN = 2, 5, 6
_WM_ENDSESSION, _WM_POWERBROADCAST, _PBT_APMSUSPEND = 0x16, 0x218, 4
_GWLP_WNDPROC = -4
_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED, _ES_DISPLAY_REQUIRED = 0x80000000, 1, 2
_BEFORE_SLEEP_S = 2  # all that Windows allows

_Listener = Callable[[], object]
_at_the_end: list[_Listener] = []
_before_sleep: list[_Listener] = []


def at_the_end(listener: _Listener) -> contextlib.AbstractContextManager[None]:
    """It is called from another thread, and the process then has about 5 s to live."""
    return _listening(_at_the_end, listener)


@contextlib.contextmanager
def kept_awake(before_sleep: _Listener) -> Iterator[None]:
    """Against idleness only. The lid, the power button and a flat battery still win, after a warning."""
    with _listening(_before_sleep, before_sleep), contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            require = ctypes.WinDLL("kernel32").SetThreadExecutionState
            require.argtypes, require.restype = [ctypes.c_uint], ctypes.c_uint
            # With Modern Standby, a laptop begins to sleep when its display goes off.
            earlier = require(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED | _ES_DISPLAY_REQUIRED)
            stack.callback(require, earlier | _ES_CONTINUOUS)
        yield


@contextlib.contextmanager
def _listening(listeners: list[_Listener], listener: _Listener) -> Iterator[None]:
    if sys.platform == "win32":
        _handlers()
    listeners.append(listener)
    try:
        yield
    finally:
        listeners.remove(listener)


def _tell(listeners: list[_Listener], hold_s: float) -> None:
    if told := list(listeners):
        for listener in told:
            listener()
        time.sleep(hold_s)


def _end() -> None:
    _tell(_at_the_end, 60)  # longer than the process lasts


def _on_console_event(event: int) -> bool:
    if event in (_CTRL_CLOSE, _CTRL_LOGOFF, _CTRL_SHUTDOWN):
        _end()
    return False  # on to Python's handler, which turns Ctrl-C and Ctrl-Break into signals


if sys.platform == "win32":
    from ctypes import wintypes

    @cache
    def _handlers() -> object:
        """Once and for good: removing a console handler waits for one that is running. The cache keeps it alive."""
        handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(_on_console_event)
        ready = threading.Event()
        threading.Thread(target=_keep_a_window, args=(ready,), name="mtkit-window", daemon=True).start()
        ready.wait(5)
        ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(handler, True)
        return handler

    def _keep_a_window(ready: threading.Event) -> None:
        """A hidden one. A process that has loaded user32.dll, as Python has, hears of logging off in no other way."""
        user32, pointer = ctypes.WinDLL("user32"), ctypes.c_void_p
        parts = [wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM]
        user32.DefWindowProcW.argtypes, user32.DefWindowProcW.restype = parts, wintypes.LPARAM
        user32.CreateWindowExW.restype = pointer

        def on_message(window: int, message: int, what: int, detail: int) -> Any:
            if message == _WM_ENDSESSION and what:
                _end()
            elif (message, what) == (_WM_POWERBROADCAST, _PBT_APMSUSPEND):
                _tell(_before_sleep, _BEFORE_SLEEP_S)
            return user32.DefWindowProcW(window, message, what, detail)

        procedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *parts)(on_message)
        window = user32.CreateWindowExW(0, "STATIC", "mtkit", 0, 0, 0, 0, 0, None, None, None, None)
        subclass = getattr(user32, "SetWindowLongPtrW", user32.SetWindowLongW)  # 32-bit Windows has only the second
        subclass(pointer(window), _GWLP_WNDPROC, procedure)
        ready.set()
        message = ctypes.byref(wintypes.MSG())
        while window and user32.GetMessageW(message, None, 0, 0) > 0:
            user32.DispatchMessageW(message)
