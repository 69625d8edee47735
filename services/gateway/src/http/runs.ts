/** The answers about a run, which combine an RPC with a wait for the result. */
import { ExecutionStatus, type Result, type StartWorkflowResponse } from '#protocol';
import { answerHttp, type ErrorCode, type HttpCall, ServiceError } from '#service';
import type { Api } from './api';
import { messageOf, responseOf } from './messages';
import { type Members, toMembers } from './write-json';

/** The `output` of a run that has failed, or was cancelled, is shown as its `error`. */
function toRun(execution: Result): Members {
  const { output, ...members } = toMembers(messageOf(responseOf('getExecution').fields.execution), execution);
  return { ...members, [execution.status === ExecutionStatus.COMPLETED ? 'output' : 'error']: output };
}

const toOutcome = ({ id, status, output }: Result) => toRun({ id, status, output });

async function getExecution({ calls, methods }: Api, call: HttpCall, id: string): Promise<Result> {
  return (await answerHttp(calls, call, methods.getExecution, { id })).execution!;
}

async function unless<Value>(code: ErrorCode, answer: Promise<Value>): Promise<Value | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (error instanceof ServiceError && error.code === code) return undefined;
    throw error;
  }
}

/** Undefined if it has not ended in time. */
async function waitForResult({ calls, methods }: Api, call: HttpCall, id: string, waitMs: number) {
  return (await unless('DEADLINE_EXCEEDED', answerHttp(calls, call, methods.waitForResult, { id }, waitMs)))?.result;
}

export async function describeRun(api: Api, call: HttpCall, id: string, waitMs = 0): Promise<Members> {
  const result = waitMs > 0 ? await waitForResult(api, call, id, waitMs) : undefined;
  if (call.share) return toOutcome(result ?? (await getExecution(api, call, id)));
  return toRun(await getExecution(api, call, id));
}

export async function describeStarted(
  api: Api,
  call: HttpCall,
  started: StartWorkflowResponse,
  waitMs = 0,
): Promise<Members> {
  const { id, created, permanentId } = started;
  let outcome: Result = { id, status: ExecutionStatus.PENDING, output: '' };
  try {
    const result = waitMs > 0 ? await waitForResult(api, call, permanentId || id, waitMs) : undefined;
    if (waitMs > 0 || !created) outcome = result ?? (await getExecution(api, call, permanentId || id));
  } catch (error) {
    // The caller must learn of the run that it has started, or it may start a second.
    if (!created) throw error;
  }
  return { ...toOutcome(outcome), ...toMembers(responseOf('startWorkflow'), started) };
}
