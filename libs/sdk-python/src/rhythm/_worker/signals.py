"""SIGTERM and SIGINT, shared by all the workers of a process."""

import asyncio
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_listeners: list[Callable[[], None]] = []
_installed = ExitStack()


def _notify(*_: object) -> None:
    for listener in tuple(_listeners):
        listener()


def _install() -> None:
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        _installed.callback(signal.signal, number, signal.getsignal(number) or signal.SIG_DFL)
        try:
            loop.add_signal_handler(number, _notify)
            _installed.callback(loop.remove_signal_handler, number)
        except NotImplementedError:
            # Windows.
            signal.signal(number, _notify)


@contextmanager
def on_signals(listener: Callable[[], None]) -> Iterator[None]:
    """Python delivers signals to the main thread alone, so on any other this does nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    if not _listeners:
        _install()
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
        if not _listeners:
            _installed.close()
