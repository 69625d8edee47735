/** The parts that flows are made of. They use what `flows.ts` puts before them. */
import type { Dice } from './world/dice';

export const CONCURRENCY = { key: 'account', limit: 2 };
export const RATE = { key: 'api', limit: 3, per: 500 };

export interface GeneratedFlow {
  name: string;
  body: string;
  /** The signals that it cannot end without, and those that it may take. */
  needs: string[];
  takes: string[];
  /** The signals that it may take many of. */
  bursts: string[];
  /** What else clients can do with it. */
  offers: Set<'request' | 'query' | 'read'>;
}

type Stage = (dice: Dice, flow: GeneratedFlow) => string;

/** Only an abort or a timeout ends something that takes this long. */
const FOR_EVER_MS = 3_600_000;

const json = JSON.stringify;
export const times = <Item>(count: number, make: (index: number) => Item) =>
  Array.from({ length: count }, (_, i) => make(i));
const taskMs = (dice: Dice) => dice.pick([0, dice.between(1, 100), dice.between(100, 700)]);
const sleep = (ms: number) =>
  `{ const dueAt = Date.now() + ${ms}; await Timer.sleep(${ms}); note('slept', { dueAt }) }`;

function signalName(flow: GeneratedFlow, list: 'needs' | 'takes' | 'bursts'): string {
  const name = `${list}-${flow[list].length}`;
  flow[list].push(name);
  return json(name);
}

export const STAGES: Record<string, Stage> = {
  chain(dice) {
    const links = dice.some([() => `await work({ ms: ${taskMs(dice)} })`, () => sleep(dice.between(50, 700))]);
    return times(dice.between(1, 12), () => dice.pick(links)()).join('\n');
  },

  generator: (dice) => `class Batch {
      #left = ${json(times(dice.between(1, 5), () => taskMs(dice)))}
      async *[Symbol.asyncIterator]() { while (this.#left.length > 0) yield work({ ms: this.#left.pop() }) }
    }
    for await (const _ of new Batch()) {}`,

  fan: (dice) =>
    `await Promise.all(${json(times(dice.between(2, 12), () => ({ ms: taskMs(dice) })))}.map((args) => work(args)))`,

  /** The run fails, and is retried while the other tasks finish. */
  failingFan(dice) {
    const spanMs = dice.pick([20, 60, 700]);
    const all = times(dice.between(1, 20), (i) => ({
      ms: i === 0 ? 0 : dice.between(0, spanMs),
      failures: +(i === 0 || dice.oneIn(20)),
    }));
    return `await Promise.all(${json(all)}.map((args) => work(args)))`;
  },

  retries: (dice) =>
    `await work({ failures: 2 }, { retry: { maximumAttempts: 3, initialInterval: ${dice.between(1, 400)}, backoffCoefficient: 1 } })`,

  sleep: (dice) => sleep(dice.between(0, 1500)),

  timeout(dice) {
    const args = { ms: dice.pick([200, 400, 3000]), ignoresAbort: dice.oneIn(3) };
    const options = {
      timeout: dice.pick([700, 2000]),
      retry: dice.oneIn(2) && { maximumAttempts: 2, initialInterval: 50 },
    };
    return `await work(${json(args)}, ${json(options)}).catch(expecting('TimeoutError'))`;
  },

  atMostOnce(dice) {
    const calls = times(dice.between(1, 3), () => [
      { ms: dice.pick([50, 500, 2000, 5000]) },
      { redeliveries: 0, timeout: dice.pick([undefined, 700, 1500]) },
    ]);
    return `await Promise.all(${json(calls)}.map((call) => work(...call).catch(expecting('TimeoutError', 'WorkerLost'))))`;
  },

  race(dice) {
    const ms = dice.between(100, 1500);
    return `const salt = draw(), dueAt = Date.now() + ${ms}
      const winner = await Promise.race([work({ ms: ${taskMs(dice)} }, {}, salt), Timer.sleep(${ms})])
      if (winner !== 'task') note('outrun', { salt, dueAt })`;
  },

  wait: (_, flow) => `await take(${signalName(flow, 'needs')})`,

  timedWait: (dice, flow) => `await take(${signalName(flow, 'takes')}, ${dice.between(0, 2000)})`,

  children(dice) {
    const all = times(dice.between(1, 3), () => ({ ms: taskMs(dice), failures: +dice.oneIn(5) }));
    return `await Promise.all(${json(all)}.map(async (args) => {
        const salt = draw()
        const [got] = await Promise.all([Workflow.run('child', { args, salt }), take('from-child', 3000)])
        note('child', { salt, got })
      }))`;
  },

  /** It outlives its parent, and so may outlast the parent's retention. */
  orphan: (dice) => `Workflow.run('child', { args: { ms: ${dice.between(100, 1500)} } }).catch(() => {})`,

  limits(dice) {
    const options = () =>
      dice.pick([{ concurrency: CONCURRENCY }, { rateLimit: RATE }, { concurrency: CONCURRENCY, rateLimit: RATE }]);
    return `await Promise.all(${json(times(dice.between(1, 5), options))}.map((options) => work({ ms: 80 }, options)))`;
  },

  abort(dice) {
    const ms = dice.between(0, 800);
    const operation = dice.pick([
      `work({ ms: ${dice.pick([taskMs(dice), FOR_EVER_MS])} }, { signal }, salt)`,
      `Workflow.run('child', { args: { ms: ${dice.between(0, 1500)} }, salt }, { signal })`,
      `Timer.sleep(${FOR_EVER_MS}, { signal })`,
    ]);
    return `const salt = draw(), controller = new AbortController()
      const signal = ${dice.oneIn(2) ? `AbortSignal.timeout(${ms})` : 'controller.signal'}
      Timer.sleep(${ms}).then(() => controller.abort())
      await ${operation}.catch((error) => {
        if (error !== signal.reason) throw error
        note('aborted', { salt })
      })`;
  },

  totalTimeout(dice) {
    const calls = times(dice.between(1, 3), () => [
      { ms: dice.pick([50, 400, FOR_EVER_MS]), failures: dice.pick([0, 2]) },
      {
        totalTimeout: dice.between(1, 1500),
        retry: { maximumAttempts: 3, initialInterval: 300 },
        ...dice.pick([{}, { queue: 'unserved' }, { concurrency: CONCURRENCY }, { rateLimit: RATE }]),
      },
    ]);
    return `await Promise.all(${json(calls)}.map((call) => work(...call).catch(expecting('TimeoutError'))))`;
  },

  labels: (dice) => `const salt = draw(), labels = { salt: String(salt) }
    label({ a: 'first', b: String(link) })
    await Workflow.run('child', { args: { ms: ${taskMs(dice)} }, salt, labels }, { labels })
    label({ a: ${json(dice.pick([null, 'second']))} })`,
};

/** Those in which a flow is talked to, or talks. */
export const TALKING_STAGES: Record<string, Stage> = {
  handler(dice, flow) {
    const [name, wanted, timeout] = [signalName(flow, 'bursts'), dice.between(1, 8), dice.between(0, 2000)];
    return `let count = 0
      const off = Signal.on(${name}, async (payload) => {
        note('signal', { name: ${name}, payload })
        ${dice.oneIn(2) ? `await work({ ms: ${taskMs(dice)} })` : ''}
        count++
      })
      const dueAt = Date.now() + ${timeout}
      const isMet = await Workflow.until(() => count >= ${wanted}, { timeout: ${timeout} })
      note('until', { isMet, holds: count >= ${wanted}, dueAt })
      if (!isMet) note('expired', { name: ${name}, dueAt })
      ${dice.oneIn(2) ? 'off()' : ''}`;
  },

  requests(dice, flow) {
    flow.offers.add('request');
    return `Workflow.onRequest('ask', async ({ salt, ms, fails }) => {
        note('asked', { salt })
        if (ms) await work({ ms })
        note('answered', { salt, fails })
        if (fails) throw Object.assign(new Error('It was meant to fail.'), { name: 'Refused' })
        return link
      })
      ${sleep(dice.between(0, 1500))}`;
  },

  stream(dice, flow) {
    flow.offers.add('read');
    const all = times(dice.between(1, 3), () => ({
      steps: dice.between(1, 5),
      chunks: dice.between(1, 4),
      ms: dice.pick([0, 5, 200]),
      checkpoints: dice.oneIn(2),
      failures: dice.pick([0, 0, 1, 3]),
    }));
    return `await Promise.all(${json(all)}.map(async (args) => {
        emit()
        await work(args, { retry: { maximumAttempts: 3, initialInterval: 20 } })
        emit()
      }))`;
  },

  callback(dice) {
    const posts = times(dice.between(1, 3), () => dice.pick([0, dice.between(0, 1500)]));
    return `const salt = draw()
      const { url, result } = await Signal.callback({ timeout: ${dice.between(100, 1500)} })
      const [payload] = await Promise.all([result.catch(expecting('TimeoutError')), work({ url, posts: ${json(posts)} }, {}, salt)])
      note('called', { salt, payload })`;
  },
};

/** For the beginning of a flow. The handler changes the state, logs and starts a task, and none of that may last. */
export const query: Stage = (_, flow) => {
  flow.offers.add('query');
  return `Workflow.onQuery('link', () => {
      const seen = link
      try { note('queried'); work({}) } catch {}
      return seen
    })`;
};

/** For the end of a flow: it takes signals until none is left, with waits or with a handler. */
export const drain: Stage = (dice, flow) => {
  flow.bursts.push('item');
  const timeout = dice.pick([0, 30, 300]);
  const loop = dice.pick([
    `while (await take('item', ${timeout})) {}`,
    `let hasMore
    Signal.on('item', (payload) => { hasMore = true; note('signal', { name: 'item', payload }) })
    while (await Workflow.until(() => hasMore, { timeout: ${timeout} })) hasMore = false`,
  ]);
  const all = `${loop}\nnote('drained', { name: 'item' })`;
  return dice.oneIn(2) ? all : `if (await take('item', 1000)) { ${all} }`;
};
