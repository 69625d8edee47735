/**
 * Runs SWC's type stripper on a thread of its own. It is WebAssembly that cannot be interrupted, and that stays
 * broken once a deeply nested source has overflowed its stack; a thread can be thrown away.
 */
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';

export type Stripped =
  | { kind: 'code'; code: string }
  /** Lines count from 1, columns from 0. */
  | {
      kind: 'refused';
      isValid: boolean;
      message: string;
      line: number;
      column: number;
      endLine: number;
      endColumn: number;
    }
  | { kind: 'crashed' }
  | { kind: 'slow' };

const THREAD = `
  const { port, answered, library } = require('node:worker_threads').workerData;
  port.on('message', (source) => {
    try {
      const { code } = require(library).transformSync(source, { mode: 'strip-only', module: true });
      port.postMessage({ kind: 'code', code });
    } catch (error) {
      const { code, message, startLine: line, startColumn: column, endLine, endColumn } = error;
      const refused = { kind: 'refused', isValid: code === 'UnsupportedSyntax', message, line, column, endLine, endColumn };
      port.postMessage(line ? refused : { kind: 'crashed' });
    }
    Atomics.store(answered, 0, 1);
    Atomics.notify(answered, 0);
  });`;

let thread: { worker: Worker; port: MessagePort; answered: Int32Array } | undefined;

function startThread(): NonNullable<typeof thread> {
  const { port1, port2 } = new MessageChannel();
  const answered = new Int32Array(new SharedArrayBuffer(4));
  const workerData = { port: port2, answered, library: require.resolve('@swc/wasm-typescript') };
  const worker = new Worker(THREAD, { eval: true, execArgv: [], workerData, transferList: [port2] });
  // A thread that dies gives no answer, which is reported as such.
  worker.on('error', () => {}).unref();
  return { worker, port: port1, answered };
}

/** The source with blanks in the place of its types. */
export function runStripper(source: string, timeoutMs: number): Stripped {
  const { worker, port, answered } = (thread ??= startThread());
  Atomics.store(answered, 0, 0);
  port.postMessage(source);
  const deadline = performance.now() + timeoutMs;
  // The wake-up of the last answer may come this late, so only the flag tells.
  while (Atomics.load(answered, 0) === 0 && performance.now() < deadline) {
    Atomics.wait(answered, 0, 0, deadline - performance.now());
  }
  const answer = Atomics.load(answered, 0) === 1 ? receiveMessageOnPort(port) : undefined;
  const stripped = (answer?.message as Stripped | undefined) ?? { kind: 'slow' };
  if (stripped.kind === 'crashed' || stripped.kind === 'slow') {
    thread = undefined;
    void worker.terminate();
  }
  return stripped;
}
