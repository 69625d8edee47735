import { LRUCache } from 'lru-cache';
import { originalId } from '#common';
import type { Inspection } from '#flowlang/types';
import type { InspectResponse } from '#protocol/internal';
import type { StateView } from '#protocol/views';
import { ServiceError } from '#service';
import {
  bufferedSignalNames,
  type Database,
  type Execution,
  foreseeRetry,
  readFleet,
  readHolds,
  readStanding,
} from '#store';
import type { AskEngine } from '../engine-calls';
import { readFailedPlace } from './failed-place';
import { findMisnamedSignals, findObstacles } from './obstacles';
import { explainRetry } from './retry-refusals';

const CACHED_CHARACTERS = 8_000_000;
const NOTHING: Inspection = { variables: {}, waitingOn: [], handlers: [], branches: [] };

function readInspection(json: string | undefined, isOver = false): Inspection {
  // An engine of 0.1.0 lists no handlers.
  const found: Inspection = { ...NOTHING, ...(json && JSON.parse(json)) };
  return isOver ? { ...NOTHING, handlers: found.handlers.filter(({ kind }) => kind === 'query') } : found;
}

/** Reads where executions stand. */
export class States {
  /** A page that is left open asks again and again, and the engine should restore a snapshot only when it is new. */
  private readonly answers = new LRUCache<string, InspectResponse>({
    maxSize: CACHED_CHARACTERS,
    sizeCalculation: ({ inspection }, key) => inspection.length + key.length + 100,
  });

  constructor(
    private readonly db: Database,
    private readonly ask: AskEngine,
  ) {}

  async read(execution: Execution): Promise<StateView> {
    const { db } = this;
    const { id, isTask, status } = execution;
    const standing = isTask ? undefined : await readStanding(db, id);
    const { inspection, problem } = standing?.stamp ? await this.inspect(id, standing.stamp) : ({} as InspectResponse);
    const { variables, waitingOn, handlers, branches } = readInspection(inspection, standing?.isOver);
    const isFailedRun = status === 'failed' && !isTask;
    const retryRefusal = isFailedRun ? explainRetry(id, await foreseeRetry(db, id)) : undefined;
    const failed = isFailedRun ? await readFailedPlace(db, execution) : undefined;
    const state: StateView = {
      variables,
      waitingOn: [],
      handlers,
      branches,
      unreadable: problem || undefined,
      obstacles: [],
      failedLine: failed?.line,
      failedFile: failed?.file,
      retryable: isFailedRun && !retryRefusal,
      retryRefusal,
      cancelling: standing?.cancelling ?? false,
    };
    if (execution.finishedAt !== null) return state;

    // The engine may have read a later snapshot than `standing` saw, with children that were started in between.
    const children = waitingOn.some(({ kind }) => kind === 'workflow') ? (await readStanding(db, id))?.children : null;
    state.waitingOn = waitingOn.map(({ op, ...wait }) => {
      const isExecution = wait.kind === 'task' || wait.kind === 'workflow';
      return isExecution ? { ...wait, id: children?.[op] ?? `${originalId(id)}#${op}` } : wait;
    });
    state.obstacles = findObstacles(execution, await readHolds(db, id), await readFleet(db));
    const wanted = [...state.waitingOn, ...handlers];
    if (wanted.some(({ kind }) => kind === 'signal')) {
      state.obstacles.push(...findMisnamedSignals(id, wanted, await bufferedSignalNames(db, id)));
    }
    return state;
  }

  private async inspect(id: string, stamp: string): Promise<InspectResponse> {
    const key = `${stamp} ${id}`;
    try {
      const answer =
        this.answers.get(key) ??
        (await this.ask<InspectResponse>((client, ...rest) => client.inspect({ id }, ...rest)));
      if (answer.inspection) this.answers.set(key, answer);
      return answer;
    } catch (error) {
      // That no engine runs is the very thing that somebody who asks may need to hear.
      if (error instanceof ServiceError) return { inspection: '', problem: error.message };
      throw error;
    }
  }
}
