import { checkName, parseTime } from '#common';
import { ExecutionStatus, type GatewayServiceService, type State, type TimelineEntry } from '#protocol';
import type { EntryView, StateView } from '#protocol/views';
import { isPackageFile } from '#protocol/wording';
import { type Methods, ServiceError, unary } from '#service';
import {
  type Database,
  type Execution,
  getExecution,
  listFiles,
  readFiles,
  readSource,
  readTimeline,
  retryRun,
  type TimelinePlace,
} from '#store';
import { invalid, notFound, readId } from '../requests';
import { STATUSES, toDate } from '../wire';
import { toEntry } from './entries';
import { explainRetry } from './retry-refusals';
import type { States } from './states';

const PAGE_ENTRIES = 2500;

export async function findExecution(db: Database, id: string): Promise<Execution> {
  const execution = await getExecution(db, readId(id));
  if (!execution) throw notFound(id);
  return execution;
}

function readPlace(cursor: string): TimelinePlace {
  const [at, part, n] = /^(\d{1,15})\.(\d)\.(\d{1,15})$/.exec(cursor)?.slice(1).map(Number) ?? [];
  if (at === undefined) throw invalid('cursor must be the next cursor of an earlier page.');
  return { at, part, n };
}

function toWireEntry(entry: EntryView): TimelineEntry {
  const {
    kind,
    name = '',
    id = '',
    line = 0,
    file = '',
    attempts = 0,
    message = '',
    error = '',
    inputs = '',
    output = '',
    checkpoint = '',
  } = entry;
  return {
    ...{ kind, name, id, line, file, attempts, error, inputs, output, checkpoint },
    message: message.toWellFormed(),
    status: entry.status ? STATUSES[entry.status] : ExecutionStatus.UNSPECIFIED,
    at: toDate(entry.at),
    startedAt: toDate(entry.startedAt ?? null),
    finishedAt: toDate(entry.finishedAt ?? null),
    dueAt: toDate(entry.dueAt ?? null),
  };
}

type Sources = Pick<State, 'source' | 'files'>;

const NO_SOURCES: Sources = { source: '', files: {} };

/** Of a package, only the files in which the run stands. */
async function readSources(db: Database, { name, version }: Execution, state: StateView): Promise<Sources> {
  const flow = version && (await readSource(db, name, version));
  if (!flow) return NO_SOURCES;
  const standsIn = new Set([state.failedFile, ...[...state.waitingOn, ...state.branches].map(({ file }) => file)]);
  const paths = (await listFiles(db, name, version)).filter((path) => !isPackageFile(path) || standsIn.has(path));
  const files = paths.length > 0 ? await readFiles(db, name, version, paths) : [];
  return { source: flow.source, files: Object.fromEntries(files.map(({ path, source }) => [path, source])) };
}

type Names = 'getState' | 'getTimeline' | 'retry';

export function inspectionMethods(db: Database, states: States): Pick<Methods<GatewayServiceService>, Names> {
  return {
    getState: unary('read-only', async ({ id, withSource }) => {
      const execution = await findExecution(db, id);
      const view = await states.read(execution);
      const { variables, waitingOn, branches, obstacles, retryable, ...rest } = view;
      const state = {
        variables: JSON.stringify(variables),
        waitingOn: waitingOn.map(({ id = '', file = '', dueAt = null, ...wait }) => ({
          ...wait,
          id,
          file,
          dueAt: toDate(dueAt),
        })),
        branches: branches.map(({ name, line, file = '', variables }) => ({
          name,
          line,
          file,
          variables: JSON.stringify(variables),
        })),
        obstacles: obstacles.map(({ until = null, ...obstacle }) => ({ ...obstacle, until: toDate(until) })),
        unreadable: rest.unreadable ?? '',
        failedLine: rest.failedLine ?? 0,
        failedFile: rest.failedFile ?? '',
        handlers: view.handlers.map(({ file = '', ...handler }) => ({ ...handler, file })),
        retryable,
        ...(withSource ? await readSources(db, execution, view) : NO_SOURCES),
      };
      return { state };
    }),

    getTimeline: unary('read-only', async ({ id, withPayloads, cursor, since }) => {
      const start = since ? { at: parseTime(since, 'since'), part: -1, n: 0 } : undefined;
      const after = cursor ? readPlace(cursor) : start;
      const page = await readTimeline(db, { id: readId(id), withPayloads, after, limit: PAGE_ENTRIES });
      const last = page.at(-1);
      if (!last) await findExecution(db, id);
      const nextCursor = last && last.total > page.length ? `${last.at}.${last.part}.${last.n}` : '';
      return { entries: page.map((row) => toWireEntry(toEntry(row))), nextCursor };
    }),

    retry: unary('client', async ({ id, idempotencyKey }) => {
      const key = idempotencyKey ? checkName(idempotencyKey, 'idempotencyKey') : undefined;
      const retried = await retryRun(db, readId(id), key);
      if (retried.outcome === 'unknown' && retried.about === id) throw notFound(id);
      const refusal = explainRetry(id, retried);
      if (refusal) throw new ServiceError('FAILED_PRECONDITION', refusal);
      return {};
    }),
  };
}
