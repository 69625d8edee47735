import type { Command, Host } from '#flowlang';
import type { BufferedSignal, OpOutcome, RunEvent, SignalQuery } from '#store';
import type { TimeShare } from './time-share';

export type Names = Pick<ReadonlySet<string>, 'size' | 'has' | 'keys'>;

/** What a step reads from the store, besides the run itself. A step writes nothing: its caller commits it. */
export interface StepReader {
  /** One page of a run's unconsumed signals of one name, oldest first. */
  bufferedSignals(query: SignalQuery): Promise<BufferedSignal[]>;
  /** The names of a run's unconsumed signals, if the store knows them for free. No other name is then read. */
  bufferedNames?(runId: string): Names;
  /** Whether an earlier step of the run has consumed a signal of this name. */
  hasConsumed(runId: string, name: string): Promise<boolean>;
  /** A run's events up to and including `seq`, oldest first. */
  eventsUpTo(runId: string, seq: number): Promise<RunEvent[]>;
  /** The recorded outcomes of these ops, oldest first. Only a retried run asks. */
  outcomes(runId: string, ops: number[]): Promise<OpOutcome[]>;
  /** The base of callback URLs, if a gateway has ever announced one. */
  publicUrl(): Promise<string | null>;
  /** The op that a run's latest retry went back to, and the error that had failed the run. */
  lastRetry(runId: string): Promise<{ op: number; error: { type: string } }>;
}

/** The store's time. */
export interface StepClock {
  now(): number;
  /** Tells the clock of a time that the store has already reached. */
  hasPassed(time: number): void;
}

/** Something that a flow did or was given during a step. */
export type Activity =
  | Command
  | { kind: 'received'; op: number; name: string; payload: string; isHandler: boolean }
  | { kind: 'expired'; op: number };

/** What all the steps of one engine share. */
export interface StepContext {
  reader: StepReader;
  clock: StepClock;
  host: Host;
  timeShare: TimeShare;
  /** Called in the order of execution. The step may still withdraw a command, or fail to commit. */
  observe?: (activity: Activity) => void;
}
