import type { Flow } from '../src';
import type { RunState } from '../src/orchestration/run-state';
import { IMAGE_EPOCH } from '../src/vm/image';
import { Cell, Lock } from '../src/vm/values';

/** What a cell holds besides its meaning: its place in a snapshot, caches, and the order of a collection's storage. */
const INCIDENTAL = new Set([
  'id',
  'epoch',
  'visited',
  'watchers',
  'watcher',
  'compiled',
  'cached',
  'entries',
  'first',
  'code',
]);

/** Oldest first. */
export const listenersOf = (flow: Flow) => [...flow.listeners().values()].flat().sort((a, b) => a.op - b.op);

function rootsOf(flow: Flow) {
  const { vm, operations } = (flow as never as { state: RunState }).state;
  const { main, templates, nextSerial, inputs } = vm;
  const { nextOp, open, waits } = operations;
  const live = [...waits.live].map(({ op }) => op).sort((a, b) => a - b);
  return { main, templates, nextSerial, nextOp, open, live, listeners: listenersOf(flow), inputs: inputs.value };
}

function membersOf(object): [string | symbol, unknown][] {
  if (object instanceof Map) return [...object].flat().map((item, i) => [`${i}`, item]);
  if (Array.isArray(object)) return [...Object.entries(object), ['length', object.length]];
  if (Object.prototype.toString.call(object) === '[object ArrayBuffer]')
    return [['bytes', Buffer.from(object).toString('hex')]];
  return Reflect.ownKeys(object).flatMap((key) =>
    object instanceof Cell && INCIDENTAL.has(key as string) ? [] : [[key, object[key]]],
  );
}

/** The fields of the image's cells that the run has changed, as it has them. */
function changesOf(flow: Flow) {
  const { vm } = (flow as never as { state: RunState }).state;
  vm.activate();
  return new Map(
    [...vm.journal.touched].filter(({ epoch }) => epoch === IMAGE_EPOCH).map((cell) => [cell, membersOf(cell)]),
  );
}

/**
 * Throws unless a restored flow is the same graph as the one in memory. It goes by the host's own fields rather than
 * by the layouts, so it finds a field that is not saved as well as a change that was not journalled.
 */
export function assertSameState(inMemory: Flow, restored: Flow): void {
  if (inMemory.outcome) return;
  const twins = new Map<unknown, unknown>();
  const queue: [unknown, unknown, string][] = [[rootsOf(inMemory), rootsOf(restored), 'flow']];
  const compareMembers = (ours, theirs, path: string) => {
    if (ours.length !== theirs.length) throw new Error(`The restored flow differs at ${path}.`);
    ours.forEach(([key, value], i) => {
      const at = `${path.slice(-200)}.${String(key)}`;
      queue.push([key, theirs[i][0], at], [value, theirs[i][1], at]);
    });
  };
  const [ourChanges, theirChanges] = [inMemory, restored].map(changesOf);
  for (const [cell, members] of ourChanges)
    compareMembers(members, theirChanges.get(cell) ?? membersOf(cell), `image${cell.id}`);
  for (const [a, b, path] of queue) {
    const differ = () => new Error(`The restored flow differs at ${path}.`);
    if (twins.has(a)) {
      if (twins.get(a) !== b) throw differ();
    } else if (typeof a === 'symbol' && typeof b === 'symbol' && a.description === b.description) twins.set(a, b);
    else if (typeof a !== 'object' || !a || typeof b !== 'object' || !b || isShared(a)) {
      if (!Object.is(a, b)) throw differ();
    } else {
      if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) throw differ();
      if (a instanceof Cell) twins.set(a, b);
      compareMembers(membersOf(a), membersOf(b), path);
    }
  }
}

const isShared = (object) => object instanceof Cell && (object.epoch === IMAGE_EPOCH || object['lock'] === Lock.Shared);
