/**
 * What the gateway knows of an execution, as plain JSON with times in epoch milliseconds. It is how the gateway and its
 * own dashboard speak, and no public contract: inspection.proto is that, and describes the fields.
 */

export type StatusWord = 'pending' | 'running' | 'suspended' | 'completed' | 'failed' | 'cancelled';
export type Variables = Record<string, unknown>;

export interface WaitView {
  kind: string;
  name: string;
  line: number;
  file?: string;
  dueAt?: number;
  id?: string;
}

export interface ObstacleView {
  reason: string;
  message: string;
  id: string;
  until?: number;
}

export interface HandlerView {
  kind: 'signal' | 'request' | 'query';
  name: string;
  line: number;
  file?: string;
}

export interface StateView {
  variables: Variables;
  waitingOn: WaitView[];
  handlers: HandlerView[];
  branches: { name: string; line: number; file?: string; variables: Variables }[];
  unreadable?: string;
  obstacles: ObstacleView[];
  failedLine?: number;
  failedFile?: string;
  retryable: boolean;
  /** Why a failed run is not. */
  retryRefusal?: string;
  /** It has been cancelled, and is cleaning up. */
  cancelling: boolean;
}

export interface EntryView {
  kind: string;
  at: number;
  name?: string;
  id?: string;
  line?: number;
  file?: string;
  status?: StatusWord;
  attempts?: number;
  startedAt?: number;
  finishedAt?: number;
  dueAt?: number;
  message?: string;
  /** These four are JSON text. */
  error?: string;
  inputs?: string;
  output?: string;
  checkpoint?: string;
}

export interface ErrorView {
  type: string;
  message: string;
}

/** Of a request's payload and result, and of a checkpoint, it has the beginning. It has no other payloads. */
export type ChartEntry = Omit<EntryView, 'error'> & { error?: ErrorView };

export interface ExecutionView {
  id: string;
  isTask: boolean;
  name: string;
  queue: string;
  status: StatusWord;
  version: string | null;
  parentId: string | null;
  attempts: number;
  labels: Record<string, string> | null;
  paused: boolean | null;
  createdAt: number;
  startedAt: number | null;
  finishedAt: number | null;
}

/** JSON text, of which only the beginning is there if it is large. */
export interface PayloadView {
  text: string;
  length: number;
}

export interface VersionView {
  name: string;
  version: string;
  language: string;
  isLatest: boolean;
  createdAt: number;
  unfinished: number;
  completed: number;
  failed: number;
  cancelled: number;
}

export interface BacklogView {
  queue: string;
  name: string;
  ready: number;
  running: number;
  /** By a concurrency or rate limit. */
  limited: number;
  /** Scheduled, or between two attempts. */
  delayed: number;
  /** When the oldest ready task was created. */
  oldestAt: number | null;
}

export interface WorkerView {
  name: string;
  queue: string;
  tasks: string[];
  slots: number;
  busy: number;
}

export interface ScheduleView {
  name: string;
  pattern: string;
  timezone: string;
  overlap: string;
  target: string;
  isTask: boolean;
  paused: boolean;
  nextAt: number | null;
  lastId: string | null;
}

/** The answer to each `GET api/NAME` of the dashboard. */
export interface DashboardViews {
  system: { now: number; services: string[]; workflows: string[] };
  runs: { executions: ExecutionView[]; nextCursor: string };
  run: {
    execution: ExecutionView;
    inputs: PayloadView;
    output?: PayloadView;
    /** The latest of a task that has not completed. */
    checkpoint?: PayloadView;
    error?: ErrorView;
    state: StateView;
    /** In place of the state's: those of one kind, name and line stand once. */
    waits: (WaitView & { count: number })[];
  };
  timeline: { entries: ChartEntry[]; total: number; pageSize: number };
  /** The text of `file`, or of the flow if that is empty, and the paths of all that the version imports. */
  source: { language: string; source: string; file: string; files: string[] };
  versions: VersionView[];
  queues: { backlogs: BacklogView[]; workers: WorkerView[] };
  schedules: ScheduleView[];
}
