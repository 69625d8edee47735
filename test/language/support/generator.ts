/** Writes random programs that always end: loops are counted, and a function calls only those that came before it. */
import type { Random } from './random';

interface Context {
  depth: number;
  variables: string[];
  functions: string[];
  isAsync: boolean;
  isGenerator?: boolean;
  /** The `break` and `continue` statements that are allowed here. */
  jumps: string[];
  mayReturn: boolean;
}

const words = (text: string) => text.trim().split(/\s+/);

const LITERALS = words(
  `0 1 2 3 -1 -0 1.5 NaN 1e21 "" "a" "b" "1" "10" true false null undefined 2n [] [1,2,3] ({a:1,b:[2]})`,
);
const BINARY = words('+ + + - * / % ** & | ^ << >> >>> < <= > >= == != === !== && || ?? ,');
const ASSIGNMENTS = words('= = = += -= *= |= &&= ||= ??=');
const KEYS = words('a b 0 1');

/** In a template, each letter after `#` is filled in: see `Generator.fill`. */
const EXPRESSIONS = [
  ...words(`!#E -(#E) +(#E) ~#E typeof(#E) void(#E) (#E?#E:#E) (#V++) (--#V) \`<\${#E}|\${#E}>\` [#E,#E] [...#L,#E] [#E,,#E]
    (#E)?.a (#E)?.[#E]?.b (o[#K]) (o[#K]++) (delete(o[#K])) ({a:#E,[#K]:#E}) ({...#E,b:#E}) ((#K)in(o)) String(#E) Number(#E)
    note(#E) note(#E) note(#E) list.push(#E) list.pop() list.shift() map.get(#E) map.set(#E,#E).size map.delete(#E)
    #L.join(#K) #L.includes(#E) #L.slice(#E) #L.toSorted() #L.flat() Object.keys(#E??0) JSON.stringify(#L) cursor.next().value`),
  '(#V #A #E)',
  '(o[#K] #A #E)',
  '(list[#E & 3] #A #E)',
  '([#V, #V = #E] = #L)',
  '({ a: #V = #E, [#K]: o.b } = #E ?? o)',
  '({ valueOf: () => note(#S), toString: () => note("text") } #B #E)',
  '#L.map((item) => item #B #S)',
  '#L.reduce((sum, item) => sum #B note(item), #E)',
  '((x = #S, ...rest) => [x, rest])(...#L)',
  ...words(`(box.value) (box.bump(#E)) new(Box)(#E).value new(Crate)(#E).value Box.holds(#E) ((#E)instanceof(Box)) (o[mark])
    weak.get(o) weak.set(o,#E).has(list) steps.next(#E).value steps.return(#E).done [...#I] Reflect.get(box,"value")`),
  '(box.value #A #E)',
  '(o[mark] #A #E)',
  '([#V = #E, o.b] = #I)',
  '({ [Symbol.toPrimitive]: (hint) => note(hint) } #B #E)',
  '({ get a() { return note(#S) }, set a(given) { note(given) } }.a #A #E)',
  '(function () { return [this, arguments.length, ...arguments] }).call(#E, #E)',
  'new (class extends Box { [#E] = #S; static made = #S; bump(by) { return super.bump(by) #B #S } })(#E).bump(#E)',
  'Object.defineProperty(o, #K, { value: #E, enumerable: !#E }).a',
  ...Array<string>(8).fill('((#E) #B (#E))'),
];
const PROMISES = [
  ...words(
    'hop(#E) hop(#E) hop(#E) Promise.resolve(#E) Promise.reject(#E) #P.then(note) #P.catch(note) #P.then(note,note)',
  ),
  '#P.then(() => hop(#S))',
  '#P.finally(() => note(#S))',
  'Promise.all([#P, #P, #E])',
  'Promise.allSettled([#P, #P])',
  'Promise.race([#P, #P])',
  'stream.next(#E)',
  'stream.return(#P)',
  'Promise.all(#I)',
  'Promise.any([#P, #P])',
  'new Promise((resolve) => resolve(#Q))',
  'Promise.resolve({ then(resolve) { resolve(note(#S)) } })',
  'Promise.all(#L.map(async (item) => note([item, await #Q])))',
];

class Generator {
  private names = 0;

  constructor(private readonly random: Random) {}

  private fill(template: string, outer: Context): string {
    const { random } = this;
    const context = { ...outer, depth: outer.depth - 1 };
    const inCallback = { ...context, isAsync: false, isGenerator: false };
    const parts: Record<string, () => string> = {
      A: () => random.pick(ASSIGNMENTS),
      B: () => random.pick(BINARY.slice(0, /\((item|sum)|class/.test(template) ? -1 : undefined)),
      E: () => this.expression(context),
      I: () => this.iterable(context, false),
      K: () => JSON.stringify(random.pick(KEYS)),
      L: () => this.fill(random.pick(['[#E, #E]', '[#E]', 'list.slice(0, 3)', '[...map.keys()].slice(0, 3)']), context),
      P: () => this.promise(context),
      Q: () => this.promise(inCallback),
      S: () => this.expression(inCallback),
      V: () => random.pick(context.variables),
    };
    return template.replace(/#([A-Z])/g, (_, letter) => parts[letter]());
  }

  private expression(context: Context): string {
    const { random } = this;
    if (context.depth <= 0 || random.oneIn(6))
      return `(${random.pick(random.oneIn(2) ? context.variables : LITERALS)})`;
    if (context.isAsync && random.oneIn(4)) return `(await ${this.promise(context)})`;
    if (context.isGenerator && random.oneIn(5)) {
      return random.oneIn(3)
        ? `(yield* ${this.iterable({ ...context, depth: context.depth - 1 }, context.isAsync)})`
        : this.fill('(yield #E)', context);
    }
    if (context.functions.length > 0 && random.oneIn(6))
      return this.fill(`${random.pick(context.functions)}(#E)`, context);
    return `(${this.fill(random.pick(EXPRESSIONS), context)})`;
  }

  private promise(context: Context): string {
    if (context.depth <= 0) return this.fill('hop(#V)', context);
    if (this.random.oneIn(6)) return `(async () => ${this.body({ ...context, isAsync: true, isGenerator: false })})()`;
    return this.fill(this.random.pick(PROMISES), context);
  }

  private iterable(context: Context, isAsync: boolean): string {
    if (context.depth <= 0 || this.random.oneIn(2)) return this.fill('watched(#L)', context);
    const body = this.block({ ...context, isAsync, isGenerator: true, jumps: [], mayReturn: true }, 'yield #E;');
    return `(${isAsync ? 'async ' : ''}function* () ${body})()`;
  }

  private body(context: Context): string {
    return this.block({ ...context, jumps: [], mayReturn: true }, 'return #E;');
  }

  block(outer: Context, last = ''): string {
    const { variables, functions, depth } = outer;
    const context = { ...outer, depth: depth - 1, variables: [...variables], functions: [...functions] };
    const statements = Array.from({ length: 1 + this.random.below(3) }, () => this.statement(context));
    return `{\n${statements.join('\n')}\n${this.fill(last, context)}}`;
  }

  /** May add to the context's variables and functions. */
  statement(context: Context): string {
    const { random } = this;
    const name = `v${++this.names}`;
    const fill = (template: string) => this.fill(template, { ...context, depth: Math.min(context.depth + 1, 3) });
    const inner = (more: Partial<Context> = {}) => this.block({ ...context, ...more });
    const seeing = { variables: [...context.variables, name] };
    const jumps = [...context.jumps, 'break', 'continue', `break ${name}`, `continue ${name}`];
    const declare = (names: string[], text: string) => (names.push(name), text);
    const simple = [
      () => fill('print(#E);'),
      () => fill('#E;'),
      () => fill('#V #A #E;'),
      () => declare(context.variables, fill(`${random.pick(['let', 'var'])} ${name} = #E;`)),
      () => declare(context.variables, fill(`let [${name} = #E] = #L;`)),
      () => fill('later.push(() => [#V, #V]);'),
      () => fill('#P.then(note, note);'),
      () => fill(context.isAsync ? 'print(await #P);' : 'print(#V);'),
      () =>
        fill(`if (#E) ${random.pick(['throw #E', ...context.jumps, ...(context.mayReturn ? ['return #E'] : [])])};`),
    ];
    const compound = [
      () => `if (${fill('#E')}) ${inner()} else ${inner()}`,
      () => `${name}: for (let ${name} = 0, n = 0; n++ < 2; ${name}++) ${inner({ ...seeing, jumps })}`,
      () => `${name}: for (let ${name} of ${fill('#L')}) ${inner({ ...seeing, jumps })}`,
      () => `${name}: for (let ${name} in ${fill('{ a: #E, 1: 0 }')}) ${inner({ ...seeing, jumps })}`,
      () => `{ let n = 0; ${name}: do ${inner({ jumps })} while (n++ < 1); }`,
      () =>
        `${name}: for ${context.isAsync ? 'await' : ''} (let ${name} of ${fill('[#P, #E]')}) ${inner({ ...seeing, jumps })}`,
      () => `${name}: for (let ${name} of ${fill('#I')}) ${inner({ ...seeing, jumps })}`,
      () => {
        const source = this.iterable(context, context.isAsync);
        return `${name}: for ${context.isAsync ? 'await' : ''} (let ${name} of ${source}) ${inner({ ...seeing, jumps })}`;
      },
      () => fill('steps = #I;'),
      () =>
        `stream = (async function* () ${this.block({ ...context, isAsync: true, isGenerator: true, jumps: [] }, 'yield #E;')})();`,
      () => `${name}: ${inner({ jumps: [...context.jumps, `break ${name}`] })}`,
      () => {
        const arm = () => inner({ jumps: [...context.jumps, 'break'] });
        return `switch (${fill('#E')}) { case ${fill('#E')}: ${arm()} default: ${arm()} case 1: ${arm()} }`;
      },
      () => `try ${inner()} catch (caught) { let ${name} = note(plain(caught)); ${inner(seeing)} }`,
      () => `try ${inner()} finally ${inner()}`,
      () => `try ${inner()} catch ${inner()} finally ${inner()}`,
      () => {
        const isAsync = random.oneIn(2);
        const body = this.body({ ...context, variables: [...context.variables, 'given'], isAsync, isGenerator: false });
        return declare(context.functions, `${isAsync ? 'async ' : ''}function ${name}(given) ${body}`);
      },
    ];
    return random.pick(context.depth > 0 && !random.oneIn(3) ? compound : simple)();
  }
}

/** The texts of errors are not part of the language, so none may reach a value. */
const OPENING = `let a = 1, b = "b";
const o = { a: 1 }, list = [1, 2], map = new Map([[1, 2]]), cursor = map.keys(), later = [];
const plain = (value) => (value instanceof Error ? "error" : value);
const note = (value) => (print(value), plain(value));
class Box {
  #held;
  constructor(held) { this.#held = held }
  get value() { return note(this.#held) }
  set value(given) { this.#held = note(given) }
  bump(by) { return this.#held += by }
  static holds(value) { return value instanceof Object && #held in value }
}
class Crate extends Box { size = this.value; get value() { return [super.value, this.size] } }
function* watched(items) { try { for (const item of items) note(yield item) } finally { note("closed") } }
const box = new Box(1), mark = Symbol(), weak = new WeakMap();
let steps = watched([1, 2]), stream = (async function* () { yield* watched([hop(1), 2]) })();`;

export function generateProgram(random: Random): string {
  const generator = new Generator(random);
  const context = { depth: 3, variables: ['a', 'b'], functions: [], isAsync: true, jumps: [], mayReturn: false };
  const parts = Array.from({ length: 3 }, () => `try ${generator.block(context)} catch (caught) { print(caught); }`);
  return [OPENING, ...parts, 'await hop(); print(a, b, o, list, map, later.map((read) => read()));'].join('\n');
}
