/** Generates flows. Each logs what it is given, and the log commits with its steps, so the checker can read it all. */
import type { Dice } from './world/dice';

export const CONCURRENCY = { key: 'account', limit: 2 };
export const RATE = { key: 'api', limit: 3, per: 500 };

export interface GeneratedFlow {
  name: string;
  body: string;
  /** The signals that it cannot end without, and those that it may take. */
  needs: string[];
  takes: string[];
}

/**
 * Each note links to the one before by a random number, so a step that is lost, repeated or from another history
 * breaks the chain. A salt tells one task or child from every other, also from one that had its id.
 */
const notes = (ballast: number) => `
  const draw = () => Math.floor(Math.random() * 1e12)
  const ballast = Array.from({ length: ${ballast} }, (_, i) => ({ i }))
  let link = 0
  function note(what, data) {
    const previous = link
    link = draw()
    if (ballast.length > 0) ballast[link % ballast.length] = { link }
    console.log(JSON.stringify({ what, previous, link, at: Date.now(), ...data }))
  }
`;

const prelude = (release: number) => `
  async function work(args, options, salt = draw()) {
    const got = await Task.run('work', { ...args, salt, link }, { redeliveries: 1000, ...options })
    note('result', { salt, got })
    return 'task'
  }
  const expecting = (...types) => (error) => {
    if (!types.includes(error.type)) throw error
  }
  async function take(name, timeout) {
    const dueAt = Date.now() + timeout
    const payload = await Signal.when(name, { timeout }).catch(expecting('TimeoutError'))
    note(payload === undefined ? 'expired' : 'signal', { name, payload, dueAt })
    return payload !== undefined
  }
  note('began', { release: ${release} })
`;

/** With `imports`, the notes' state is a module's, which all runs on an engine share until they change it. */
export function sourcesOf({ body }: GeneratedFlow, release: number, ballast: number, imports: boolean) {
  const own = `${prelude(release)}\n${body}\nreturn { link }`;
  if (!imports) return { source: notes(ballast) + own };
  return {
    source: `import { draw, link, note } from './notes.js'\n${own}`,
    files: { './notes.js': `${notes(ballast)}\nexport { draw, link, note }` },
  };
}

export const CHILD: GeneratedFlow = {
  name: 'child',
  body: `
    await Signal.send(Workflow.parentId, 'from-child', Inputs.salt).then(
      () => note('sent', { to: Workflow.parentId, payload: Inputs.salt }),
      expecting('NotFound', 'FailedPrecondition'))
    await work(Inputs.args)
    if (Inputs.args.ms % 2 === 0) await Timer.sleep(Inputs.args.ms)
    if (Inputs.salt) return { link, salt: Inputs.salt }`,
  needs: [],
  takes: [],
};

type Stage = (dice: Dice, flow: GeneratedFlow) => string;

const json = JSON.stringify;
const times = <Item>(count: number, make: (index: number) => Item) => Array.from({ length: count }, (_, i) => make(i));
const taskMs = (dice: Dice) => dice.pick([0, dice.between(1, 100), dice.between(100, 700)]);
const sleep = (ms: number) =>
  `{ const dueAt = Date.now() + ${ms}; await Timer.sleep(${ms}); note('slept', { dueAt }) }`;

function signalName(flow: GeneratedFlow, list: 'needs' | 'takes'): string {
  const name = `${list}-${flow[list].length}`;
  flow[list].push(name);
  return json(name);
}

const STAGES: Record<string, Stage> = {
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
};

export function generateFlows(dice: Dice): GeneratedFlow[] {
  const stages = [STAGES.chain, ...times(dice.between(1, 4), () => dice.pick(Object.values(STAGES)))];
  return times(dice.between(1, 2), (index) => {
    const flow: GeneratedFlow = { name: `flow-${index}`, body: '', needs: [], takes: [] };
    const parts = times(dice.between(1, 4), () => `{\n${dice.pick(stages)(dice, flow)}\n}`);
    if (dice.oneIn(4)) {
      flow.takes.push('item');
      const drain = `while (await take('item', ${dice.pick([0, 30, 300])})) {}; note('drained', { name: 'item' })`;
      parts.push(dice.oneIn(2) ? drain : `if (await take('item', 1000)) { ${drain} }`);
    }
    flow.body = parts.join('\n');
    return flow;
  });
}
