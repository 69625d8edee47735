import type { Expression, Node, Position } from 'estree';
import { growthOf, JUMPS, Op, operandCount } from './opcodes';
import { FunctionCode, ProgramData } from './program';

/** Each jump repeats the code that leaves its blocks, so a program could be the square of its source in size. */
const MOST_EXITS = 1_000_000;

/** In instructions. They bound the time that a function's first call takes, and the memory of a program's translation. */
const LONGEST_FUNCTION = 2_000_000;
const LONGEST_PROGRAM = 4_000_000;

const STATIC = /^static(?:\s|\/\/.*|\/\*[^]*?\*\/)*/;

export class ProgramTooLarge extends Error {}

export interface Declaration {
  constant: boolean;
  /** For a parameter that `arguments` follows: the variable that holds that object, and the position in it. */
  argument?: { list: string; position: number };
}

export type Declarations = Map<string, Declaration>;

/** The tables that a program's functions share. */
export class Tables {
  readonly data: ProgramData = { source: '', strings: [], numbers: [], scopes: [], functions: [], keys: [], files: [] };
  /** The slots of each module's variables. */
  readonly modules: Map<string, number>[] = [];
  templateSites = 0;
  private exits = 0;
  private instructions = 0;
  private hiddenNames = 0;
  private readonly stringIndex = new Map<string, number>();

  string(text: string): number {
    let index = this.stringIndex.get(text);
    if (index === undefined) this.stringIndex.set(text, (index = this.data.strings.push(text) - 1));
    return index;
  }

  /** A name for a variable of the compiler's own, which hides no other. */
  hidden(hint: string): string {
    return `%${hint}${this.hiddenNames++}`;
  }

  /** `inFunction` is how many its function has with this one. */
  countInstruction(inFunction: number): void {
    if (++this.instructions <= LONGEST_PROGRAM && inFunction <= LONGEST_FUNCTION) return;
    throw new ProgramTooLarge('The flow is too large: it compiles to too many instructions.');
  }

  countExits(count: number): void {
    if ((this.exits += count) <= MOST_EXITS) return;
    throw new ProgramTooLarge('The flow is too large: too many of its jumps and returns leave deeply nested blocks.');
  }
}

/** The file that is being compiled. */
export class SourceUnit {
  private readonly lineStarts = [0];

  constructor(
    private readonly source: string,
    readonly imports: Map<string, Expression>,
    /** Its index in the program's `files`, unless it is the flow's own. */
    readonly file?: number,
    readonly isPackage = false,
  ) {
    for (const { index } of source.matchAll(/\n/g)) this.lineStarts.push(index + 1);
  }

  /** The text of a static method leaves out that word. */
  span(node: Node): [number, number] {
    const offset = ({ line, column }: Position) => (this.lineStarts[line - 1] ?? 0) + column;
    if (!node.loc) return [0, 0];
    const [start, end] = [offset(node.loc.start), offset(node.loc.end)];
    const isStatic = node.type === 'MethodDefinition' && node.static;
    return [start + (isStatic ? (STATIC.exec(this.source.slice(start, end))?.[0].length ?? 0) : 0), end];
  }
}

/** The variables that hold a private member. Methods and accessors stay in theirs, and objects get only the class's brand. */
export interface PrivateMember {
  /** The private name, or the brand. */
  key: string;
  method?: string;
  get?: string;
  set?: string;
}

/** What the code around a piece of code means for it, beyond its variables. */
export interface Context {
  unit: SourceUnit;
  isSloppy: boolean;
  /** The variable that holds the object from whose prototype `super` reads. */
  home?: string;
  /** In a constructor, the variable that holds the function that adds the fields. */
  fields?: string;
  privates?: { members: Map<string, PrivateMember>; outer: Context['privates'] };
}

export interface StaticScope {
  bindings: Map<string, Declaration & { slot: number }>;
  parent: StaticScope | undefined;
}

export class Label {
  address = -1;
  /** Of the stack on arriving, once a jump has told. */
  height: number | undefined = undefined;
  readonly uses: number[] = [];
}

/** Something that `break`, `continue` or `return` must undo, or may stop at, on its way out. */
export interface Region {
  /** Emits the code that undoes it, which runs with one value on top of the stack as it was at the region's start. */
  leave?(): void;
  /** `names` holds the empty name if a `break` or `continue` with no label may stop here. */
  stop?: { kind: 'break' | 'continue'; names: string[]; target: Label };
}

/** Writes the code of one function. */
export class Emitter {
  readonly regions: (Region & { height: number })[] = [];
  /** Of the stack, after the instructions so far. */
  height = 0;
  /** The scope that holds the function's `var`s, and those of them that stand for functions in its blocks. */
  hoisted: { scope: StaticScope | undefined; names: Set<string> } | undefined = undefined;
  private instructions = 0;

  constructor(
    readonly tables: Tables,
    readonly fn: FunctionCode,
    public scope: StaticScope | undefined,
    public context: Context,
  ) {}

  emit(op: Op, ...operands: (number | string)[]): void {
    if (operands.length !== operandCount(op)) throw new Error(`${Op[op]} takes ${operandCount(op)} operands.`);
    this.tables.countInstruction(++this.instructions);
    this.fn.code.push(op, ...operands.map((x) => (typeof x === 'string' ? this.tables.string(x) : x)));
    this.height += growthOf(op, operands[0] as number, this.tables.data.keys);
  }

  /** Lets runs share what the flow's statement has made so far, as the schema in `z.object({}).parse(Inputs)`. */
  offerCheckpoint(): void {
    const { data, modules } = this.tables;
    const isOnce = this.fn === data.functions[0] && this.regions.every(({ stop }) => !stop);
    if (isOnce && modules.length > 0) this.emit(Op.Checkpoint, 0);
  }

  /** Gives the node's position to the instructions that follow. */
  mark({ loc }: Node): void {
    const { positions, code } = this.fn;
    if (loc && (positions.at(-2) !== loc.start.line || positions.at(-1) !== loc.start.column + 1)) {
      positions.push(code.length, loc.start.line, loc.start.column + 1);
    }
  }

  /** Emits an instruction that may throw or wait, and so needs a position. */
  emitAt(node: Node, op: Op, ...operands: (number | string)[]): void {
    this.mark(node);
    this.emit(op, ...operands);
  }

  /** Copies the item that was on top when the stack had that height. */
  pick(height: number): void {
    this.emit(Op.Pick, this.height - height);
  }

  jump(op: Op, label = new Label()): Label {
    label.height = this.height + JUMPS.get(op)!;
    this.emit(op, label.address);
    label.uses.push(this.fn.code.length - 1);
    return label;
  }

  place(label = new Label()): Label {
    label.address = this.fn.code.length;
    this.height = label.height ?? this.height;
    for (const use of label.uses) this.fn.code[use] = label.address;
    return label;
  }

  within(region: Region, body: () => void): void {
    this.regions.push({ ...region, height: this.height });
    body();
    this.regions.pop();
  }

  inContext(changes: Partial<Context>, body: () => void): void {
    const { context } = this;
    this.context = { ...context, ...changes };
    body();
    this.context = context;
  }

  /** Compiles `body` in a new scope. A scope that declares nothing does not exist at run time. */
  scoped(declarations: Declarations, body: () => void): void {
    if (declarations.size === 0) return body();
    const bindings = new Map([...declarations].map(([name, declaration], slot) => [name, { ...declaration, slot }]));
    const parent = this.scope;
    this.scope = { bindings, parent };
    this.emit(Op.PushScope, this.tables.data.scopes.push([...bindings.keys()]) - 1);
    const leave = () => {
      this.emit(Op.PopScope);
      this.scope = parent;
    };
    this.within({ leave }, body);
    leave();
  }

  /** `outermost` skips the scopes inside that one. */
  resolve(name: string, outermost?: StaticScope): (Declaration & { hops: number; slot: number }) | undefined {
    for (let scope = this.scope, hops = 0; scope; scope = scope.parent, hops++) {
      const binding = outermost && scope !== outermost ? undefined : scope.bindings.get(name);
      if (binding) return { hops, ...binding };
    }
    return undefined;
  }

  /** Emits an instruction whose operands are the place of a declared variable. */
  emitOn(name: string, op: Op): void {
    const { hops, slot } = this.resolve(name)!;
    this.emit(op, hops, slot);
  }

  /** Pops the top of the stack into a declared variable. */
  initialise(name: string): void {
    this.emitOn(name, Op.Initialise);
  }

  /** Leaves the innermost regions until `remaining` are left. The value on top of the stack stays there. */
  unwind(remaining: number): void {
    this.tables.countExits(this.regions.length - remaining + this.height);
    const { scope } = this;
    for (const region of this.regions.slice(remaining).reverse()) {
      while (this.height > region.height + 1) this.emit(Op.Nip);
      region.leave?.();
    }
    this.scope = scope;
  }

  /** Returns the value on top of the stack. What follows is compiled as if it had been popped. */
  return(node: Node): void {
    const { height } = this;
    this.unwind(0);
    this.emitAt(node, Op.Return);
    this.height = height - 1;
  }

  /** Runs `body`; if it throws, runs `handler` with the exception on the stack. */
  guarded(body: () => void, handler: () => void): void {
    const caught = this.jump(Op.Try);
    this.within({ leave: () => this.emit(Op.EndTry) }, body);
    this.emit(Op.EndTry);
    const end = this.jump(Op.Jump);
    this.place(caught);
    handler();
    this.place(end);
  }
}

export function unsupported(node: { type: string }): never {
  throw new Error(`The compiler was given a ${node.type}, which the checks should have refused.`);
}
