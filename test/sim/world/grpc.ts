/** The part of grpc-js that Rhythm uses, over simulated wires. Messages are encoded and decoded as on a real one. */
import { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { Duplex } from 'node:stream';
import { connectivityState, Metadata, type MethodDefinition, type ServiceDefinition, status } from '@grpc/grpc-js';
import { here, type Process, type Scheduler } from './scheduler';
import { Wire } from './wire';

type Method = MethodDefinition<object, object>;
type Status = { code: status; details: string };
type Handler = (call: ServerCall, answer: (error: Status | null, response?: object) => void) => void;

const OK: Status = { code: status.OK, details: 'OK' };
const DROPPED: Status = { code: status.UNAVAILABLE, details: 'Connection dropped' };
const REFUSED: Status = { code: status.UNAVAILABLE, details: 'No connection established: ECONNREFUSED' };

const listening = new WeakMap<Scheduler, Set<Server>>();
const serversOf = (scheduler: Scheduler) =>
  listening.get(scheduler) ?? listening.set(scheduler, new Set()).get(scheduler)!;

class Server {
  readonly owner = here();
  readonly methods = new Map<string, { method: Method; handler: Handler }>();
  readonly calls = new Set<Exchange>();
  address = '';
  private onQuiet?: () => void;

  get isUp(): boolean {
    return this.owner.process.isAlive && serversOf(this.owner.scheduler).has(this);
  }

  addService(definition: ServiceDefinition, handlers: Record<string, Handler>): void {
    for (const [name, method] of Object.entries(definition)) {
      this.methods.set(method.path, { method, handler: handlers[name] });
    }
  }

  bindAsync(address: string, _credentials: unknown, done: (error: null, port: number) => void): void {
    this.address = address;
    serversOf(this.owner.scheduler).add(this);
    done(null, Number(address.split(':')[1]));
  }

  tryShutdown(done: () => void): void {
    serversOf(this.owner.scheduler).delete(this);
    this.onQuiet = done;
    this.forget();
  }

  forceShutdown(): void {
    for (const { wire } of this.calls) wire?.sever(this.owner.process, 0);
  }

  forget(call?: Exchange): void {
    this.calls.delete(call!);
    if (this.calls.size === 0) this.onQuiet?.();
  }
}

/** It emits 'cancelled' when it has ended, for any reason. */
class ServerCall extends Duplex {
  cancelled = false;
  request?: object;
  private status = OK;

  constructor(private readonly exchange: Exchange) {
    super({ objectMode: true });
    this.on('error', (error) => {
      this.status = error as unknown as Status;
      this.end();
    });
  }

  getPath = () => this.exchange.method.path;

  _read(): void {}

  _write(response: object, _encoding: string, done: () => void): void {
    this.exchange.respond(response);
    done();
  }

  _final(done: () => void): void {
    done();
    this.exchange.finish(this.status);
  }
}

/** One call, with both of its ends. */
class Exchange extends EventEmitter {
  readonly wire?: Wire;
  private readonly client = here();
  private readonly serverProcess!: Process;
  private serverCall?: ServerCall;
  private isClientDone = false;

  /** Emits 'response' for each message and then 'status', in the client's process. */
  constructor(
    readonly method: Method,
    private readonly server: Server | undefined,
  ) {
    super();
    const { scheduler, process } = this.client;
    if (!server) {
      scheduler.schedule(scheduler.now + scheduler.latency(), process, () => this.endClient(REFUSED));
      return;
    }
    this.serverProcess = server.owner.process;
    this.wire = new Wire(scheduler, [process, this.serverProcess], (at) =>
      at === process ? this.endClient(DROPPED) : this.endServer(),
    );
    server.calls.add(this);
    if (method.requestStream) this.toServer(() => this.begin());
  }

  request(message: object): void {
    const bytes = this.method.requestSerialize(message);
    this.toServer(() => {
      const request = this.server!.methods.get(this.method.path)!.method.requestDeserialize(bytes);
      this.note(this.client.process, this.serverProcess, request);
      if (this.method.requestStream) this.serverCall!.push(request);
      else this.begin(request);
    });
  }

  halfClose(): void {
    this.toServer(() => this.serverCall!.push(null));
  }

  cancel(code = status.CANCELLED): void {
    this.toServer(() => this.endServer());
    process.nextTick(() => this.endClient({ code, details: 'Cancelled on client' }));
  }

  respond(message: object): void {
    const bytes = this.method.responseSerialize(message);
    this.wire!.send(this.client.process, () => {
      if (this.isClientDone) return;
      const response = this.method.responseDeserialize(bytes);
      this.note(this.serverProcess, this.client.process, response);
      this.emit('response', response);
    });
  }

  finish(end: Status): void {
    if (this.serverCall!.cancelled) return;
    this.wire!.send(this.client.process, () => {
      this.wire!.release();
      this.endClient(end);
    });
    process.nextTick(() => this.endServer());
  }

  private toServer(deliver: () => void): void {
    if (!this.isClientDone) this.wire?.send(this.serverProcess, () => this.serverCall?.cancelled || deliver());
  }

  private begin(request?: object): void {
    const call = (this.serverCall = Object.assign(new ServerCall(this), { request, metadata: new Metadata() }));
    this.server!.methods.get(this.method.path)!.handler(call, (error, response) => {
      if (!error && !call.cancelled) this.respond(response!);
      this.finish(error ?? OK);
    });
  }

  private endServer(): void {
    const call = this.serverCall;
    this.server!.forget(this);
    if (!call || call.cancelled) return;
    call.cancelled = true;
    call.emit('cancelled');
    call.destroy();
  }

  private endClient({ code, details }: Status): void {
    if (this.isClientDone) return;
    this.isClientDone = true;
    const error = code === status.OK ? null : Object.assign(new Error(details), { code, details });
    this.emit('status', { code, details }, error);
  }

  private note(from: Process, to: Process, message: object): void {
    this.client.scheduler.note(`${from.name} > ${to.name}`, this.method.path.split('/')[2], () => message);
  }
}

class Client {
  private server?: Server;
  private isClosed = false;

  constructor(private readonly address: string) {}

  close(): void {
    this.isClosed = true;
  }

  getChannel() {
    return {
      getConnectivityState: () => (this.server?.isUp ? connectivityState.READY : connectivityState.TRANSIENT_FAILURE),
      watchConnectivityState: (_state: unknown, _deadline: unknown, changed: () => void) => setTimeout(changed, 100),
    };
  }

  unary(method: Method, request: object, { deadline }: { deadline: number }, done: (...answer: unknown[]) => void) {
    const exchange = this.open(method);
    const timer = setTimeout(() => exchange.cancel(status.DEADLINE_EXCEEDED), deadline - Date.now());
    let response: object;
    exchange.on('response', (message) => (response = message));
    exchange.on('status', (_end, error) => {
      clearTimeout(timer);
      done(error, response);
    });
    exchange.request(request);
    return { cancel: () => exchange.cancel() };
  }

  /** With a request, only the server streams. */
  stream(method: Method, request?: object) {
    const exchange = this.open(method);
    if (request) exchange.request(request);
    const call = new Duplex({
      objectMode: true,
      writable: !request,
      read() {},
      write(request, _encoding, done) {
        exchange.request(request);
        done();
      },
      final(done) {
        exchange.halfClose();
        done();
      },
    });
    exchange.on('response', (message) => call.push(message));
    exchange.on('status', (end, error) => {
      call.push(null);
      if (error) call.emit('error', error);
      call.emit('status', end);
    });
    return Object.assign(call, { cancel: () => exchange.cancel() });
  }

  /** The address `gateway:7400` stands for every server on `gateway-N:7400`. A client stays with one while it is up. */
  private open(method: Method): Exchange {
    if (this.isClosed) throw new Error('Channel has been shut down');
    const { scheduler } = here();
    if (!this.server?.isUp) {
      const found = [...serversOf(scheduler)].filter(
        ({ isUp, address }) => isUp && [address, address.replace(/-\d+:/, ':')].includes(this.address),
      );
      this.server = found.length > 0 ? scheduler.dice.pick(found) : undefined;
    }
    return new Exchange(method, this.server);
  }
}

function makeGenericClientConstructor(definition: ServiceDefinition) {
  class ServiceClient extends Client {}
  for (const [name, method] of Object.entries(definition)) {
    Object.assign(ServiceClient.prototype, {
      [name](this: Client, request: object, _metadata: unknown, options: { deadline: number }, done: () => void) {
        if (method.requestStream) return this.stream(method);
        return method.responseStream ? this.stream(method, request) : this.unary(method, request, options, done);
      },
    });
  }
  return ServiceClient;
}

/** Call it before the product is loaded. */
export function replaceGrpc(): void {
  const load = createRequire(__filename);
  const replace = (module: string, name: string, value: unknown) =>
    Object.defineProperty(load(module), name, { value });
  replace('@grpc/grpc-js', 'Server', Server);
  replace('@grpc/grpc-js', 'makeGenericClientConstructor', makeGenericClientConstructor);
  // Nothing here calls it, and it would be most of the time that a service takes to start.
  replace(
    '@grpc/reflection',
    'ReflectionService',
    class {
      addToServer() {}
    },
  );
}
