import { checkName, readFields } from '#common';
import { type Cron, type CronStatus, type ListCronsResponse, uuidV7 } from '#protocol';
import { checked, invalid } from '../errors';
import {
  decodeOptions,
  encodeTaskOptions,
  encodeWorkflowOptions,
  WORKFLOW_OPTIONS,
  type TaskOptions,
  type WorkflowOptions,
} from '../options';
import { encodePayload } from '../payload';
import type { Connection } from './connection';
import { decodeEnum, encodeEnum, encodeName } from './executions';
import type { Handle } from './handle';
import type { ReleaseCheck } from './release';

export interface CronDefinition {
  name: string;
  /** Five fields, six with seconds first, or a word such as `"@daily"`. */
  pattern: string;
  /** An IANA name. Default `"UTC"`. */
  timezone?: string;
  /** What a tick does while any execution of the schedule is unfinished. Default `"skip"`. */
  overlap?: 'skip' | 'queue' | 'allow';
  /** Which ticks are made up for after a time with no scheduler. Default `"latest"`. */
  missed?: 'latest' | 'all' | 'none';
  /** Exactly one of `workflow` and `task` names what to start. */
  workflow?: string;
  task?: string;
  inputs?: unknown;
  options?: WorkflowOptions | TaskOptions;
}

export interface CronSchedule extends CronDefinition {
  paused: boolean;
  /** Absent while paused, or if the pattern has no further tick. */
  nextAt?: Date;
  /** The execution that it started last. */
  lastId?: string;
}

export interface CronClient {
  /** Creates the schedule, or replaces the settings of the one with that name. */
  put(definition: CronDefinition): Promise<CronSchedule>;
  list(): Promise<CronSchedule[]>;
  pause(name: string): Promise<CronSchedule>;
  resume(name: string): Promise<CronSchedule>;
  /** Starts its workflow or task now, even if it is paused. */
  trigger(name: string): Promise<Handle>;
  /** False if there was no such schedule. */
  delete(name: string): Promise<boolean>;
}

const FIELDS = ['name', 'pattern', 'timezone', 'overlap', 'missed', 'workflow', 'task', 'inputs', 'options'] as const;
/** Accepted and left alone, so that a listed schedule can be changed and put back. */
const STATUS_FIELDS = ['paused', 'nextAt', 'lastId'] as const;

/** The `{}` that stands for the inputs of each listed schedule that has none, so that it is put back without any. */
const absentInputs = new WeakSet<object>();

function decodeInputs(json: string): unknown {
  if (json) return JSON.parse(json);
  const empty = {};
  absentInputs.add(empty);
  return empty;
}

function encodeInputs(inputs: unknown): string {
  const json = encodePayload(inputs, 'inputs');
  return json === '{}' && absentInputs.has(inputs as object) ? '' : json;
}

function encodeCron(definition: CronDefinition): Cron {
  const given = readFields(definition, 'The schedule', [...FIELDS, ...STATUS_FIELDS]);
  const isTask = given.task !== undefined;
  if (isTask === (given.workflow !== undefined)) throw invalid('A schedule needs either a workflow or a task.');
  const options = given.options ?? {};
  return {
    name: checkName(given.name, 'name'),
    pattern: checkName(
      typeof given.pattern === 'string' ? given.pattern.replace(/\s/g, ' ') : given.pattern,
      'pattern',
    ),
    timezone: encodeName(given.timezone, 'timezone'),
    overlap: encodeEnum('CRON_OVERLAP', ['skip', 'queue', 'allow'], given.overlap ?? 'skip', 'overlap'),
    missed: encodeEnum('CRON_MISSED', ['latest', 'all', 'none'], given.missed ?? 'latest', 'missed'),
    workflow: encodeName(given.workflow, 'workflow'),
    task: encodeName(given.task, 'task'),
    inputs: encodeInputs(definition.inputs),
    workflowOptions: isTask ? undefined : encodeWorkflowOptions(readFields(options, 'options', WORKFLOW_OPTIONS)),
    taskOptions: isTask ? encodeTaskOptions(options) : undefined,
  };
}

function decodeCron(status: CronStatus | undefined): CronSchedule {
  const { paused, nextAt, lastId } = status!;
  const cron = status!.cron!;
  return {
    name: cron.name,
    pattern: cron.pattern,
    timezone: cron.timezone || 'UTC',
    overlap: cron.overlap === 'CRON_OVERLAP_UNSPECIFIED' ? 'skip' : decodeEnum<'skip'>(cron.overlap),
    missed: cron.missed === 'CRON_MISSED_UNSPECIFIED' ? 'latest' : decodeEnum<'latest'>(cron.missed),
    ...(cron.task ? { task: cron.task } : { workflow: cron.workflow }),
    inputs: decodeInputs(cron.inputs),
    options: decodeOptions((cron.task ? cron.taskOptions : cron.workflowOptions) ?? {}),
    paused,
    nextAt,
    lastId: lastId || undefined,
  };
}

export function cronClient(connection: Connection, release: ReleaseCheck, handle: (id: string) => Handle): CronClient {
  const { stub } = connection;
  const named = (name: string) => checked(() => checkName(name, 'name'));
  const setPaused = async (name: string, paused: boolean) =>
    decodeCron((await connection.call(stub.setCronPaused, { name: named(name), paused })).status);
  return {
    async put(definition) {
      const cron = checked(() => encodeCron(definition));
      const option = cron.taskOptions?.totalTimeout ? 'totalTimeout' : undefined;
      return decodeCron((await release.guard(option, () => connection.call(stub.putCron, { cron }))).status);
    },
    async list() {
      const schedules: CronSchedule[] = [];
      let cursor = '';
      do {
        const page: ListCronsResponse = await connection.call(stub.listCrons, { cursor });
        schedules.push(...page.crons.map(decodeCron));
        cursor = page.nextCursor;
      } while (cursor);
      return schedules;
    },
    pause: (name) => setPaused(name, true),
    resume: (name) => setPaused(name, false),
    trigger: async (name) => handle((await connection.call(stub.triggerCron, { name: named(name), id: uuidV7() })).id),
    delete: async (name) => (await connection.call(stub.deleteCron, { name: named(name) })).deleted,
  };
}
