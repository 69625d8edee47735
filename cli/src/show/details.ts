import type { Client, TimelineEntry } from '#sdk';

const MOST_CHECKPOINTS = 40;

const mayHaveCheckpoint = ({ kind, status, attempts }: TimelineEntry) =>
  kind === 'task' && status !== 'completed' && Boolean(attempts);

/** The timeline with its requests' payloads and its tasks' checkpoints. All payloads are read only if it has requests. */
export async function withDetails(client: Client, id: string, timeline: TimelineEntry[]): Promise<TimelineEntry[]> {
  if (timeline.some(({ kind }) => kind === 'request')) {
    return (await client.handle(id).export({ allow: ['data', 'timeline'] })).timeline!;
  }
  const tasks = new Set(timeline.filter(mayHaveCheckpoint).slice(-MOST_CHECKPOINTS));
  return Promise.all(
    timeline.map(async (entry) =>
      tasks.has(entry) ? { ...entry, checkpoint: (await client.handle(entry.id!).describe()).checkpoint } : entry,
    ),
  );
}
