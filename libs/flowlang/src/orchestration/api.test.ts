import { NO_INPUTS } from '#common';
import { BALLAST, Driver, START } from '../../test/driver';

const outputOf = (source: string, inputs?: unknown) => new Driver(source, { inputs }).echo().output;

describe('commands', () => {
  test('come in the order of the calls, with their lines', () => {
    const run = new Driver(`Task.run("a", { n: 1 }, { queue: "q", timeout: "5s", retry: { maximumAttempts: Infinity } })
      Workflow.run("b", undefined, { id: "child" })
      Timer.sleep("30 days")
      Timer.delay(1.5)
      Timer.until(new Date("2031-01-01"))
      Signal.send("other", "go", [1])
      console.warn("careful")
      await Signal.next("c", { timeout: 10 })`);
    const retry = expect.objectContaining({ maximumAttempts: 2 ** 31 - 1 });
    expect(run.commands).toEqual([
      { kind: 'task', op: 1, line: 1, name: 'a', inputs: '{"n":1}', options: { queue: 'q', timeoutMs: 5000, retry } },
      { kind: 'workflow', op: 2, line: 2, name: 'b', inputs: NO_INPUTS, options: { id: 'child' } },
      { kind: 'timer', op: 3, line: 3, dueAt: START + 30 * 86_400_000 },
      { kind: 'timer', op: 4, line: 4, dueAt: START + 1500 },
      { kind: 'timer', op: 5, line: 5, dueAt: Date.UTC(2031, 0, 1) },
      { kind: 'send', op: 6, line: 6, workflowId: 'other', name: 'go', payload: '[1]' },
      { kind: 'log', line: 7, level: 'warn', message: 'careful' },
      { kind: 'wait', op: 7, line: 8, name: 'c', dueAt: START + 10 },
    ]);
  });

  test('an answer counts once', () => {
    const run = new Driver('return [await Task.run("a"), await Timer.sleep(1)]').complete(1, 'first');
    expect([run.flow.settle(1, true, '"again"'), run.flow.expire(1), run.flow.expire(9)]).toEqual([
      false,
      false,
      false,
    ]);
    expect(run.expire(2).output).toEqual(['first', null]);
  });

  test('the run is known by its names', () => {
    const source =
      'return [Workflow.id, Workflow.name, Workflow.version, Workflow.parentId, Context.executionId, Inputs]';
    expect(outputOf(source, { a: 1 })).toEqual(['run-1', 'test', 'v1', null, 'run-1', { a: 1 }]);
  });

  test.each([
    ['Task.run(...[])', 'WRONG_ARG_COUNT', 'Task.run takes 1 to 3 arguments, not 0.'],
    ['Task.run(Inputs.none)', 'WRONG_ARG_TYPE', 'Task.run: name must be a string, not undefined.'],
    ['Task.run("a", 1, { ["ret" + "ries"]: 3 })', 'WRONG_ARG_TYPE', 'did you mean "retry"?'],
    ['Task.run("a", 1, { retry: [() => 1][0] })', 'WRONG_ARG_TYPE', 'not a function'],
    ['Timer.sleep("1" + " month")', 'WRONG_ARG_TYPE', 'ambiguous'],
    ['Timer.delay(String(5))', 'WRONG_ARG_TYPE', 'seconds must be a number'],
    ['Timer.until(new Date(NaN))', 'WRONG_ARG_TYPE', 'invalid date'],
    ['Task.run("a", { x: [1, Task.run("b")] })', 'WRONG_ARG_TYPE', 'x[1] is a promise; is an "await" missing?'],
    ['Task.run("a", { "a b": new Map() })', 'WRONG_ARG_TYPE', '["a b"] is a Map'],
    ['Task.run("a", { run: Workflow })', 'WRONG_ARG_TYPE', 'run is the built-in Workflow'],
    ['Signal.send("a", "b", { n: 0 / 0 })', 'WRONG_ARG_TYPE', 'n is NaN'],
    ['Task.run("a", { at: new Date(NaN) })', 'WRONG_ARG_TYPE', 'at is an invalid date'],
    ['Task.run("a", [Object.assign([], { n: 1 })])', 'WRONG_ARG_TYPE', '[0] is an array with the property "n"'],
    ['const a = { b: {} }; a.b.c = a; Workflow.run("w", a)', 'WRONG_ARG_TYPE', 'b.c is part of a cycle'],
    ['Task.run("a", "é".repeat(5e6))', 'PayloadTooLarge', 'payload limit of 8388608 bytes'],
    [
      'let a = [1]; for (let i = 0; i < 60; i++) a = [a, a, "x".repeat(99)]; Task.run("a", a)',
      'PayloadTooLarge',
      'limit',
    ],
  ])('%s throws at the call', (code, type, message) => {
    const caught = outputOf(`try { ${code} } catch (err) { return err }`);
    expect(caught).toMatchObject({ type, message: expect.stringContaining(message) });
  });
});

describe('payloads', () => {
  test('leave as JSON.stringify writes them', () => {
    const value = `(() => { const same = {}; return { z: [undefined, , -0, same, same], a: undefined, 1: new Date(0),
      s: "a\\u0000\\ud800", own: { toJSON: (key) => key }, box: new String("b"), ["__proto__"]: 1 } })()`;
    expect(new Driver(`return ${value}`).flow.outcome!.output).toBe(JSON.stringify(eval(value)));
    expect(new Driver('').flow.outcome).toEqual({ status: 'completed', output: 'null' });
  });

  test('hold the items of a match, and all that an error says', () => {
    const source = `const error = Object.assign(new Error("m"), { code: 1 })
      return [/a(b)/.exec("ab"), "ab".match(/b/), new AggregateError([error], "all")]`;
    const group = { type: 'AggregateError', message: 'all', errors: [{ type: 'Error', message: 'm', code: 1 }] };
    expect(outputOf(source)).toMatchObject([['ab', 'b'], ['b'], group]);
  });

  test('may be deeper than the stack of the host', () => {
    const run = new Driver(`let a = []; for (let i = 0; i < 3e4; i++) a = [a]; a = await Task.run("a", a)
      await Task.run("b"); return a`);
    expect(run.echo().flow.outcome!.output).toBe('['.repeat(30_001) + ']'.repeat(30_001));
  });

  test('an integer that would be rounded is refused, in results and inputs', () => {
    const json = '{"id": 712345678901234567}';
    const refusal = { type: 'UnsafeInteger', message: expect.stringContaining('712345678901234567 at id') };
    expect(new Driver('await Task.run("a")').answer(1, true, json).output).toMatchObject(refusal);
    expect(new Driver('return 1', { inputs: json }).output).toMatchObject(refusal);
  });

  test('a result over the limit rejects its call', () => {
    const run = new Driver('return await Task.run("a").catch((e) => e.type)', { limits: { payloadBytes: 100 } });
    expect(run.complete(1, 'x'.repeat(100)).output).toBe('PayloadTooLarge');
  });
});

describe('failures', () => {
  const declined = { type: 'Declined', message: 'No funds', details: { code: 51 } };

  test("a task's failure is an error with its type, and names its op when uncaught", () => {
    const run = new Driver(`await Task.run("a")
      try { await Task.run("b") } catch (err) {
        await Task.run("undo", [err instanceof Error, err.name, err.type, String(err)]); throw err }`);
    run.complete('a').fail('b', declined).complete('undo');
    expect(run.commands[2]).toMatchObject({ inputs: '[true,"Declined","Declined","Declined: No funds"]' });
    expect(run.flow.outcome).toMatchObject({ status: 'failed', failedOp: 2 });
    expect(run.output).toEqual({ ...declined, stack: 'Declined: No funds\n    at test:2:24' });
  });

  test('an error of the flow names no op, and keeps its cause', () => {
    const run = new Driver('await Task.run("a").catch((cause) => { throw new Error("outer", { cause }) })');
    expect(run.fail(1, declined).flow.outcome!.failedOp).toBeUndefined();
    expect(run.output).toMatchObject({ type: 'Error', message: 'outer', cause: declined });
  });

  test.each([
    ['throw "text"', { type: 'Error', message: 'text' }],
    ['throw undefined', { type: 'Error', message: 'undefined' }],
    ['throw { code: 1 }', { type: 'Error', message: '{"code":1}', details: { code: 1 } }],
    ['throw { message: "m", code: 1, type: "T" }', { type: 'T', message: 'm', code: 1 }],
    ['throw Object.assign(new RangeError("m"), { f: () => 1 })', { type: 'RangeError', message: 'm' }],
    [
      'throw Object.assign(new Error("m"), { code: 1, details: { tags: new Set(), rate: 0 / 0, id: 2 } })',
      { type: 'Error', message: 'm', code: 1, details: { tags: '[a Set]', rate: 'NaN', id: 2 } },
    ],
    [
      'throw Object.assign(new Error("m"), { status: 402, body: "x".repeat(9e6) })',
      { type: 'Error', message: 'm', status: 402 },
    ],
    ['return { f() {} }', { type: 'WRONG_ARG_TYPE', message: 'The result must be JSON, but f is a function.' }],
    ['Inputs.f()', { type: 'NOT_A_FUNCTION', message: 'Inputs.f is not a function' }],
  ])('%s fails the run', (source, error) => {
    const run = new Driver(`\n${source}`);
    expect([run.status, run.output]).toEqual(['failed', { ...error, stack: expect.stringContaining('at test:2:') }]);
  });

  test('a rejection that nobody awaits does not', () => {
    expect(new Driver('Task.run("a"); return await Task.run("b")').fail('a', declined).complete('b', 1).output).toBe(1);
  });

  test.each([
    'await new Promise(() => {})',
    'Signal.when("unheard"); await Promise.race([])',
    'await Promise.race([Task.run("a"), Timer.sleep("30d")]); await new Promise(() => {})',
  ])('%s is a deadlock', (source) => {
    expect(outputOf(source)).toMatchObject({ type: 'Deadlock', stack: expect.stringContaining('at test:1:') });
  });
});

describe.each([
  ['a small state', ''],
  ['a large state', BALLAST],
])('cancel with %s', (_, prefix) => {
  test('rejects once, lets nested clean-up finish, and ends as cancelled', () => {
    const run =
      new Driver(`${prefix} async function inner() { try { await Task.run("work") } finally { await Task.run("inner") } }
      try { await inner() } catch (err) { await Task.run(err.type); return "fine" }`);
    expect(run.cancel().tasks).toEqual(['work', 'inner']);
    expect(run.flow.cancelled).toBe(true);
    run.cancel().complete('inner').complete('CancelledError');
    expect([run.status, run.output.type]).toEqual(['cancelled', 'CancelledError']);
  });

  test.each([
    'Promise.allSettled([Task.run("a")])',
    'Promise.any([Signal.when("a"), Timer.sleep(1)])',
    'Task.run("a").catch(() => {})',
    'new Promise((resolve) => Task.run("a").then(resolve))',
    'Promise.allSettled([Task.run("a"), new Promise(() => {})])',
  ])('is not swallowed by %s', (awaited) => {
    const run = new Driver(`${prefix} try { await ${awaited} } catch (err) { await Task.run(err.type) }`).cancel();
    expect(run.flow.pending().map(({ name }) => name)).toEqual(['CancelledError']);
  });

  test.each(['for await (const _ of it);', 'await Array.fromAsync(it)', 'it.next(); await it.next()'])(
    'lets an async generator clean up under %s',
    (consume) => {
      const run = new Driver(`${prefix}
        const it = (async function* () { try { yield Task.run("work") } finally { await Task.run("inner") } })()
        try { ${consume} } finally { await Task.run("outer") }`).cancel();
      expect(run.tasks).toEqual(['work', 'inner']);
      expect(run.complete('inner').tasks).toEqual(['work', 'inner', 'outer']);
    },
  );

  test('a failed clean-up is the cause', () => {
    const run = new Driver(`${prefix} try { await Timer.sleep(1) } finally { await Task.run("undo") }`).cancel();
    run.fail('undo', { type: 'Broken', message: 'm' });
    expect([run.status, run.output]).toMatchObject([
      'cancelled',
      { type: 'CancelledError', cause: { type: 'Broken' } },
    ]);
  });
});

describe('other spellings', () => {
  test('"Timeout" matches a TimeoutError', () => {
    const run = new Driver(`try { await Signal.when("a", { timeout: "1h" }) } catch (err) {
      return [err.type, err.type === "Timeout", err.type !== "Timeout", ({ type: "TimeoutError" }).type === "Timeout"] }`);
    expect(run.expire(1).output).toEqual(['TimeoutError', true, false, false]);
  });

  test('combinators take objects', () => {
    const source = `const both = () => ({ a: Task.run("t", 1), b: Task.run("t", 2) })
      return [await Promise.all(both()), await Promise.race_kv(both()), await Promise.any(both())]`;
    expect(outputOf(source)).toEqual([{ a: 1, b: 2 }, { key: 'a', value: 1 }, 1]);
  });

  test('a lone main is called', () => {
    expect(outputOf('async function main(inputs) { return await Task.run("a", inputs) }', [1])).toEqual([1]);
  });
});

test("a task's error shows the awaits that lead to it", () => {
  const source = `const charge = () => Task.run("fail", "no")
    async function pay() { await charge() }
    await Promise.all([pay()])`;
  const { stack } = new Driver(source).echo().output;
  expect(stack.split('\n    at ')).toEqual(['Error: no', 'test:1:27', 'pay (test:2:28)', 'test:3:5']);
});
