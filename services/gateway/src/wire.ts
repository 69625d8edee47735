import { shownInputs } from '#common';
import { ExecutionStatus, ExecutionType } from '#protocol';
import type * as wire from '#protocol';
import type { ServiceError } from '#service';
import type { Execution, Status } from '#store';

export const STATUSES: Record<Status, ExecutionStatus> = {
  pending: ExecutionStatus.PENDING,
  running: ExecutionStatus.RUNNING,
  suspended: ExecutionStatus.SUSPENDED,
  completed: ExecutionStatus.COMPLETED,
  failed: ExecutionStatus.FAILED,
  cancelled: ExecutionStatus.CANCELLED,
};

export const toDate = (time: number | null): Date | undefined => (time === null ? undefined : new Date(time));

export function toExecution(execution: Execution): wire.Execution {
  const { id, name, queue, attempts } = execution;
  return {
    id,
    name,
    queue,
    attempts,
    type: execution.isTask ? ExecutionType.TASK : ExecutionType.WORKFLOW,
    status: STATUSES[execution.status],
    inputs: shownInputs(execution.inputs ?? ''),
    output: execution.output ?? '',
    checkpoint: execution.checkpoint ?? '',
    parentId: execution.parentId ?? '',
    version: execution.version ?? '',
    labels: execution.labels ?? {},
    paused: execution.paused ?? false,
    haltReason: execution.haltReason ?? '',
    createdAt: toDate(execution.createdAt),
    runAt: toDate(execution.runAt),
    startedAt: toDate(execution.startedAt),
    finishedAt: toDate(execution.finishedAt),
  };
}

export function toRefusal(id: string, error: ServiceError): wire.Refusal {
  const { code, details } = error.toStatus();
  return { id, code, message: details };
}
