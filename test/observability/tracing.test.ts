import { join } from 'node:path';
import { examplesIn } from '../language/support/docs';
import { errorOf, gate } from '../orchestration/support';
import { Launched, ROOT } from '../support/cli';
import { eventually } from '../support/eventually';
import { python } from '../support/languages';
import { freePort } from '../support/ports';
import { ServiceCopy, type Stack, startStack } from '../support/stack';
import { Collector } from './collector';

const collector = new Collector();
const engines: ServiceCopy[] = [];
let stack: Stack;
let on: Record<string, string>;

/** In a process of its own, because OpenTelemetry reads the environment. */
async function startEngine(env: Record<string, string>): Promise<ServiceCopy> {
  const settings = { DATABASE_URL: stack.database.url, ...env };
  const engine = new ServiceCopy('engine', await freePort(), await freePort(), settings, true);
  engines.push(engine);
  await engine.start();
  return engine;
}
const stopEngines = () => Promise.all(engines.splice(0).map((engine) => engine.stop()));

const PROGRAMS = {
  TypeScript: () => [process.execPath, join(__dirname, 'traced.mjs')],
  Python: () => [python(), join(__dirname, 'traced.py')],
};
async function runProgram(language: string, env: Record<string, string>) {
  const [command, file] = PROGRAMS[language]();
  const exit = await new Launched(command, [file], { env: { ...stack.env, OTEL_SERVICE_NAME: 'shop', ...env } }).exited;
  expect(exit).toMatchObject({ status: 0 });
  return exit;
}

const named = (name: string) => collector.spans.filter((span) => span.name === name);
const traceIds = () => new Set(collector.spans.map(({ traceId }) => traceId));

beforeAll(async () => {
  await collector.start();
  on = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_BSP_SCHEDULE_DELAY: '20' };
  stack = await startStack();
  const charge = 'await Task.run("charge", Inputs, { retry: { initialInterval: 1 } })';
  await stack.client.deploy({ name: 'order', source: `${charge}; await Workflow.run("ship")` });
  await stack.client.deploy({ name: 'ship', source: 'await Task.run("pack")' });
  await stack.client.deploy({ name: 'quick', source: 'return 1' });
  await stack.services.engine.stop();
});
beforeEach(() => collector.reset());
afterAll(async () => {
  await stopEngines();
  await stack?.close();
  collector.close();
});

describe('with a tracing engine', () => {
  beforeAll(() => startEngine(on));
  afterAll(stopEngines);

  test.each(Object.keys(PROGRAMS))('one trace leads from the client to the worker, in %s', async (language) => {
    // With this delay, only the flush at the program's end can bring its spans.
    await runProgram(language, { ...on, OTEL_BSP_SCHEDULE_DELAY: '600000' });
    await eventually(() => named('workflow order').length > 0);
    expect(collector.tree).toEqual(examplesIn('observability.md', 'text')[0].trimEnd().split('\n'));
    expect(traceIds().size).toBe(1);

    const [order] = named('workflow order');
    const id = named('start order')[0].attributes['rhythm.execution.id'];
    expect(order.attributes).toMatchObject({ 'rhythm.workflow.id': id, 'rhythm.workflow.status': 'completed' });
    expect(named('step order').map(({ parentId }) => parentId)).toEqual(Array(3).fill(order.spanId));
    const ids = { 'rhythm.task.id': `${id}#1`, 'rhythm.workflow.id': id };
    expect(named('task charge').map(({ isError, attributes }) => [isError, attributes])).toEqual([
      [true, { ...ids, 'rhythm.task.attempt': 1, 'error.type': 'Declined' }],
      [false, { ...ids, 'rhythm.task.attempt': 2 }],
    ]);
    expect(Buffer.concat(collector.bodies).includes('secret')).toBe(false);
  });

  test("an application's own provider and current span are used", async () => {
    const [input] = examplesIn('observability.md', 'js');
    const env = { ...stack.env, ...on, OTEL_TRACES_EXPORTER: 'none' };
    const exit = await new Launched(process.execPath, ['--input-type=module'], { input, env }).exited;
    expect(exit).toMatchObject({ status: 0, stderr: '' });
    await eventually(() => named('workflow quick').length > 0);
    expect(collector.tree.map((line) => line.replace(/ \(.*/, ''))).toEqual([
      'checkout',
      '  start quick',
      '    workflow quick',
    ]);
  });

  test('a run without a context begins a trace, and has a new span after a retry', async () => {
    let calls = 0;
    await stack.worker({ flaky: () => (++calls === 1 ? Promise.reject(errorOf('Down')) : 1) });
    await stack.client.deploy({ name: 'mended', source: 'await Task.run("flaky")' });
    const run = await stack.client.start('mended');
    await expect(run.result()).rejects.toThrow('Down');
    await run.retry();
    await run.result();
    await eventually(() => named('workflow mended').length === 2);
    const [failed, completed] = named('workflow mended');
    expect(failed).toMatchObject({ parentId: '', isError: true, attributes: { 'error.type': 'Down' } });
    expect(completed).toMatchObject({ isError: false, attributes: { 'rhythm.workflow.attempt': 2 } });
    expect([traceIds().size, failed.spanId === completed.spanId]).toEqual([1, false]);
    expect(engines[0].logs).toContain(`"errorType":"Down","traceId":"${failed.traceId}"`);
  });

  test('a trace that the client does not sample is exported by nobody', async () => {
    await runProgram('TypeScript', { ...on, OTEL_TRACES_SAMPLER: 'parentbased_always_off' });
    await (await stack.client.start('quick')).result();
    await eventually(() => named('workflow quick').length > 0);
    expect(collector.spans.map(({ name }) => name)).toEqual(['step quick', 'workflow quick']);
  });

  test('a collector that refuses spans costs no work, and is complained of once', async () => {
    collector.status = 400;
    const { stderr } = await runProgram('TypeScript', on);
    expect(stderr).toMatch(/^Spans are being dropped: .*\n$/);
    await eventually(() => engines[0].logs.includes('Spans are being dropped'));
    await stopEngines();
  });
});

test('a run keeps its span when it moves to another engine, which here speaks gRPC', async () => {
  const first = await startEngine({ ...on, OTEL_SERVICE_NAME: 'first', OTEL_BSP_SCHEDULE_DELAY: '600000' });
  const { handler, call } = gate();
  await stack.worker({ slow: handler });
  await stack.client.deploy({ name: 'moved', source: 'await Task.run("slow")' });
  const run = await stack.client.start('moved', {}, { priority: 1 });
  const task = await call(1);
  await first.stop();
  await startEngine({ OTEL_EXPORTER_OTLP_ENDPOINT: collector.grpcUrl, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' });
  task.resolve();
  await run.result();
  await stopEngines();

  const [workflow] = named('workflow moved');
  const steps = named('step moved');
  expect(steps.map(({ service, parentId }) => [service, parentId])).toEqual([
    ['first', workflow.spanId],
    ['rhythm', workflow.spanId],
  ]);
  expect([traceIds().size, workflow.began < steps[0].ended, workflow.ended > steps[1].began]).toEqual([1, true, true]);
});

describe('with an engine that is disabled', () => {
  // The preloaded line prints what the engine has loaded, as it exits.
  const report = `import { createRequire } from 'node:module';
    process.on('exit', () => console.log(Object.keys(createRequire(${JSON.stringify(`${ROOT}/`)}).cache).join(' ')))`;
  let engine: ServiceCopy;
  beforeAll(async () => {
    const NODE_OPTIONS = `--import=data:text/javascript,${encodeURIComponent(report)}`;
    engine = await startEngine({ ...on, OTEL_SDK_DISABLED: 'true', NODE_OPTIONS });
  });

  test.each(Object.keys(PROGRAMS))('%s loads and exports nothing unless it is asked to', async (language) => {
    for (const env of [{}, { ...on, OTEL_SDK_DISABLED: 'TRUE' }]) {
      expect([(await runProgram(language, env)).stdout, collector.bodies]).toEqual(['\n', []]);
    }
  });

  test.each(Object.keys(PROGRAMS))('%s names a setting that it cannot use, and works on', async (language) => {
    const { stderr } = await runProgram(language, { ...on, OTEL_EXPORTER_OTLP_PROTOCOL: 'pigeon' });
    expect(stderr).toContain('Tracing is off: OTEL_EXPORTER_OTLP_PROTOCOL must be one of http/protobuf');
  });

  test('the engine has loaded no OpenTelemetry SDK', async () => {
    await engine.stop();
    expect(engine.logs).toContain('run-tracer.js');
    // prom-client loads the API.
    expect([engine.logs.match(/@opentelemetry.(?!api\b)[\w-]+/), collector.bodies]).toEqual([null, []]);
  });

  test('OTLP can be JSON', async () => {
    await startEngine({ ...on, OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'http/json' });
    await (await stack.client.start('quick')).result();
    await eventually(() => Buffer.concat(collector.bodies).includes('"name":"workflow quick"'));
  });
});
