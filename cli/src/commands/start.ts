import { parseDuration, parseTime } from '#common';
import type { Client, Execution, StartedHandle } from '#sdk';
import { UsageError } from '../errors';
import { executionOptions, parseLabels, type ExecutionFlags } from '../flags';
import { note, print, printJson } from '../output';
import { readPayload, readSignal } from '../payloads';
import { printResult, withClient, type RemoteFlags } from '../remote';

interface StartFlags extends RemoteFlags, ExecutionFlags {
  input?: string;
  id?: string;
  reuse?: boolean;
  idempotencyKey?: string;
  label?: string[];
  task?: boolean;
  wait?: boolean;
  signal?: string[];
}

function describeJoin(
  { id, type, status, finishedAt }: Execution,
  signalName: string | undefined,
  reuse = false,
): string {
  const known = `the ${type === 'task' ? 'task' : 'run'} ${id} exists already, with the status ${status}`;
  if (signalName !== undefined) return `Sent ${signalName}, and started nothing: ${known}.`;
  const canReuse = finishedAt && type === 'workflow' && !reuse;
  return `Started nothing: ${known}. For a new one, give another --id${canReuse ? ', or add --reuse' : ''}.`;
}

export async function start(name: string, flags: StartFlags, runAt?: Date): Promise<void> {
  const { id, task = false, reuse, idempotencyKey } = flags;
  if (reuse && (task || !id)) throw new UsageError('--reuse needs a workflow and its --id.');
  if (idempotencyKey !== undefined && !reuse) throw new UsageError('--idempotency-key needs --reuse.');
  if (flags.signal !== undefined && (task || !id)) throw new UsageError('--signal needs a workflow and its --id.');
  const [signalFlag, another] = flags.signal ?? [];
  if (another !== undefined) throw new UsageError('--signal may be given only once. Send more with "rhythm signal".');
  const options = { ...executionOptions(flags, task), id, runAt, labels: parseLabels(flags.label) };
  const inputs = await readPayload(flags.input, '--input');
  const signal = signalFlag === undefined ? undefined : await readSignal(signalFlag);
  const begin = (client: Client): Promise<StartedHandle> => {
    if (task) return client.startTask(name, inputs, options);
    if (signal === undefined) return client.start(name, inputs, { ...options, reuse, idempotencyKey });
    return client.signalWithStart(name, inputs, { ...options, id: id!, reuse, signal: { ...signal, idempotencyKey } });
  };
  await withClient(flags, async (client) => {
    const handle = await begin(client);
    const joined = handle.created ? undefined : await handle.describe();
    if (joined) note(describeJoin(joined, signal?.name, reuse));
    else if (flags.wait) note(`Started ${handle.id}.`);
    // An execution that was joined keeps its own time.
    const dueAt = runAt && (joined ? (joined.runAt ?? joined.createdAt) : runAt);
    if (flags.wait) await printResult(handle);
    else if (flags.json) printJson({ id: handle.id, created: handle.created, runAt: dueAt });
    else print(handle.id);
  });
}

export function schedule(name: string, flags: StartFlags & { at?: string; in?: string }): Promise<void> {
  if ((flags.at === undefined) === (flags.in === undefined)) {
    throw new UsageError('Say when with either --at TIME or --in DURATION.');
  }
  const time = flags.at === undefined ? Date.now() + parseDuration(flags.in, '--in') : parseTime(flags.at, '--at');
  return start(name, flags, new Date(time));
}
