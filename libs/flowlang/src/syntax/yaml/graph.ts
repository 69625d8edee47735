/** The steps of a YAML flow and what each one needs. */
import { MAX_INT32 } from '#common';
import { type Problems, quote, type Span } from '../diagnostics';
import { suggest, suggestKey } from './advice';
import type { Entry, Value } from './document';

const COMMON_OPTIONS = ['queue', 'timeout', 'priority', 'concurrency'];

/** Each kind of step, with the options that it takes. */
export const KINDS = {
  task: [...COMMON_OPTIONS, 'retry', 'redeliveries', 'rateLimit', 'totalTimeout'],
  workflow: [...COMMON_OPTIONS, 'id', 'version', 'labels'],
  signal: ['timeout'],
  sleep: [] as string[],
};
export type Kind = keyof typeof KINDS;

const TOP_KEYS = ['$schema', 'name', 'description', 'steps', 'output'];
const STEP_KEYS = ['description', 'needs', 'if', 'forEach'];
const MOST_STEPS = 2000;

export const keysOf = (kind: Kind): string[] => [
  kind,
  ...(kind === 'task' || kind === 'workflow' ? ['with'] : []),
  ...STEP_KEYS,
  ...KINDS[kind],
];

export interface Step {
  id: string;
  key: Span;
  kind: Kind;
  fields: Map<string, Entry>;
  needs: (Span & { id: string })[];
}

export interface Graph {
  /** In the order of the file, also those that could not be read. */
  ids: string[];
  /** Each comes after those that it needs. */
  steps: Step[];
  output?: Entry;
  metadata: Record<string, unknown>;
}

function knownFields(entries: Entry[], known: string[], owner: string, problems: Problems): Map<string, Entry> {
  for (const { name, key } of entries) {
    if (known.includes(name) || problems.full) continue;
    problems.error(key, `${owner} has no key ${quote(name)}.`, suggestKey(name, known));
  }
  return new Map(entries.filter(({ name }) => known.includes(name)).map((entry) => [entry.name, entry]));
}

function readNeeds(value: Value | undefined, ids: Set<string>, problems: Problems): Step['needs'] {
  if (!value || (value.kind === 'scalar' && value.value === null)) return [];
  return (value.kind === 'list' ? value.items : [value]).flatMap((item) => {
    if (item.kind !== 'scalar' || item.text.includes('${{') || (item.text.includes(',') && !ids.has(item.text))) {
      problems.error(item, '`needs` takes the id of a step, or a list of them.', 'For example: needs: [pay, pack]');
    } else if (ids.has(item.text)) return [{ start: item.start, end: item.end, id: item.text }];
    else if (!problems.full) reportUnknownStep(item, item.text, [...ids], problems);
    return [];
  });
}

export function reportUnknownStep(at: Span, id: string, ids: string[], problems: Problems): void {
  problems.error(at, `There is no step ${quote(id)}.`, suggest(id, ids, 'The steps are'));
}

/** What the language's checks let pass: an empty option, which would silently not apply, and nested lists. */
function checkOption({ name, key, value }: Entry, problems: Problems): void {
  if (value.kind === 'map') for (const entry of value.entries) checkOption(entry, problems);
  else if (value.kind === 'scalar' && value.value === null) problems.error(key, `${quote(name)} has no value.`);
  else if (value.kind === 'list' && value.items.some(({ kind }) => kind !== 'scalar')) {
    problems.error(key, `${quote(name)} does not take a list of lists or mappings.`);
  }
}

/** `Infinity` is text to YAML, which spells the number `.inf`. Both mean the most attempts that a policy can hold. */
function readAttempts(entry: Entry): Entry {
  const { name, value } = entry;
  if (name !== 'maximumAttempts' || value.kind !== 'scalar') return entry;
  const isEndless = value.value === Infinity || value.value === 'Infinity';
  return isEndless ? { ...entry, value: { ...value, value: MAX_INT32 } } : entry;
}

function readText(entry: Entry | undefined, problems: Problems): string | undefined {
  if (!entry) return undefined;
  const { name, key, value } = entry;
  if (value.kind === 'scalar' && typeof value.value === 'string') return value.value;
  return void problems.error(key, `${quote(name)} must be text.`, 'Put quotes around it.');
}

function readStep({ name: id, key, value }: Entry, ids: Set<string>, problems: Problems): Step | undefined {
  const entries = value.kind === 'map' ? value.entries : [];
  const [first, second] = entries.filter(({ name }) => Object.hasOwn(KINDS, name));
  if (!first || second) {
    const anyKey = new Set((Object.keys(KINDS) as Kind[]).flatMap(keysOf));
    knownFields(entries, [...anyKey], 'A step', problems);
    const message = `The step ${quote(id)} must have exactly one of \`task\`, \`workflow\`, \`signal\` and \`sleep\`.`;
    return void problems.error(second?.key ?? key, message);
  }
  const kind = first.name as Kind;
  const fields = knownFields(entries, keysOf(kind), `A \`${kind}\` step`, problems);
  for (const option of KINDS[kind].flatMap((name) => fields.get(name) ?? [])) checkOption(option, problems);
  const retry = fields.get('retry');
  if (retry?.value.kind === 'map') {
    fields.set('retry', { ...retry, value: { ...retry.value, entries: retry.value.entries.map(readAttempts) } });
  }
  readText(fields.get('description'), problems);
  return { id, key, kind, fields, needs: readNeeds(fields.get('needs')?.value, ids, problems) };
}

/** Orders the steps, and reports each need that closes a cycle. */
function sortSteps(steps: Step[], problems: Problems): Step[] {
  const byId = new Map(steps.map((step) => [step.id, step]));
  const sorted = new Set<Step>();
  const trail = new Set<string>();
  const visit = (step: Step | undefined) => {
    if (!step || sorted.has(step)) return;
    trail.add(step.id);
    for (const need of step.needs) {
      if (!trail.has(need.id)) visit(byId.get(need.id));
      else if (!problems.full) {
        const cycle = [step.id, ...[...trail].slice([...trail].indexOf(need.id))];
        const shown = cycle.slice(0, 20).map(quote).join(' needs ');
        problems.error(need, `The steps form a cycle: ${shown}.`, 'Remove one of these needs.');
      }
    }
    trail.delete(step.id);
    sorted.add(step);
  };
  steps.forEach(visit);
  return [...sorted];
}

export function readGraph(root: Value, problems: Problems): Graph | undefined {
  // Keys that begin with x- are a place for anchors.
  const top = root.kind === 'map' ? root.entries.filter(({ name }) => !name.startsWith('x-')) : [];
  const fields = knownFields(top, TOP_KEYS, 'A flow', problems);
  const steps = fields.get('steps');
  if (steps?.value.kind !== 'map') {
    const message = 'A YAML flow needs `steps`, which maps an id to each step.';
    return void problems.error(steps?.key ?? root, message, 'For example: steps: { charge: { task: charge } }');
  }
  const { entries } = steps.value;
  if (entries.length > MOST_STEPS) {
    const message = `This is over the limit of ${MOST_STEPS} steps.`;
    return void problems.error(entries[MOST_STEPS].key, message, 'Repeat a step with `forEach`.');
  }
  const ids = new Set(entries.map(({ name }) => name));
  const metadata: Graph['metadata'] = {};
  for (const name of ['name', 'description']) {
    if (fields.has(name)) metadata[name] = readText(fields.get(name), problems);
  }
  readText(fields.get('$schema'), problems);
  const read = entries.flatMap((entry) => readStep(entry, ids, problems) ?? []);
  return { ids: [...ids], steps: sortSteps(read, problems), output: fields.get('output'), metadata };
}
