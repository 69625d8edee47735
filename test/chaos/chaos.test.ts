import type { Row } from '../support/database';
import { check } from './checker';
import type { Fault } from './faults';
import { CRON_NAME, type History } from './history';
import { runChaos } from './run';

const FAULTS: Fault[] = [
  { action: 'lose-reply', target: 'engine', copy: 0, ms: 0 },
  { action: 'freeze', target: 'worker', copy: 0, ms: 2500 },
  { action: 'kill', target: 'gateway', copy: 0, ms: 0 },
  { action: 'lose-reply', target: 'worker-host', copy: 0, ms: 0 },
  { action: 'stall', target: 'worker-host', copy: 1, ms: 2500 },
  { action: 'kill', target: 'engine', copy: 1, ms: 0 },
  { action: 'lose-reply', target: 'gateway', copy: 1, ms: 0 },
  { action: 'kill', target: 'worker', copy: 1, ms: 0 },
  { action: 'freeze', target: 'engine', copy: 0, ms: 2500 },
  { action: 'kill', target: 'scheduler', copy: 0, ms: 0 },
  { action: 'cut', target: 'front', copy: 2, ms: 600 },
  { action: 'kill', target: 'worker-host', copy: 0, ms: 0 },
  { action: 'crash', target: 'postgres', copy: 0, ms: 0 },
];

let history: History;
let lostReplies: number;
beforeAll(async () => {
  ({ history, lostReplies } = await runChaos({ seed: 'short', runs: 390, faults: FAULTS, gapMs: 300 }));
}, 300_000);

test('every promise holds through kills, freezes, cuts, lost replies and a crash of Postgres', () => {
  expect(check(history)).toEqual([]);
  expect(lostReplies).toBeGreaterThan(0);
  expect(history.orders.filter(({ heard }) => heard)).toHaveLength(390);
});

const run = ({ executions }: History, prefix: string): Row =>
  executions.find(({ id, type }) => type === 'workflow' && id.startsWith(prefix))!;
const task = ({ executions }: History): Row => executions.find(({ id }) => /^chain-\d+#/.test(id))!;
const letter = ({ signals }: History): Row => signals.find((row) => row.signal_name === 'letter')!;
const remove = <Item>(items: Item[], item: Item) => items.splice(items.indexOf(item), 1);
const overlap = ({ deliveries }: History, key: string) =>
  deliveries.filter(({ args }) => args[key]).forEach((delivery) => Object.assign(delivery, { began: 0, ended: 1 }));

test.each<[string, string, (history: History) => unknown]>([
  ['a lost run', 'runs', (h) => remove(h.executions, run(h, 'race'))],
  ['a wrong output', 'runs', (h) => run(h, 'fan').output.value++],
  ['a task started twice', 'runs', (h) => h.executions.push({ ...task(h), id: 'twin' })],
  ['a step taken twice', 'steps', (h) => (h.deliveries[0].args.drawn = 2)],
  ['a second accepted result', 'results', (h) => (run(h, 'chain').output.receipts[0].nonce = 'other')],
  ['a stale result', 'results', (h) => task(h).attempts++],
  ['a lost signal', 'signals', (h) => remove(h.signals, letter(h))],
  ['a signal recorded twice', 'signals', (h) => h.signals.push(letter(h))],
  ['a signal consumed twice', 'signals', (h) => run(h, 'inbox').output.taken.push(1)],
  ['too many tasks at once', 'limits', (h) => overlap(h, 'taskKey')],
  ['too many runs at once', 'limits', (h) => overlap(h, 'runKey')],
  ['too high a rate', 'limits', (h) => h.ratedAttempts.fill(0)],
  ['missing ticks', 'cron', (h) => (h.executions = h.executions.filter(({ id }) => !id.startsWith(CRON_NAME)))],
  ['a slot that stays taken', 'leftovers', (h) => (h.leftovers._slots = 1)],
  ['a service that died', 'availability', (h) => h.deaths.push('engine 1')],
])('the checker finds %s', (_, rule, spoil) => {
  const spoilt = JSON.parse(JSON.stringify(history));
  spoil(spoilt);
  expect(check(spoilt).map((violation) => violation.rule)).toContain(rule);
});
