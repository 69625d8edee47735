/** Words that `rhythm show` and the dashboard share. */

const UNITS: [string, number][] = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
];

/** In at most two units, such as `45ms`, `1.5s` or `2d 3h`. */
export function formatSpan(ms: number): string {
  if (ms < 1000) return `${Math.max(0, Math.round(ms))}ms`;
  if (ms < 10_000) return `${Math.round(ms / 100) / 10}s`;
  const rounded = Math.round(ms / 1000) * 1000;
  const index = UNITS.findIndex(([, size]) => rounded >= size);
  const [unit, size] = UNITS[index];
  const [lesser, part] = UNITS[index + 1] ?? ['', Infinity];
  const rest = Math.floor((rounded % size) / part);
  return `${Math.floor(rounded / size)}${unit}${rest ? ` ${rest}${lesser}` : ''}`;
}

/** Such as `task charge` or `3 × timer`. */
export function describeWait({ kind, name, count }: { kind: string; name: string; count: number }): string {
  return `${count > 1 ? `${count} × ` : ''}${kind} ${name}`.trimEnd();
}

/** Such as `line 3`, or `lib/money.ts:3` in an imported file. */
export const describePlace = (line: number, file?: string) => (file ? `${file}:${line}` : `line ${line}`);

export const isPackageFile = (file = '') => file.split('/').includes('node_modules');

const waitWords = (completed: string) => ({ pending: 'waiting', completed, failed: 'timed out', cancelled: 'dropped' });

const STATUS_WORDS: Record<string, Record<string, string>> = {
  sleep: waitWords('over'),
  wait: waitWords('received'),
  condition: waitWords('met'),
  callback: waitWords('received'),
  request: { pending: 'waiting', completed: 'answered' },
};

/** Waits and requests have the statuses of an execution, which read better in their own terms. */
export const statusWord = (kind: string, status: string): string => STATUS_WORDS[kind]?.[status] ?? status;

/** Waits of one kind, name and line stand once, as the first of them with their number. */
export function groupWaits<Wait extends { kind: string; name: string; line: number; file?: string }>(
  waits: Wait[],
): (Wait & { count: number })[] {
  const groups = new Map<string, Wait & { count: number }>();
  for (const wait of waits) {
    const key = [wait.file, wait.line, wait.kind, wait.name].join('\n');
    if (!groups.has(key)) groups.set(key, { ...wait, count: 0 });
    groups.get(key)!.count++;
  }
  return [...groups.values()];
}

/** The failed attempt of a task that had no other says nothing that the task does not. */
export function withoutSoleAttempts<Entry extends { kind: string; id?: string; status?: string; attempts?: number }>(
  entries: Entry[],
): Entry[] {
  const once = entries.filter(({ kind, status, attempts }) => kind === 'task' && status === 'failed' && attempts === 1);
  const ids = new Set(once.map(({ id }) => id));
  return entries.filter(({ kind, id }) => kind !== 'attempt' || !ids.has(id));
}
