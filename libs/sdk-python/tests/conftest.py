"""pytest.test.ts starts the services and runs these tests: `npx jest libs/sdk-python`."""

import os
import threading
from uuid import uuid4

import pytest
from support import Blocking, Proxy

from rhythm import AsyncClient, Client, Worker


@pytest.fixture(scope="session")
def gateway():
    if "GUARDED_STACK" not in os.environ:
        pytest.fail("This test needs the services: run `npx jest libs/sdk-python`.")
    return os.environ["RHYTHM_ADDRESS"]


@pytest.fixture(scope="session")
def client(gateway):
    with Client() as client:
        yield client


@pytest.fixture(params=[Client, AsyncClient])
def connect(request, gateway):
    return lambda *args, **named: Blocking.of(request.param(*args, **named))


@pytest.fixture
def name():
    """For a queue, flow or run of this test alone."""
    return f"test-{uuid4()}"


@pytest.fixture
def worker(name):
    return Worker(queue=name)


@pytest.fixture
def proxy(gateway):
    proxy = Proxy(gateway)
    yield proxy
    proxy.close()


@pytest.fixture
def serve(gateway):
    """Runs a worker on another thread until the test ends."""
    running = []

    def start(worker):
        thread = threading.Thread(target=worker.run, daemon=True)
        thread.start()
        running.append((worker, thread))

    yield start
    for worker, thread in running:
        worker.shutdown(0)
        thread.join()
