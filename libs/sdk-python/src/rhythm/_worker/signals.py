"""
SIGTERM and SIGINT, shared by all the workers of a process.

They are not left to the event loop. Its handlers wait for a coroutine that blocks it, and it hears the signals that
are sent to a forked child, such as those with which `multiprocessing` ends one.
"""

import asyncio
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

WAKE_SECONDS = 1

_listeners: dict[Callable[[], None], asyncio.AbstractEventLoop] = {}
_installed = ExitStack()


def _notify(number: int, _: object) -> None:
    alive = [listener for listener, loop in _listeners.items() if not loop.is_closed()]
    for listener in alive:
        listener()
    if not alive:
        _forget()
        signal.raise_signal(number)


async def _keep_waking() -> None:
    """A signal that the system hands to another thread is acted on only when the main one next runs."""
    while True:  # noqa: ASYNC110
        await asyncio.sleep(WAKE_SECONDS)


def _forget() -> None:
    """Gives the signals back to their earlier handlers, as a process without a worker must not swallow them."""
    _installed.close()
    _listeners.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)


@contextmanager
def on_signals(listener: Callable[[], None]) -> Iterator[None]:
    """The listener may be called in the middle of anything. On any thread but the main one, this does nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    _listeners[listener] = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        if signal.getsignal(number) is not _notify:
            _installed.callback(signal.signal, number, signal.signal(number, _notify) or signal.SIG_DFL)
    waking = asyncio.create_task(_keep_waking())
    try:
        yield
    finally:
        if not waking.get_loop().is_closed():
            waking.cancel()
        if len(_listeners) > 1:
            _listeners.pop(listener, None)
        elif listener in _listeners:
            _forget()
