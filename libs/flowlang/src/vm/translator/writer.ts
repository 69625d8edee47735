/**
 * The text of one function for the host, as it is being written. It is made of fixed words and of numbers alone: whatever
 * a user wrote is a constant, which the text refers to by its index.
 *
 * The code is one `switch` on `pc`, with a case wherever a jump lands or the function may go on. It has these variables:
 * `s0`… for the stack, `v0`… for the scopes that are not on the heap, `c` for the innermost that is, `h` for the innermost
 * handler, `d` for its depth, and `t` and `u` to work with. `break out` leaves by the exit whose index `pc` holds,
 * or if that is negative for the address `~pc`.
 *
 * Cases keep the host from optimising across them. So the usual translation has none after calls, and a call that was put
 * aside goes on in a second one, the resumer, which hands back at the next turn of a loop. A part of a long function
 * has one short text, which can go on after any call, and which pauses to get to another part.
 */
import type { FunctionCode } from '../../compiler/program';
import type { Executable } from '../machine';
import type { Analysis, OpenScope, State } from './analysis';
import type { Exit, Landmarks } from './exits';
import type { Part } from './parts';

/** A higher stack is an array, which bounds what a call takes of the host's. */
const MAX_REGISTERS = 48;
/** Further constants are read from an array. */
const MAX_NAMED_CONSTANTS = 1000;

/** Where a variable is: an expression, and the scope to tell the journal of. */
export interface Variable {
  place: string;
  scope?: string;
  name: string;
}

export class Writer {
  readonly analysis: Analysis;
  readonly code: FunctionCode;
  readonly landmarks: Landmarks;
  readonly constants: unknown[] = [];
  readonly hasFastPaths: boolean;
  readonly hasRegisters: boolean;
  /** The instruction at hand: its state, and the address after it. */
  state!: State;
  next = 0;
  private readonly constantIndexes = new Map<unknown, number>();

  constructor(
    readonly executable: Executable,
    readonly index: number,
    readonly part: Part,
    private readonly isResumer: boolean,
  ) {
    this.code = executable.program.functions[index];
    this.analysis = part.analysis;
    this.landmarks = { index, code: this.code, exits: [], labels: new Map(), states: this.analysis.states };
    this.hasFastPaths = !isResumer && part.isWhole;
    this.hasRegisters = part.isWhole && this.analysis.maxHeight <= MAX_REGISTERS;
  }

  get constantNames(): string[] {
    return this.constants.slice(0, MAX_NAMED_CONSTANTS).map((_, index) => `k${index}`);
  }

  constant(value: unknown): string {
    const index = this.constantIndexes.get(value) ?? this.constants.push(value) - 1;
    this.constantIndexes.set(value, index);
    return index < MAX_NAMED_CONSTANTS ? `k${index}` : `K[${index}]`;
  }

  text(index: number): string {
    return this.constant(this.executable.program.strings[index]);
  }

  register(height: number): string {
    return this.hasRegisters ? `s${height}` : `S[${height}]`;
  }

  /** The item that has so many above it; -1 is where the next goes. */
  item(above: number): string {
    return this.register(this.state.height - 1 - above);
  }

  /** The top `count` items, lowest first. */
  items(count: number): string[] {
    return Array.from({ length: count }, (_, i) => this.item(count - 1 - i));
  }

  isInPart(address: number): boolean {
    const { addresses } = this.part;
    return address >= addresses[0] && address <= addresses.at(-1)!;
  }

  label(address: number): number {
    const { labels } = this.landmarks;
    return labels.get(address) ?? labels.set(address, labels.size).size - 1;
  }

  exit(reason: Exit['reason'], address: number, height: number, scope = this.state.scope): string {
    if ((reason !== 'call' || !this.hasFastPaths) && this.isInPart(address)) this.label(address);
    const index = this.landmarks.exits.push({ reason, address, height, variables: scope?.variables ?? 0 }) - 1;
    return `{ pc = ${index}; break out; }`;
  }

  jump(address: number): string {
    if (!this.isInPart(address)) return `{ pc = ${~address}; break out; }`;
    const { height } = this.analysis.states.get(address)!;
    const jump = `pc = ${this.label(address)}; continue;`;
    if (address >= this.next) return `{ ${jump} }`;
    const pause = this.exit('pause', address, height);
    return this.isResumer ? pause : `{ if (vm.steps >= vm.pause) ${pause} ${jump} }`;
  }

  /** Sets `pc` for a jump to the address that the expression gives. */
  aimAt(address: string): string {
    if (this.part.isWhole) return `pc = labelAt(landmarks, ${address});`;
    return `pc = landmarks.labels.get(t = ${address}) ?? ~t; if (pc < 0) break out;`;
  }

  /** Where a call that is part of an instruction goes on. */
  landing(address: number): string {
    return this.hasFastPaths ? '' : `\ncase ${this.label(address)}:`;
  }

  /** Before whatever may throw or call. */
  get site(): string {
    return `vm.site = ${this.executable.sites.of(this.index, this.next)};`;
  }

  /** Replaces the top `count` items by the result of a call that may be put aside. */
  result(count: number, call: string, address = this.next): string {
    const exit = this.exit('call', address, this.state.height - count);
    return `${this.site} if ((${this.item(count - 1)} = ${call}) === PENDING) ${exit}`;
  }

  /** `fast` is an `if` statement. */
  either(fast: string, slow: string): string {
    return this.hasFastPaths ? `${fast} else { ${slow} }` : slow;
  }

  variable(hops: number, slot: number): Variable {
    let links = 0;
    let scope: OpenScope | undefined = this.state.scope;
    for (; scope && hops > 0; scope = scope.parent, hops--) if (scope.isOnHeap) links++;
    if (scope && !scope.isOnHeap) {
      const name = this.constant(this.executable.program.scopes[scope.shape][slot]);
      return { place: `v${scope.variables - scope.size + slot}`, name };
    }
    links += hops;
    const holder = links > 4 ? `outerScope(c, ${links})` : `c${'.parent'.repeat(links)}`;
    return this.variableIn(holder, slot);
  }

  variableIn(holder: string, slot: number): Variable {
    return { place: `${holder}.slots[${slot}]`, scope: holder, name: `vm.program.scopes[${holder}.shape][${slot}]` };
  }
}
