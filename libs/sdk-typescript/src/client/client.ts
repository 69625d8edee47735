import { checkName, checkRunId, parseTime, readFields } from '#common';
import type { StartTaskRequest, StartWorkflowRequest } from '#protocol';
import { ENDPOINT_OPTIONS, GATEWAY, resolveEndpoint, type EndpointOptions } from '../endpoint';
import { checked } from '../errors';
import { parseWait, type Duration } from '../options';
import { currentTracing, flushSpans } from '../tracing';
import { Connection } from './connection';
import { cronClient, type CronClient } from './cron';
import { deploy, type Deployment, type FlowPath, type FlowSource } from './deploy';
import { checkId, decodeSummary, encodeList, encodeType, type ExecutionPage, type ListOptions } from './executions';
import { RemoteHandle, RemoteStartedHandle, type Handle, type SignalOptions, type StartedHandle } from './handle';
import { ReleaseCheck } from './release';
import { Starter } from './starter';
import {
  encodeSignal,
  encodeStart,
  encodeStartTask,
  newOptionOf,
  type ScheduleRequest,
  type SignalWithStartOptions,
  type Started,
  type StartOptions,
  type StartTaskOptions,
} from './starts';
import { Watcher } from './watcher';

export interface ClientOptions extends EndpointOptions {
  /** How long a request tries to reach a gateway that this client has never reached. Default `"3s"`. */
  connectTimeout?: Duration;
  /** How long a request is repeated while the gateway restarts, is overloaded or has no database. Default `"30s"`. */
  reconnectTimeout?: Duration;
}

export interface SignalRequest extends SignalOptions {
  workflowId: string;
  signalName: string;
  payload?: unknown;
}

/** Deploys flows, and starts, signals and controls runs, through the gateway at `RHYTHM_ADDRESS` by default. */
export class Client {
  readonly cron: CronClient;
  readonly #connection: Connection;
  readonly #release: ReleaseCheck;
  readonly #starter: Starter;
  readonly #watcher: Watcher;
  #closing?: Promise<void>;

  constructor(options: ClientOptions = {}) {
    this.#connection = checked(() => {
      const given = readFields(options, 'options', [...ENDPOINT_OPTIONS, 'connectTimeout', 'reconnectTimeout']);
      return new Connection(
        resolveEndpoint(given, GATEWAY),
        parseWait(given.connectTimeout ?? '3s', 'connectTimeout'),
        parseWait(given.reconnectTimeout ?? '30s', 'reconnectTimeout'),
      );
    });
    this.#release = new ReleaseCheck(this.#connection);
    this.#starter = new Starter(this.#connection);
    this.#watcher = new Watcher(this.#connection);
    this.cron = cronClient(this.#connection, this.#release, (id) => this.handle(id));
  }

  /** Compiles a flow and makes it the latest version of its name. Runs under way keep theirs. */
  deploy(flow: FlowSource | FlowPath): Promise<Deployment> {
    return deploy(this.#connection, flow);
  }

  /** Starts a run. Once this resolves, the run survives any crash. */
  async start<Output = unknown>(
    name: string,
    inputs?: unknown,
    options?: StartOptions,
  ): Promise<StartedHandle<Output>> {
    const request = checked(() => encodeStart(name, inputs, options));
    return this.#begin(request, options?.id, () => this.#starter.start(request));
  }

  /** Signals the unfinished run with this id, or starts it with the signal already recorded, in one transaction. */
  async signalWithStart<Output = unknown>(
    name: string,
    inputs: unknown,
    options: SignalWithStartOptions,
  ): Promise<StartedHandle<Output>> {
    const request = checked(() => {
      const { signal, ...rest } = options ?? {};
      checkRunId(rest.id, 'id');
      return { ...encodeStart(name, inputs, rest), signal: encodeSignal(signal) };
    });
    return this.#begin(request, request.id, () => this.#starter.start(request));
  }

  /** Starts a task outside any workflow. */
  async startTask<Output = unknown>(
    name: string,
    inputs?: unknown,
    options?: StartTaskOptions,
  ): Promise<StartedHandle<Output>> {
    const request = checked(() => encodeStartTask(name, inputs, options ?? {}));
    const send = () => this.#connection.call(this.#connection.stub.startTask, request);
    return this.#begin(request, options?.id, send);
  }

  /** Starts a workflow or task at a time; at once if that has passed. */
  async schedule<Output = unknown>(request: ScheduleRequest): Promise<StartedHandle<Output>> {
    const { execType, targetName, inputs, ...options } = request ?? {};
    const type = checked(() => {
      checkName(targetName, 'targetName');
      parseTime(options.runAt, 'runAt');
      return encodeType(execType, 'execType');
    });
    return type === 'EXECUTION_TYPE_TASK'
      ? this.startTask(targetName, inputs, options)
      : this.start(targetName, inputs, options);
  }

  /** Resolves once the signal is recorded, with its id. */
  async sendSignal(request: SignalRequest): Promise<{ id: string }> {
    const { workflowId, signalName, payload, ...options } = request ?? {};
    return this.handle(checked(() => checkId(workflowId, 'workflowId'))).signal(signalName, payload, options);
  }

  /** The run or task with this id. Nothing is asked of the server yet. */
  handle<Output = unknown>(id: string): Handle<Output> {
    checked(() => checkId(id, 'id'));
    return new RemoteHandle(id, this.#connection, this.#watcher);
  }

  async list(options: ListOptions = {}): Promise<ExecutionPage> {
    const request = checked(() => encodeList(options));
    const { executions, nextCursor } = await this.#connection.call(this.#connection.stub.listExecutions, request);
    return { executions: executions.map(decodeSummary), nextCursor: nextCursor || undefined };
  }

  /** Lets short calls finish, and rejects the long waits and the streams. An idle client need not be closed. */
  close(): Promise<void> {
    return (this.#closing ??= this.#connection.drain().then(() => {
      this.#starter.close();
      this.#watcher.close();
      this.#connection.stub.close();
      return flushSpans();
    }));
  }

  async #begin<Output>(
    request: StartWorkflowRequest | StartTaskRequest,
    givenId: string | undefined,
    send: () => Promise<Started>,
  ): Promise<StartedHandle<Output>> {
    const option = newOptionOf(request);
    const started = await this.#release.guard(option, () => currentTracing()?.start(request, send) ?? send());
    // During an upgrade, the start may reach an older gateway than the one that was asked.
    if (option === 'reuse' && !started.permanentId) throw this.#release.tooOld(option);
    // Only this start can have taken an id that the client made up, on a try whose reply was lost.
    started.created ||= givenId == null;
    return new RemoteStartedHandle(request.id, started, this.#connection, this.#watcher);
  }
}
