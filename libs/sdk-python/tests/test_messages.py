import asyncio
import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import grpc
import pytest
from support import Blocking, eventually, failure_of, refused

from rhythm import AsyncClient, Client, Handler, HandlerError, UnansweredError

COUNTER = """let total = 0, isOpen = Inputs.isOpen ?? true
Signal.on("open", () => { isOpen = true })
Signal.on("say", (value) => Workflow.emit(value))
Workflow.onQuery("total", (factor) => total * (factor ?? 1))
Workflow.onRequest("add", async (n) => {
  if (n < 0) throw new RangeError("Too small.")
  total += n
  await Workflow.until(() => isOpen)
  return total
})
await Signal.when("end")
return Inputs"""


@pytest.fixture
def client(connect, name):
    client = connect()
    client.deploy(name, COUNTER)
    yield client
    client.close()


def test_a_request_or_query_gives_the_result_or_error_of_its_handler(client, name):
    run = client.start(name)
    assert [run.request("add", 2), run.request("add", 2), run.query("total", 10)] == [2, 4, 40]
    with pytest.raises(HandlerError, match=r"^RangeError: Too small\.$") as caught:
        run.request("add", -1)
    assert pickle.loads(pickle.dumps(caught.value)).handler == "add"
    with refused("FAILED_PRECONDITION", "unknown"):
        run.query("unknown")
    assert Handler("request", "add", 5, None) in run.state().handlers
    assert run.share_token(expires_in=timedelta(minutes=5))


def test_a_request_tells_its_key_at_the_timeout(client, name):
    run = client.start(name, {"isOpen": False})
    with pytest.raises(UnansweredError, match='has not answered "add"') as caught:
        run.request("add", 5, timeout=0.05)
    key = pickle.loads(pickle.dumps(caught.value)).idempotency_key
    run.signal("open")
    assert [run.request("add", 5, idempotency_key=key) for _ in range(2)] == [5, 5]


def test_a_request_runs_once_through_a_cut_connection(client, connect, name, proxy):
    run = client.start(name, {"isOpen": False})
    eventually(lambda: run.status() == "suspended")
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(connect(proxy.address, reconnect_timeout=0).handle(run.id).request, "add", 3)
        eventually(lambda: run.query("total") == 3)
        proxy.cut()
        run.signal("open")
        assert [answer.result(), run.query("total")] == [3, 3]


def test_a_stream_misses_and_repeats_nothing_when_its_connection_is_cut(client, connect, name, proxy):
    run = client.start(name)
    run.signal("say", 1)
    chunks = []
    for chunk in connect(proxy.address).handle(run.id).stream():
        chunks.append(chunk)
        proxy.cut()
        run.signal("say" if chunk.value < 3 else "end", chunk.value + 1)
    assert [(chunk.value, chunk.task_id, chunk.attempt) for chunk in chunks] == [(n, None, None) for n in (1, 2, 3)]
    assert list(run.stream(after=chunks[0].cursor)) == chunks[1:]
    with refused("NOT_FOUND", "nobody"):
        list(client.handle("nobody").stream())


def test_closing_the_client_ends_a_stream(client, name):
    run = client.start(name)
    run.signal("say", 1)
    stream = run.stream()
    next(stream)
    threading.Thread(target=client.close).start()
    with refused("CANCELLED", "closed"):
        next(stream)


def test_a_cancelled_reader_leaves_no_thread(gateway, name):
    def readers():
        return sum(thread.name == "rhythm-stream" for thread in threading.enumerate())

    async def main():
        client = AsyncClient()
        await client.deploy(name, COUNTER)
        reading = asyncio.ensure_future(anext((await client.start(name)).stream()))
        await asyncio.to_thread(eventually, readers)
        reading.cancel()
        await asyncio.to_thread(eventually, lambda: readers() == 0)

    asyncio.run(main())


def test_reuse_starts_one_run_for_each_key(client, name):
    runs = []
    for n in 1, 2, 1:
        runs.append(client.signal_with_start(name, n, id=name, reuse=True, signal_name="end", idempotency_key=f"k{n}"))
        assert runs[-1].result() == n
    assert [(run.created, run.result(0)) for run in runs] == [(True, 1), (True, 2), (False, 1)]
    assert [client.start(name, id=name, reuse=True).created for _ in range(2)] == [True, False]
    assert [(run.describe().inputs, run.export().data.inputs) for run in runs] == [(1, 1), (2, 2), (1, 1)]
    assert len(client.list(name=name).executions) == 3
    with refused("INVALID_ARGUMENT", "needs reuse"):
        client.start(name, idempotency_key="a")


def test_a_timeline_begins_at_since(client, name):
    client.deploy(name, 'console.log("a"); await Timer.sleep(5); console.log("b")')
    run = client.start(name)
    run.result()
    last = run.export().timeline[-1]
    assert run.export(since=last.at).timeline == [last]


def test_a_total_timeout_ends_a_task_that_no_worker_takes(client, name):
    task = client.start_task(name, total_timeout=timedelta(milliseconds=20), retry={"maximum_attempts": math.inf})
    assert failure_of(task).type == "TimeoutError"


@pytest.mark.parametrize("kind", [Client, AsyncClient])
def test_new_options_are_not_sent_to_a_gateway_that_would_pass_them_over(kind):
    server = grpc.server(ThreadPoolExecutor(1))
    old = Blocking.of(kind(f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"))
    server.start()
    with refused("UNIMPLEMENTED", "too old for reuse"):
        old.start("a", id="a", reuse=True)
    with refused("UNIMPLEMENTED", "too old for total_timeout"):
        old.cron.put("a", "@daily", task="a", options={"total_timeout": "1h"})
    server.stop(0)
