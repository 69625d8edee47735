import { setTimeout as sleep } from 'node:timers/promises';
import { permanentId } from '#common';
import { withoutSoleAttempts } from '#protocol/wording';
import type { Client } from '#sdk';
import { Failure } from '../errors';
import { print, printJson } from '../output';
import { withClient, type RemoteFlags } from '../remote';
import { Changes } from '../show/changes';
import { withDetails } from '../show/details';
import { describeEnd, report } from '../show/report';

const POLL_MS = 300;

interface ShowFlags extends RemoteFlags {
  follow?: boolean;
  all?: boolean;
}

async function showRun(client: Client, id: string, { json, follow, all = false }: ShowFlags): Promise<void> {
  let handle = client.handle(id);
  if (json && !follow) return printJson(await handle.export());
  const changes = new Changes();
  let createdAt: number | undefined;
  for (let isFirst = true; ; isFirst = false) {
    const began = performance.now();
    const execution = await handle.describe();
    createdAt ??= +execution.createdAt;
    if (execution.type === 'workflow' && +execution.createdAt !== createdAt) {
      // The run has ended, and another has reused its id.
      handle = client.handle(permanentId(id, createdAt));
      continue;
    }
    const { state, timeline: entries } = await handle.export({ allow: ['state', 'timeline'] });
    const news = changes.since(state!, json ? entries! : withoutSoleAttempts(entries!));
    if (json) for (const { event } of news) print(JSON.stringify(event));
    else if (isFirst)
      print(report(execution, state!, withoutSoleAttempts(await withDetails(handle, entries!, all)), all));
    else for (const { text } of news) print(text);
    if (!follow) return;

    if (execution.finishedAt) {
      const { status, output } = execution;
      if (json) print(JSON.stringify({ status, output }));
      else if (!isFirst) print(describeEnd(execution, state!, all));
      if (status === 'completed') return;
      throw new Failure();
    }
    // A long timeline is read less often, so that following it takes a small share of the server.
    await sleep(Math.max(POLL_MS, 5 * (performance.now() - began)));
  }
}

export function show(id: string, flags: ShowFlags): Promise<void> {
  return withClient(flags, (client) => showRun(client, id, flags));
}
