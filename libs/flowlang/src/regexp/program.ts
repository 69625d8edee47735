/** Compiles a pattern's tree to instructions. */
import type { CharacterSet } from './character-sets';
import type { ClassSet } from './class-sets';
import type { Meter } from './search';
import { Group, Pattern, PatternNode, Repeat, Single, UNBOUNDED } from './tree';

/**
 * Each comment gives the operands that follow in the code. A test is a character, or the complement of an index into
 * `sets`. Registers 2n and 2n + 1 hold the span of group n. An unrolled program ends with `Match`, and has none of the
 * instructions that are listed after it.
 */
export enum Op {
  /** test */
  Character,
  /** preferred address, other address */
  Split,
  /** address */
  Jump,
  /** register: sets it to the position */
  Save,
  /** assertion */
  Assert,
  /** first register, end register: forgets the captures of a loop's last round */
  Clear,
  /** register: begins a round that must not be empty */
  BeginRound,
  /** register: fails if the round was empty */
  EndRound,
  Match,
  /** test, count: reads so many characters */
  Exactly,
  /** test, count: reads up to so many characters, and skips the `GiveBack` that follows */
  UpTo,
  /** Reached by backtracking: returns a character that `UpTo` read */
  GiveBack,
  /** test: reads backward */
  CharacterBefore,
  /** index into `stringSets`, whether backward */
  Strings,
  /** index into `references`, whether backward, whether case is ignored */
  Backreference,
  /** register: sets it to zero */
  ResetCount,
  /** register of the count, min, max, whether greedy, address of the exit */
  Loop,
  /** address of the `Loop`: counts a round, whose start is in the register after the count */
  Again,
  /** register: saves the height of the stack in it, and the position in the next */
  BeginLook,
  /** register: returns to the position, and forgets the choices made since */
  AcceptLook,
  /** register: undoes all that was done since, and fails */
  RejectLook,
}

export interface Program {
  code: Int32Array;
  sets: CharacterSet[];
  stringSets: ClassSet[];
  /** What backreferences refer to: one group, or all that share a name, of which at most one takes part in a match. */
  references: number[][];
  /** The registers as a search begins. */
  registers: number[];
}

export function passes(test: number, character: number, sets: CharacterSet[], meter: Meter): boolean {
  return test >= 0 ? test === character : sets[~test].has(character, meter);
}

/** About how many instructions the node takes when unrolled. Infinite if it needs backtracking. */
export function unrolledSize(node: PatternNode): number {
  switch (node.type) {
    case 'character':
    case 'set':
    case 'assertion':
      return 1;
    case 'group':
      return node.options.flat().reduce((size, term) => size + unrolledSize(term), 2 * node.options.length);
    case 'repeat': {
      const copies = node.max < UNBOUNDED ? node.max : node.min + Number(node.bodyMayBeEmpty);
      return Math.max(copies, 1) * (unrolledSize(node.body) + 2);
    }
    default:
      return Infinity;
  }
}

class Compiler {
  readonly code: number[] = [];
  readonly sets: CharacterSet[] = [];
  readonly stringSets: ClassSet[] = [];
  readonly references: number[][] = [];
  registerCount: number;
  private readonly groupsByName = new Map<string | undefined, number[]>();

  constructor(
    { names }: Pattern,
    private readonly unrolls: boolean,
  ) {
    this.registerCount = 2 * (names.length + 1);
    for (const name of names) this.groupsByName.set(name, []);
    names.forEach((name, i) => this.groupsByName.get(name)!.push(i + 1));
  }

  /** Returns the address of the last word, so that a forward jump can be filled in by `land`. */
  emit(...words: number[]): number {
    return this.code.push(...words) - 1;
  }

  group({ options, captures, groupsBefore, backward }: Group): void {
    const start = 2 * (groupsBefore + 1);
    if (captures) this.emit(Op.Save, backward ? start + 1 : start);
    const exits: number[] = [];
    options.forEach((terms, i) => {
      const next = i < options.length - 1 ? this.split(true) : undefined;
      for (const term of backward ? terms.toReversed() : terms) this.node(term, backward);
      if (next === undefined) return;
      exits.push(this.emit(Op.Jump, 0));
      this.land(next);
    });
    for (const exit of exits) this.land(exit);
    if (captures) this.emit(Op.Save, backward ? start : start + 1);
  }

  private land(jump: number): void {
    this.code[jump] = this.code.length;
  }

  /** A choice between going on and jumping. Returns the jump. */
  private split(prefersGoingOn: boolean): number {
    const next = this.code.length + 3;
    return this.emit(Op.Split, next, next) - Number(!prefersGoingOn);
  }

  private allocate(count: number): number {
    return (this.registerCount += count) - count;
  }

  private test(node: Single): number {
    return node.type === 'character' ? node.character : ~(this.sets.push(node.set) - 1);
  }

  private node(node: PatternNode, backward: boolean): void {
    switch (node.type) {
      case 'character':
      case 'set':
        this.emit(backward ? Op.CharacterBefore : Op.Character, this.test(node));
        break;
      case 'strings':
        this.emit(Op.Strings, this.stringSets.push(node.set) - 1, Number(backward));
        break;
      case 'assertion':
        this.emit(Op.Assert, node.assertion);
        break;
      case 'backreference': {
        const groups = typeof node.group === 'string' ? this.groupsByName.get(node.group)! : [node.group];
        this.emit(Op.Backreference, this.references.push(groups) - 1, Number(backward), Number(node.ignoreCase));
        break;
      }
      case 'lookaround':
        return this.lookaround(node.body, node.negated);
      case 'group':
        return this.group(node);
      case 'repeat':
        return this.repeat(node, backward);
    }
  }

  private lookaround(body: Group, negated: boolean): void {
    const register = this.allocate(2);
    this.emit(Op.BeginLook, register);
    const exit = negated ? this.split(true) : undefined;
    this.group(body);
    this.emit(negated ? Op.RejectLook : Op.AcceptLook, register);
    if (exit !== undefined) this.land(exit);
  }

  private repeat(node: Repeat, backward: boolean): void {
    const { body, min, max, greedy, bodyMayBeEmpty } = node;
    const needsOneCopy = max <= 1 || (max === UNBOUNDED && min <= (bodyMayBeEmpty ? 0 : 1));
    if (!this.unrolls && greedy && !backward && (body.type === 'character' || body.type === 'set')) {
      const test = this.test(body);
      if (min === 1) this.emit(Op.Character, test);
      if (min > 1) this.emit(Op.Exactly, test, min);
      if (max > min) this.emit(Op.UpTo, test, max - min, Op.GiveBack);
    } else if (this.unrolls || needsOneCopy) this.unrolledLoop(node, backward);
    else this.countedLoop(node, backward);
  }

  private round({ body, max, groupsBefore, groupsAfter }: Repeat, backward: boolean): void {
    if (max > 1 && groupsAfter > groupsBefore) this.emit(Op.Clear, 2 * (groupsBefore + 1), 2 * (groupsAfter + 1));
    this.node(body, backward);
  }

  private optionalRound(node: Repeat, backward: boolean): void {
    if (!node.bodyMayBeEmpty) return this.round(node, backward);
    const register = this.allocate(1);
    this.emit(Op.BeginRound, register);
    this.round(node, backward);
    this.emit(Op.EndRound, register);
  }

  private unrolledLoop(node: Repeat, backward: boolean): void {
    const { min, max, greedy, bodyMayBeEmpty } = node;
    let lastRound = 0;
    for (let i = 0; i < min; i++) {
      lastRound = this.code.length;
      this.round(node, backward);
    }
    const exits: number[] = [];
    if (max < UNBOUNDED) {
      for (let i = min; i < max; i++) {
        exits.push(this.split(greedy));
        this.optionalRound(node, backward);
      }
    } else {
      if (min === 0 || bodyMayBeEmpty) {
        exits.push(this.split(greedy));
        lastRound = this.code.length;
        this.optionalRound(node, backward);
      }
      const again = this.split(!greedy);
      this.code[again] = lastRound;
    }
    for (const exit of exits) this.land(exit);
  }

  private countedLoop(node: Repeat, backward: boolean): void {
    const count = this.allocate(2);
    this.emit(Op.ResetCount, count);
    const loop = this.code.length;
    const exit = this.emit(Op.Loop, count, node.min, node.max, Number(node.greedy), 0);
    if (node.bodyMayBeEmpty) this.emit(Op.Save, count + 1);
    this.round(node, backward);
    this.emit(Op.Again, loop);
    this.land(exit);
  }
}

/** With `unrolls`, a repeat's body is written out once for each round. The pattern's `unrolledSize` must allow that. */
export function compileProgram(pattern: Pattern, unrolls: boolean): Program {
  const compiler = new Compiler(pattern, unrolls);
  compiler.group(pattern.root);
  compiler.emit(Op.Match);
  const { code, sets, stringSets, references, registerCount } = compiler;
  const registers = new Array<number>(registerCount).fill(-1);
  return { code: new Int32Array(code), sets, stringSets, references, registers };
}
