"""The ways in which a Python worker ends, none of which may fail a task."""

import asyncio
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import eventually, failure_of

from rhythm import AsyncClient, Worker


def test_shutdown_can_be_awaited_and_overtake_the_start(worker, gateway, name):
    async def main():
        entered, release = asyncio.Event(), asyncio.Event()

        @worker.task
        async def slow(_):
            entered.set()
            await release.wait()
            return "done"

        running = asyncio.create_task(worker.start())
        task = await AsyncClient().start_task("slow", queue=name)
        await entered.wait()
        stopping = worker.shutdown()
        release.set()
        await stopping
        assert (running.done(), await task.status()) == (True, "completed")

        late = Worker(queue=name)
        late.task(slow)
        running = asyncio.create_task(late.start())
        await late.shutdown()
        await running

    asyncio.run(asyncio.wait_for(main(), 30))


def test_cancelling_the_start_gives_its_tasks_back(worker, gateway, name):
    async def main():
        entered, cleaned = asyncio.Event(), []

        @worker.task
        async def endless(_):
            try:
                entered.set()
                await asyncio.Event().wait()
            finally:
                await asyncio.sleep(0.01)
                cleaned.append(True)

        running = asyncio.create_task(worker.start())
        task = await AsyncClient().start_task("endless", queue=name, redeliveries=0)
        await entered.wait()
        running.cancel()
        await asyncio.wait([running])
        assert (running.cancelled(), cleaned) == (True, [True])
        with pytest.raises(Exception, match="WorkerLost"):
            await task.result(15)

    asyncio.run(main())


def test_a_signal_drains_all_workers_and_a_second_stops_them(client, name):
    idle, busy = Worker(queue=name), Worker(queue=name)
    idle.task("other")(print)
    contexts = []
    busy.task("stuck")(lambda _, ctx: (contexts.append(ctx), time.sleep(600)))
    before = signal.getsignal(signal.SIGTERM)

    def interrupt():
        try:
            eventually(lambda: contexts and idle.connected)
            os.kill(os.getpid(), signal.SIGINT)
            eventually(lambda: not idle.connected)
            assert not contexts[0].cancelled.is_set()
        finally:
            os.kill(os.getpid(), signal.SIGTERM)

    async def main():
        await asyncio.gather(idle.start(), busy.start())

    client.start_task("stuck", queue=name)
    with ThreadPoolExecutor() as pool:
        interrupted = pool.submit(interrupt)
        asyncio.run(main())
        interrupted.result()
    assert contexts[0].cancelled.is_set()
    assert signal.getsignal(signal.SIGTERM) is before


def test_a_loop_that_ends_fails_none_of_its_tasks(client, worker, name):
    entered, release = [], threading.Event()

    @worker.task
    async def coroutine(_):
        entered.append(True)
        await asyncio.Event().wait()

    worker.task("thread")(lambda _: (entered.append(True), release.wait(30)))
    tasks = [client.start_task(task, queue=name, redeliveries=0) for task in ["coroutine", "thread"] * 10]

    async def main():
        running = asyncio.create_task(worker.start(handle_signals=False))
        await asyncio.to_thread(eventually, lambda: len(entered) == len(tasks))
        return running

    asyncio.run(main())
    release.set()
    assert {failure_of(task).type for task in tasks} == {"WorkerLost"}


def test_a_loop_that_is_closed_under_it_stops_the_worker(client, worker, name):
    loop = asyncio.new_event_loop()
    entered = loop.create_future()

    @worker.task
    async def endless(_):
        entered.set_result(None)
        await asyncio.Event().wait()

    task = client.start_task("endless", queue=name, redeliveries=0)
    heard = []
    before = signal.signal(signal.SIGTERM, lambda *_: heard.append(True))
    running = loop.create_task(worker.start())
    loop.run_until_complete(entered)
    loop.close()
    signal.raise_signal(signal.SIGTERM)
    signal.signal(signal.SIGTERM, before)
    assert (failure_of(task).type, running.done(), heard) == ("WorkerLost", False, [True])


def test_a_signal_to_a_forked_child_ends_the_child_alone(client, worker, name):
    def child(ready):
        ready.set()
        time.sleep(20)

    @worker.task
    def fork(_):
        forking = multiprocessing.get_context("fork")
        ready = forking.Event()
        process = forking.Process(target=child, args=[ready])
        process.start()
        ready.wait(30)
        process.terminate()
        process.join()
        return process.exitcode

    async def main():
        running = asyncio.create_task(worker.start())
        for _ in range(2):
            task = await AsyncClient().start_task("fork", queue=name)
            assert await task.result(30) == -signal.SIGTERM
        await worker.shutdown()
        await running

    asyncio.run(main())


def test_signals_reach_a_worker_whose_loop_is_blocked(client, worker, name):
    seen = []

    @worker.task
    async def block(_, ctx):
        # The application's own call is not a first signal.
        worker.shutdown()
        signal.raise_signal(signal.SIGTERM)
        seen.append(ctx.cancelled.wait(0.05))
        signal.raise_signal(signal.SIGTERM)
        seen.append(ctx.cancelled.wait(30))

    client.start_task("block", queue=name)
    worker.run()
    assert seen == [False, True]
