import { DEFAULT_LIMITS, type Limits } from '#common';
import { compile, formatDiagnostic, loadProgram, restoreFlow, startFlow } from '../src';
import type { Command, Flow, Host, Language, Program, RunContext } from '../src';
import { assertSameState, listenersOf } from './same-state';

export const START = Date.UTC(2030, 0, 1);

/** Makes a state large enough to be saved in deltas. */
export const BALLAST = 'const ballast = Array.from({ length: 1500 }, (_, i) => i);';

export function programOf(source: string, language?: Language, files: Record<string, string> = {}): Program {
  const given = Object.entries(files).map(([path, text]) => ({ path, source: text }));
  const { program, diagnostics } = compile({ name: 'test', source, language, files: given });
  if (!program) throw new Error(diagnostics.map((diagnostic) => formatDiagnostic(diagnostic)).join('\n'));
  return loadProgram(program);
}

export interface Settings {
  inputs?: unknown;
  language?: Language;
  files?: Record<string, string>;
  limits?: Partial<Limits>;
  /** Whether to go on from the snapshot at a suspension, rather than from memory. By default always. */
  restores?: () => boolean;
  slice?: number;
}

/** Plays the host of one run by hand, and saves the run at every suspension. */
export class Driver {
  readonly program: Program;
  readonly context: RunContext;
  readonly host: Host;
  readonly commands: Command[] = [];
  flow: Flow;
  pieces: string[] = [];
  /** The length of all pieces so far. */
  written = 0;
  now = START;

  constructor(
    source: string | Program,
    private readonly settings: Settings = {},
  ) {
    const { inputs = {}, language, files, limits } = settings;
    this.program = typeof source === 'string' ? programOf(source, language, files) : source;
    const json = typeof inputs === 'string' ? inputs : JSON.stringify(inputs);
    this.context = { id: 'run-1', name: 'test', version: 'v1', parentId: null, inputs: json };
    this.host = {
      now: () => this.now,
      random: () => 0.5,
      uuid: () => 'uuid',
      limits: { ...DEFAULT_LIMITS, ...limits },
    };
    this.flow = startFlow(this.program, this.context, this.host);
    this.advance();
  }

  get status() {
    return this.flow.outcome?.status ?? 'suspended';
  }

  get output() {
    return this.flow.outcome && JSON.parse(this.flow.outcome.output);
  }

  get listening(): string[] {
    return listenersOf(this.flow).map(({ name }) => name);
  }

  get tasks(): string[] {
    return this.commands.flatMap((command) => (command.kind === 'task' ? [command.name] : []));
  }

  advance(): this {
    const { restores = () => true, slice = 1_000_000 } = this.settings;
    while (!this.flow.run(slice));
    for (const command of this.flow.takeCommands()) this.commands.push(command);
    const piece = this.flow.save();
    if (!piece) return this;
    if (piece.base) this.pieces = [];
    this.pieces.push(Buffer.from(piece.data).toString());
    this.written += piece.data.length;
    if (!restores()) return this;
    const restored = restoreFlow(this.program, this.context, this.host, this.pieces);
    assertSameState(this.flow, restored);
    this.flow = restored;
    return this;
  }

  /** Answers an op, or the oldest one with that name. */
  answer(which: number | string, ok: boolean, json: string): this {
    const op = typeof which === 'number' ? which : this.flow.pending().find(({ name }) => name === which)?.op;
    if (!this.flow.settle(op ?? 0, ok, json)) throw new Error(`${which} is not pending.`);
    return this.advance();
  }

  complete(which: number | string, result: unknown = null): this {
    return this.answer(which, true, JSON.stringify(result));
  }

  fail(which: number | string, error: unknown): this {
    return this.answer(which, false, JSON.stringify(error));
  }

  signal(name: string, payload: unknown = null): this {
    return this.complete(this.flow.listeners().get(name)![0].op, payload);
  }

  expire(op: number): this {
    if (!this.flow.expire(op)) throw new Error(`${op} is not pending.`);
    return this.advance();
  }

  cancel(): this {
    this.flow.cancel();
    return this.advance();
  }

  /** Answers every task, oldest first, with its own arguments; the task "fail" fails with them. */
  echo(): this {
    for (const command of this.commands) {
      if (command.kind !== 'task' || !this.flow.settle(command.op, command.name !== 'fail', command.inputs)) continue;
      this.advance();
    }
    return this;
  }
}
