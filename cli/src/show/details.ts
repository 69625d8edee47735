import type { Handle, TimelineEntry } from '#sdk';
import { MOST_ENTRIES } from './report';

const hasDetails = ({ kind, status, attempts }: TimelineEntry) =>
  kind === 'request' || (kind === 'task' && status !== 'completed' && Boolean(attempts));

/** Adds requests' payloads and tasks' checkpoints. Payloads are read only from the first shown entry that may have some. */
export async function withDetails(handle: Handle, timeline: TimelineEntry[], all: boolean): Promise<TimelineEntry[]> {
  const since = timeline.slice(all ? 0 : -MOST_ENTRIES).find(hasDetails)?.at;
  if (!since) return timeline;
  const { timeline: detailed } = await handle.export({ allow: ['data', 'timeline'], since });
  return [...timeline.filter(({ at }) => at < since), ...detailed!.filter(({ at }) => at >= since)];
}
