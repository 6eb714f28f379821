"""Let Ctrl-C stop HiGHS. Python acts on a signal only while Python code runs, and HiGHS swallows what that raises."""

import signal
import threading
from typing import Any

import highspy

_Moment = highspy.cb.HighsCallbackType
_MOMENTS = (_Moment.kCallbackSimplexInterrupt, _Moment.kCallbackIpmInterrupt, _Moment.kCallbackMipInterrupt)


def run_interruptibly(highs: highspy.Highs) -> None:
    """A signal's handler is held back until HiGHS has stopped. If it raises nothing, the solve starts again."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        highs.run()
        return
    received: list[Any] = []

    def check(moment: Any, message: str, progress: Any, orders: Any, extra: Any) -> None:
        orders.user_interrupt = bool(received)

    highs.setCallback(check, None)
    for moment in _MOMENTS:
        highs.startCallback(moment)
    signal.signal(signal.SIGINT, lambda *arguments: received.append(arguments))
    try:
        highs.run()
    finally:
        signal.signal(signal.SIGINT, handler)
        for moment in _MOMENTS:
            highs.stopCallback(moment)
    if received:
        handler(*received[0])
        highs.passModel(highs.getModel())
        run_interruptibly(highs)
