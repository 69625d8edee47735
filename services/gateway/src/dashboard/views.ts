/** What the dashboard reads. */
import { checkName, shownInputs, parseLabels } from '#common';
import { ExecutionType, ListExecutionsRequest } from '#protocol';
import type { DashboardViews, PayloadView } from '#protocol/views';
import { groupWaits } from '#protocol/wording';
import { ServiceError } from '#service';
import {
  type Database,
  databaseTime,
  findVersion,
  listCronSummaries,
  listFiles,
  type ListFilter,
  readBacklogs,
  readFiles,
  readFleet,
  readSource,
  readTimeline,
  readVersions,
  type Status,
  TIMELINE_SELECTIONS,
  workflowNames,
} from '#store';
import { listPage, readFilter } from '../execution-methods';
import { toEntry } from '../inspection/entries';
import { findExecution } from '../inspection/methods';
import type { States } from '../inspection/states';
import { invalid, readId } from '../requests';
import { STATUSES } from '../wire';

const TIMELINE_PAGE = 100;
const SHOWN_PAYLOAD = 100_000;
const SHOWN_MESSAGE = 5000;
const SHOWN_PREVIEW = 300;
const SHOWN_WAITS = 200;
const SHOWN_BRANCHES = 50;

/** A parameter of the address; empty if it is absent. */
export type Query = (name: string) => string;
export type Views = { [Name in keyof DashboardViews]: (query: Query) => Promise<DashboardViews[Name]> };

const toPayload = (json: string): PayloadView => ({ text: json.slice(0, SHOWN_PAYLOAD), length: json.length });

const toPreview = (json?: string) => (json && json.length > SHOWN_PREVIEW ? `${json.slice(0, SHOWN_PREVIEW)}…` : json);

function toError(json: string): { type: string; message: string } {
  const { type = 'Error', message = '' } = (JSON.parse(json) ?? {}) as Record<string, unknown>;
  return { type: String(type).slice(0, SHOWN_MESSAGE), message: String(message).slice(0, SHOWN_MESSAGE) };
}

/** `NAME=VALUE` looks for a label; anything else for a name, or the beginning of an id. */
function readSearch(text: string): Partial<ListFilter> {
  if (!text) return {};
  const [, name, value] = /^([^=]+)=([^=].*)$/s.exec(text) ?? [];
  return name
    ? { labels: parseLabels({ [name.trim()]: value.trim() }, 'labels') }
    : { search: readId(text, 'The search') };
}

function readRunFilter(query: Query): ListFilter {
  const request = ListExecutionsRequest.fromPartial({
    type: query('type') === 'task' ? ExecutionType.TASK : ExecutionType.WORKFLOW,
    statuses: query('status')
      ? query('status')
          .split(',')
          .map((word) => STATUSES[word as Status] ?? word)
      : [],
    name: query('name'),
    queue: query('queue'),
    parentId: query('parent'),
    cursor: query('cursor'),
  });
  return { ...readFilter(request), ...readSearch(query('q').trim()) };
}

/** The whole hash. One that is unknown stays as it is, and so matches nothing. */
async function readVersion(db: Database, name: string | undefined, given: string): Promise<string> {
  const { hash, refusal } = await findVersion(db, name, checkName(given, 'version'));
  if (refusal !== 'ambiguous-version') return hash ?? given;
  throw invalid(`The version ${JSON.stringify(given)} is ambiguous: several begin with it. Give more of the hash.`);
}

export function createViews(db: Database, states: States): Views {
  return {
    async system() {
      const { services } = await readFleet(db);
      return { services, workflows: await workflowNames(db), now: await databaseTime(db) };
    },

    async runs(query) {
      const filter = readRunFilter(query);
      if (query('version')) filter.version = await readVersion(db, filter.name, query('version'));
      return listPage(db, filter);
    },

    async run(query) {
      const found = await findExecution(db, query('id'));
      const { inputs, output, checkpoint, ...execution } = found;
      const state = await states.read(found);
      return {
        execution,
        inputs: toPayload(shownInputs(inputs!)),
        output: output ? toPayload(output) : undefined,
        checkpoint: checkpoint ? toPayload(checkpoint) : undefined,
        error: output && execution.status !== 'completed' ? toError(output) : undefined,
        state: { ...state, waitingOn: [], branches: state.branches.slice(0, SHOWN_BRANCHES) },
        waits: groupWaits(state.waitingOn).slice(0, SHOWN_WAITS),
      };
    },

    async timeline(query) {
      const only = TIMELINE_SELECTIONS.find((known) => known === (query('only') || 'all'));
      if (!only) throw invalid(`only must be one of ${TIMELINE_SELECTIONS.join(', ')}.`);
      if (!/^\d{0,9}$/.test(query('from'))) throw invalid('from must be a whole number.');
      const offset = Number(query('from'));
      const id = readId(query('id'));
      const page = await readTimeline(db, { id, only, offset, limit: TIMELINE_PAGE, preview: SHOWN_PREVIEW + 1 });
      const entries = page.map(toEntry).map(({ error, message, inputs, output, checkpoint, ...entry }) => ({
        ...entry,
        inputs: toPreview(inputs),
        output: toPreview(output),
        checkpoint: toPreview(checkpoint),
        message: message?.slice(0, SHOWN_MESSAGE),
        error: error ? toError(error) : undefined,
      }));
      return { entries, total: page[0]?.total ?? 0, pageSize: TIMELINE_PAGE };
    },

    async source(query) {
      const name = checkName(query('name'), 'name');
      const version = await readVersion(db, name, query('version'));
      const flow = await readSource(db, name, version);
      if (!flow) throw new ServiceError('NOT_FOUND', 'There is no such version.');
      const files = await listFiles(db, name, version);
      const file = query('file');
      if (!file) return { ...flow, file, files };
      if (!files.includes(file)) throw new ServiceError('NOT_FOUND', 'This version imports no such file.');
      const [{ source }] = await readFiles(db, name, version, [file]);
      return { language: 'js', source, file, files };
    },

    versions: () => readVersions(db),

    queues: async () => ({ backlogs: await readBacklogs(db), workers: (await readFleet(db)).workers }),

    schedules: () => listCronSummaries(db),
  };
}
