import type { Answer, Signal } from '#store';
import type { StoreObserver } from './observer';
import { REFUSALS } from './refusals';

interface Request {
  signal: Signal;
  isTaken: boolean;
  answer?: Answer;
}

/** What becomes of requests, which reach their runs as signals. */
export class Requests {
  /** By run and key. */
  private readonly byRun = new Map<string, Map<string, Request>>();

  constructor(private readonly observer: StoreObserver) {}

  add(signal: Signal): void {
    const { workflowId, idempotencyKey } = signal;
    if (!this.byRun.has(workflowId)) this.byRun.set(workflowId, new Map());
    this.byRun.get(workflowId)!.set(idempotencyKey!, { signal, isTaken: false });
  }

  /** A signal that is no request changes nothing. */
  markTaken({ workflowId, idempotencyKey = '' }: Signal): void {
    const request = this.byRun.get(workflowId)?.get(idempotencyKey);
    if (request) request.isTaken = true;
  }

  answer(runId: string, key: string, answer: Answer): void {
    const request = this.byRun.get(runId)!.get(key)!;
    request.answer = answer;
    this.observer.requestAnswered(request.signal, answer);
  }

  answerTo(runId: string, key: string): Answer | undefined {
    return this.byRun.get(runId)?.get(key)?.answer;
  }

  /** For a run that has ended. */
  refuseUnanswered(runId: string): void {
    for (const [key, { answer }] of this.byRun.get(runId) ?? []) if (!answer) this.refuse(runId, key);
  }

  refuse(runId: string, key: string): void {
    const { isTaken } = this.byRun.get(runId)!.get(key)!;
    this.answer(runId, key, { ok: false, payload: REFUSALS.runEnded(isTaken) });
  }
}
