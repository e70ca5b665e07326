"""mtkit, sending itself a real signal at an exact moment: `stricken.py SIGNAL MOMENT ARGUMENT...`.

MOMENT is `seq:N` or `kind:KIND` for just after that journal entry, or `os.rename:NAME` or `open:NAME` for just before
that is done to a file. On Windows, SIGNAL is one of the warnings in `windows_events.py`; "close" works anywhere.
"""

import asyncio
import os
import signal
import sys
import threading
from functools import cache

from mtkit.base import windows
from mtkit.commands.main import main
from mtkit.record.journal import Journal

name, moment = sys.argv.pop(1), sys.argv.pop(1)
when, which = moment.split(":")
append = Journal.append


@cache  # once
def strike():
    if sys.platform == "win32":
        from tests.faults.windows_events import deliver

        deliver(name)
    elif name == "close":
        threading.Thread(target=windows._on_console_event, args=(2,), daemon=True).start()
    else:
        os.kill(os.getpid(), signal.Signals[name])


def append_and_strike(*arguments, **keywords):
    entry = append(*arguments, **keywords)
    if str(getattr(entry, when, None)) == which:
        if name == "SIGSTOP":  # once the step has begun to wait
            asyncio.get_running_loop().call_soon(strike)
        else:
            strike()
    return entry


Journal.append = append_and_strike
sys.addaudithook(lambda event, details: event == when and str(details[0]).endswith(which) and strike())
main()
