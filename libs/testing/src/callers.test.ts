import { testFlow } from '.';

const HOUR = 3_600_000;
const story = ({ timeline }) =>
  timeline.map(({ at, kind, event, name, attempt }) =>
    [at / HOUR, kind, name, event, attempt].filter((part) => part !== undefined).join(' '),
  );

test('responses are in the order of the requests, and a pending one has neither result nor error', async () => {
  const result = await testFlow({
    source: `Workflow.onRequest("nap", async (hours) => { await Timer.sleep(hours + "h"); return hours })
      await Workflow.until(() => false)`,
    requests: [
      { name: 'nap', payload: 3, after: '1h' },
      { name: 'nap', payload: 1 },
      { name: 'nap', payload: 9, after: '2h' },
      { name: 'unknown' },
      { name: 'nap', payload: 0, after: '6h' },
    ],
    until: '5h',
  });
  expect(result.responses).toStrictEqual([
    { name: 'nap', result: 3 },
    { name: 'nap', result: 1 },
    { name: 'nap' },
    { name: 'unknown' },
    { name: 'nap' },
  ]);
  expect(result.state!.handlers).toEqual([{ kind: 'request', name: 'nap', line: 1 }]);
  expect(story(result).filter((line) => /request/.test(line))).toEqual([
    '0 request nap received',
    '1 request nap received',
    '1 request nap completed',
    '2 request nap received',
    '4 request nap completed',
  ]);
});

describe('a query', () => {
  const source = `let n = 0
    Workflow.onQuery("look", (step) => [n += step, Date.now() / ${HOUR}, Math.random()].slice(0, 2))
    while (n < 2) { await Timer.sleep("2h"); n = await Task.run("next", n) }
    return Math.random()`;
  const options = { source, now: 0, tasks: { next: (n) => n + 1 } };
  const look = (after?) => ({ name: 'look', args: 10, after });

  test('sees all that happens at its instant, and changes nothing', async () => {
    const { answers, output, timeline } = await testFlow({ ...options, queries: ['3h', '2h', 0, '9h'].map(look) });
    expect(answers.map(({ result }) => result)).toEqual([
      [11, 3],
      [11, 2],
      [10, 0],
      [12, 9],
    ]);
    expect(output).toBe((await testFlow(options)).output);
    expect(timeline.map(({ at }) => at)).toEqual(timeline.map(({ at }) => at).sort((a, b) => a - b));
  });

  test('is asked where the clock stops, and not beyond', async () => {
    const { answers } = await testFlow({ ...options, until: '3h', queries: [look(), look('4h')] });
    expect(answers).toEqual([{ name: 'look', result: [11, 3] }, { name: 'look' }]);
  });
});

test('the timeline tells of callbacks, conditions, aborts, chunks, checkpoints and labels', async () => {
  const result = await testFlow({
    source: `const abort = new AbortController(), { signal } = abort
      Signal.on("stop", () => abort.abort())
      await Promise.allSettled([Task.run("write", {}, { signal }), Timer.sleep("9h", { signal }),
        Workflow.until(() => signal.aborted), Workflow.until(() => false, { timeout: "2h" })])
      Workflow.emit("stopped")
      Workflow.label({ stage: "asking" })
      for (let i = 0; i < 3; i++) await (await Signal.callback({ timeout: "1h" })).result.catch(() => {})`,
    tasks: {
      async write(_, { emit, checkpoint, sleep }) {
        emit('word');
        await checkpoint(1);
        await sleep('9h').finally(() => emit('too late'));
      },
    },
    signals: [{ name: 'stop', after: '1h' }],
    callbacks: [null, { after: '9h' }, { payload: 'yes' }],
  });
  expect(result).toMatchObject({ emitted: ['word', 'stopped'], labels: { stage: 'asking' } });
  expect(story(result)).toEqual([
    '0 workflow flow started',
    '0 timer started',
    '0 condition waiting',
    '0 condition waiting',
    '0 task write started 1',
    '0 chunk write emitted 1',
    '0 task write checkpointed 1',
    '1 signal stop received',
    '1 timer cancelled',
    '1 condition met',
    '1 task write cancelled 1',
    '2 condition timedOut',
    '2 chunk emitted',
    '2 labels set',
    '2 callback waiting',
    '3 callback timedOut',
    '3 callback waiting',
    '4 callback timedOut',
    '4 callback waiting',
    '4 callback received',
    '4 workflow flow completed',
    '9 callback refused',
  ]);
});

test('a chunk over the limit fails its task, as on a worker', async () => {
  const { error } = await testFlow({
    source: 'await Task.run("write", {}, { retry: true })',
    tasks: { write: (_, { emit }) => emit('a'.repeat(2 ** 20)) },
  });
  expect(error!.type).toBe('PayloadTooLarge');
});

test.each([
  [{ requests: [{ name: 'a', args: 1 }] }, /requests\[0\] has an unknown option "args"/],
  [{ queries: [{ name: '' }] }, /queries\[0\]\.name must not be empty/],
  [{ callbacks: [null, { after: 'soon' }] }, /callbacks\[1\]\.after/],
  [{ callbacks: {} }, /callbacks must be a list/],
])('refuses %j', async (options, message) => {
  await expect(testFlow({ source: '', ...(options as object) })).rejects.toThrow(message);
});
