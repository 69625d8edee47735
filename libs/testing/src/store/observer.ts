import type { Answer, FinalStatus, ProgressReport, Signal } from '#store';
import type { NewCallback } from './callbacks';

export interface TaskIdentity {
  id: string;
  runId: string;
  op: number;
  name: string;
  attempts: number;
}

/** Hears of what the store decides by itself. It must not write to the store. Outputs and errors are JSON. */
export interface StoreObserver {
  runEnded(run: { id: string; name: string }, status: FinalStatus, output: string): void;
  taskEnded(task: TaskIdentity, status: FinalStatus, output: string): void;
  taskRetrying(task: TaskIdentity, error: string): void;
  taskProgressed(task: TaskIdentity, progress: Pick<ProgressReport, 'chunks' | 'checkpoint'>): void;
  requestAnswered(request: Signal, answer: Answer): void;
  callbackOpened(callback: NewCallback): void;
  signalRefused(runId: string, op: number, error: string): void;
}
