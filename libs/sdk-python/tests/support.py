import asyncio
import inspect
import socket
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from rhythm import AsyncClient, AsyncCronClient, AsyncHandle, ExecutionError, RhythmError


def eventually(check):
    deadline = time.monotonic() + 30
    while not check():
        assert time.monotonic() < deadline, "It is still false."
        time.sleep(0.01)


@contextmanager
def refused(type, match):
    with pytest.raises(RhythmError, match=match) as caught:
        yield
    assert caught.value.type == type


def failure_of(handle):
    with pytest.raises(ExecutionError) as caught:
        # Less than a lease, so that a task must have been given back, not taken back.
        handle.result(20)
    return caught.value


def _iterate(generator):
    async def step():
        return await anext(generator, None)

    with asyncio.Runner() as runner:
        while (item := runner.run(step())) is not None:
            yield item


class Blocking:
    """Lets one test drive both clients. Each call has an event loop of its own."""

    def __init__(self, target):
        self._target = target

    @staticmethod
    def of(value):
        if inspect.isasyncgen(value):
            return _iterate(value)
        value = asyncio.run(value) if inspect.iscoroutine(value) else value
        return Blocking(value) if isinstance(value, AsyncClient | AsyncHandle | AsyncCronClient) else value

    def __getattr__(self, name):
        member = getattr(self._target, name)
        return (lambda *args, **named: self.of(member(*args, **named))) if callable(member) else self.of(member)


class Proxy:
    """A TCP proxy on loopback that can cut its connections, or lose the answer to a request."""

    def __init__(self, target):
        host, port = target.split(":")
        self._target = host, int(port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.requests = b""
        self.losing = False
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        sockets, self._sockets = self._sockets, []
        for end in sockets:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()
        self.losing = False

    def close(self):
        self._sockets.append(self._listener)
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection(self._target)
                self._sockets += near, far
                for ends in (near, far, True), (far, near, False):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, is_request):
        with suppress(OSError):
            while data := source.recv(65536):
                if is_request:
                    self.requests += data
                if is_request or not self.losing:
                    sink.sendall(data)
