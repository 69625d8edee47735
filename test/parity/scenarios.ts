import { HOUR, type Scenario } from './scenario';

const type = '.catch((err) => err.type)';
const signal = (name: string, hours = 0, payload: unknown = name) => ({ name, payload, after: hours * HOUR });
const completed = (output: unknown, ended = 0) => ({ status: 'completed', output, ended });

/** Each has the part of its summary that it is about. No two things in one of them race. */
export const SCENARIOS: Record<string, Scenario & { expected: object }> = {
  'a race of buffered signals goes to the oldest': {
    source: 'return Promise.race([Signal.when("a"), Signal.when("b")])',
    signals: [signal('b'), signal('a')],
    expected: { runs: { test: completed('b') } },
  },
  'a wait that is awaited late takes only a signal that came by its deadline': {
    source: `const waits = ["a", "b"].map((name) => Signal.when(name, { timeout: "2h" }))
      await Timer.sleep("4h")
      return [await waits[0]${type}, await waits[1]${type}, await Signal.when("b")]`,
    signals: [signal('a', 1), signal('b', 3)],
    expected: { runs: { test: completed(['a', 'TimeoutError', 'b'], 4) } },
  },
  'more buffered signals than a page arrive in order': {
    source: 'let text = ""; for (let i = 0; i < 105; i++) text += await Signal.when("a"); return text.slice(-12)',
    signals: Array.from({ length: 105 }, (_, index) => signal('a', 0, index)),
    expected: { runs: { test: completed('101102103104') } },
  },
  'a signal to a run that is missing or finished is refused': {
    source: `const child = Workflow.run("child", 0, { id: "c" })
      await Signal.send("c", "a", 1)
      const refusal = (id) => Signal.send(id, "a").catch((err) => err.message)
      return [await child, await refusal("c"), await refusal('no "one"')]`,
    workflows: { child: 'return Signal.when("a")' },
    expected: {
      runs: {
        test: completed([
          1,
          'The run "c" has finished, and takes no more signals.',
          'There is no run with the id "no \\"one\\"".',
        ]),
      },
    },
  },
  'a cascade passes through a child that has finished': {
    source: 'await Workflow.run("child"); await Timer.sleep("9h")',
    workflows: { child: 'Workflow.run("grandchild")', grandchild: 'await Timer.sleep("5h")' },
    cancel: { after: HOUR, cascade: true },
    expected: { runs: { 'test#1': { status: 'completed' }, 'test#1#1': { status: 'cancelled', ended: 1 } } },
  },
  'a cascade from a run that has finished reaches its children': {
    source: 'Workflow.run("child")',
    workflows: { child: 'await Timer.sleep("5h")' },
    cancel: { after: HOUR, cascade: true },
    expected: { runs: { test: { status: 'completed' }, 'test#1': { status: 'cancelled', ended: 1 } } },
  },
  'a cascade ends a child that waits for a slot without running it': {
    source: 'await Promise.all([1, 2].map(() => Workflow.run("child", 0, { concurrency: { key: "k", limit: 1 } })))',
    workflows: { child: 'try { await Timer.sleep("5h") } finally { await Task.run("work", { hours: 2 }) }' },
    cancel: { after: HOUR, cascade: true },
    expected: { runs: { 'test#1': { status: 'cancelled', ended: 3 }, 'test#2': { status: 'cancelled', ended: 1 } } },
  },
  'a cancel ends the tasks, lets the flow clean up and leaves its child': {
    source: `Workflow.run("child")
      try { await Task.run("work", { hours: 5 }) } catch (err) { console.log(err.type); await Task.run("work", { hours: 1 }) }`,
    workflows: { child: 'await Timer.sleep("3h")' },
    cancel: { after: HOUR },
    expected: {
      runs: { test: { status: 'cancelled', ended: 2, logs: ['1: CancelledError'] }, 'test#1': completed(null, 3) },
      tasks: { 'test#2': { status: 'cancelled', ended: 1 } },
    },
  },
  'a task that is cancelled while it waits for a retry does not run again': {
    source: 'await Task.run("work", { failures: 1 }, { retry: { initialInterval: "2h" } })',
    cancel: { after: HOUR },
    expected: { tasks: { 'test#1': { attempts: [0], status: 'cancelled', ended: 1 } } },
  },
  "a run's timeout ends it at once, with its tasks": {
    source: 'try { await Task.run("work", { hours: 5 }) } finally { console.log("never") }',
    timeout: 2 * HOUR,
    expected: {
      runs: { test: { status: 'failed', ended: 2, output: { type: 'TimeoutError' }, logs: [] } },
      tasks: { 'test#1': { status: 'cancelled' } },
    },
  },
  "a child's timeout counts from when it gets its slot": {
    source: `const options = { timeout: "3h", concurrency: { key: "k", limit: 1 } }
      return Promise.all([2, 2, 4].map((hours) => Workflow.run("child", hours, options)${type}))`,
    workflows: { child: 'await Timer.sleep(Inputs + "h"); return "done"' },
    expected: { runs: { test: completed(['done', 'done', 'TimeoutError'], 7) } },
  },
  'the first child takes a free slot, and the rest go by priority': {
    source: `await Promise.all([1, 2, 3].map((priority) =>
      Workflow.run("child", 0, { priority, concurrency: { key: "k", limit: 1 } })))`,
    workflows: { child: 'await Timer.sleep("1h")' },
    expected: { runs: { 'test#1': { began: 0 }, 'test#2': { began: 2 }, 'test#3': { began: 1 } } },
  },
  'a child with a taken id is joined or refused': {
    source: `const start = (name, inputs, options) => Workflow.run(name, inputs, { id: "c", ...options })${type}
      return [await start("child", { a: 1, b: 2 }), await start("child", { b: 2, a: 1 }), await start("child", {}),
        await start("flow", 0), await start("flow", 0, { id: "test" }), await start("missing", 0, { id: "d" }),
        await start("child", 0, { id: "d", version: "v0" })]`,
    workflows: { child: 'return Inputs.a' },
    expected: {
      runs: { test: completed([1, 1, 'AlreadyExists', 'AlreadyExists', 'AlreadyExists', 'NotFound', 'NotFound']) },
    },
  },
  'a task holds its concurrency slot between retries': {
    source: `const options = { concurrency: { key: "k", limit: 1 }, retry: { initialInterval: "3h" } }
      await Promise.all([Task.run("work", { hours: 1, failures: 1 }, options), Task.run("work", {}, options)])`,
    expected: { tasks: { 'test#1': { attempts: [0, 4] }, 'test#2': { attempts: [5] } } },
  },
  'a task that no worker has holds its slot': {
    source: `const options = { concurrency: { key: "k", limit: 1 } }
      await Promise.race([Task.run("unhandled", {}, options), Task.run("work", {}, options)])`,
    expected: { waitingOn: ['task unhandled at line 2', 'task work at line 2'] },
  },
  'a task that no worker has uses up no rate': {
    source: `const options = { rateLimit: { key: "k", limit: 1, per: "2h" } }
      Task.run("unhandled", {}, options)
      await Promise.all([Task.run("work", {}, options), Task.run("work", {}, { ...options, priority: 1 })])`,
    expected: { tasks: { 'test#2': { attempts: [2] }, 'test#3': { attempts: [0] } } },
  },
  "each attempt counts against a rate for its own task's window": {
    source: `const limited = (per) => ({ rateLimit: { key: "k", limit: 1, per }, retry: { initialInterval: "1h" } })
      await Task.run("work", { failures: 1 }, limited("5h"))
      await Task.run("work", {}, limited("1h"))`,
    expected: { tasks: { 'test#1': { attempts: [0, 5] }, 'test#2': { attempts: [10] } } },
  },
  'a task that times out is retried, and then fails the run': {
    source: `await Task.run("work", { hours: 9 }, { timeout: 1000, retry: { maximumAttempts: 2, initialInterval: "1h" } })`,
    expected: {
      runs: { test: { status: 'failed', output: { type: 'TimeoutError' } } },
      tasks: { 'test#1': { attempts: [0, 1] } },
    },
  },
  'what a run asked for goes on after its end': {
    source: `Task.run("work", { hours: 2 }); Workflow.run("child"); throw new RangeError("early")`,
    workflows: { child: 'await Timer.sleep("3h")' },
    expected: {
      runs: { test: { status: 'failed', ended: 0 }, 'test#2': completed(null, 3) },
      tasks: { 'test#1': completed(null, 2) },
    },
  },
  'a step keeps its first 10,000 logs': {
    source: 'for (let i = 0; i < 10_005; i++) console.log(i)',
    expected: {
      runs: { test: { logs: expect.arrayContaining(['0: Only the first 10000 logs of a step are kept.']) } },
    },
  },
  'the ids of a long line of descendants stay short enough to be signalled': {
    source: 'return Workflow.run("link", 130)',
    workflows: {
      link: `if (Inputs > 0) return Workflow.run("link", Inputs - 1)
        await Signal.send(Workflow.parentId, "s"); return Workflow.id.length`,
    },
    expected: { runs: { test: completed(111) } },
  },
  'a request waits for its handler, and is refused if the run ends first': {
    source: `await Timer.sleep("1h")
      Workflow.onRequest("halve", async (n) => { if (n % 2) throw new RangeError("odd"); await Timer.sleep(n + "h"); return n / 2 })
      Workflow.onQuery("time", () => hours)
      let hours = 1
      for (; hours < 6; hours += 5) await Timer.sleep("5h")`,
    requests: [
      signal('halve', 0, 2),
      signal('halve', 2, 1),
      signal('halve', 4, 8),
      signal('other', 5),
      signal('halve', 7),
    ],
    queries: [{ name: 'time', after: 8 * HOUR }, { name: 'other' }],
    expected: {
      responses: [
        { result: 1 },
        { error: { type: 'RangeError' } },
        { error: { type: 'RunEnded', message: expect.stringContaining('its handler') } },
        { error: { type: 'RunEnded', message: expect.stringContaining('a handler') } },
        { error: { type: 'RunEnded' } },
      ],
      answers: [{ result: 6 }, { error: { type: 'FailedPrecondition' } }],
    },
  },
  'a callback takes a POST until it times out or is aborted': {
    source: `const options = [{}, { timeout: "2h" }, { signal: AbortSignal.timeout("4h") }, {}]
      const results = []
      for (const option of options) results.push(await Signal.callback(option).then(({ result }) => result)${type})
      return results`,
    callbacks: [1, 6, 8, 2].map((hours) => ({ payload: hours, after: hours * HOUR })),
    expected: { runs: { test: completed([1, 'TimeoutError', 'TimeoutError', 2], 4) } },
  },
  'a retry finds the checkpoint, and the stream ends with the run': {
    source: `Workflow.emit("first")
      await Task.run("work", { reports: true, failures: 1 }, { retry: { initialInterval: "1h" } })
      Task.run("work", { reports: true, hours: 1 })
      Workflow.emit("last")`,
    expected: {
      stream: [
        { value: 'first' },
        { value: { value: null }, attempt: 1 },
        { value: { lastCheckpoint: 1 }, attempt: 2 },
        { value: 'last' },
      ],
    },
  },
  'an abort cancels a task, and a child with its descendants, but not a run that was only joined': {
    source: `const signal = AbortSignal.timeout("2h")
      const other = Workflow.run("owner")
      await Timer.sleep("1h")
      await Promise.allSettled([Task.run("work", { hours: 5 }, { signal }),
        Workflow.run("child", 0, { signal, labels: { a: "b" } }), Workflow.run("sleeper", 0, { signal, id: "joined" })])
      await other`,
    workflows: {
      owner: 'await Workflow.run("sleeper", 0, { id: "joined" })',
      child: 'Workflow.label({ c: "d" }); await Workflow.run("sleeper", 0, { id: "grandchild" })',
      sleeper: 'await Timer.sleep("5h")',
    },
    expected: {
      runs: {
        'test#5': { status: 'cancelled', labels: { a: 'b', c: 'd' } },
        grandchild: { status: 'cancelled', ended: 2 },
        joined: completed(null, 5),
      },
      tasks: { 'test#4': { status: 'cancelled', ended: 2 } },
    },
  },
  'a totalTimeout says what its task was waiting for': {
    source: `const why = (totalTimeout, name, args, options) =>
        Task.run(name, args, { totalTimeout, ...options }).catch((err) => err.message.split("it was ")[1])
      const concurrency = { key: "k", limit: 1 }, rateLimit = { key: "k", limit: 1, per: "9h" }
      await Task.run("work", {}, { rateLimit })
      return Promise.all([why("1h", "unhandled"), why("5h", "work", { hours: 9 }, { concurrency }),
        why("2h", "work", {}, { concurrency }), why("3h", "work", {}, { rateLimit }),
        why("4h", "work", { failures: 1 }, { retry: { initialInterval: "9h" } })])`,
    expected: {
      runs: {
        test: completed(
          [
            'waiting for a worker on the queue "default".',
            'still running.',
            'waiting for a slot under its concurrency limit.',
            'waiting under its rate limit.',
            'waiting for a retry.',
          ],
          5,
        ),
      },
    },
  },
  'a run knows itself': {
    source: 'return Workflow.run("child")',
    workflows: { child: 'return [Workflow.id, Workflow.name, Workflow.parentId, Workflow.version, new Error().stack]' },
    expected: { runs: { test: completed(['test#1', 'child', 'test', expect.any(String), expect.any(String)]) } },
  },
};
