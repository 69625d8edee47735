/** The text that each instruction becomes. */
import { Op } from '../../compiler/opcodes';
import { globals } from '../realm';
import { CELL_BYTES } from '../sizes';
import * as property from './property-templates';
import type { Variable, Writer } from './writer';

/** Takes the instruction's operands. */
type Template = (w: Writer, a: number, b: number) => string;

const push = (w: Writer, value: string | number) => `${w.item(-1)} = ${value};`;
const pushing =
  (value: string): Template =>
  (w) =>
    push(w, value);

const callOn = (w: Writer, name: string, count: number, ...more: (string | number | boolean)[]) =>
  `${name}(${['vm', ...w.items(count), ...more].join(', ')})`;

/** The ways to hand the top `count` items to a function of the runtime. */
const plain =
  (name: string, count: number): Template =>
  (w) =>
    `${w.site} ${w.item(count - 1)} = ${callOn(w, name, count)};`;
const effect =
  (name: string, count: number): Template =>
  (w) =>
    `${w.site} ${callOn(w, name, count)};`;
const now =
  (name: string, count: number): Template =>
  (w) =>
    w.result(count, callOn(w, name, count));
const run = (w: Writer, name: string, count: number, ...more: (string | boolean)[]) =>
  w.result(count, `runNow(vm, ${callOn(w, name, count, ...more)}, ${w.items(count).join(', ')})`);
const routine =
  (name: string, count: number): Template =>
  (w) =>
    run(w, name, count);

const requireSet = (w: Writer, value: string, { name }: Variable) =>
  `if (${value} === UNSET) { ${w.site} deadZone(vm, ${name}); }`;

const load = (w: Writer, variable: Variable) => requireSet(w, `(${w.item(-1)} = ${variable.place})`, variable);

function store(w: Writer, { place, scope }: Variable): string {
  return `${scope ? `if (${scope}.id !== 0) vm.journal.change(${scope}); ` : ''}${place} = ${w.item(0)};`;
}

function pushScope(w: Writer, shape: number): string {
  const { isOnHeap, size, variables } = w.analysis.states.get(w.next)!.scope!;
  if (!isOnHeap) return `${Array.from({ length: size }, (_, i) => `v${variables - 1 - i} = `).join('')}UNSET;`;
  const slots = size > 16 ? `new Array(${size}).fill(UNSET)` : `[${Array(size).fill('UNSET').join(', ')}]`;
  return `c = newScope(vm, ${shape}, c, ${slots});`;
}

const argumentList = (w: Writer, count: number) =>
  count < 0 ? `${w.item(0)}.items` : `[${w.items(count).join(', ')}]`;

function call(w: Writer, count: number, text: number): string {
  const taken = Math.abs(count) + 2;
  const [self, fn] = w.items(taken);
  const general = `invokeNow(vm, ${fn}, ${self}, t, ${w.text(text)})`;
  const either = `${fn} instanceof Closure ? entries[${fn}.index](vm, ${fn}, ${self}, t) : ${general}`;
  return `t = ${argumentList(w, count)}; ${w.result(taken, w.hasFastPaths ? either : general)}`;
}

function construct(w: Writer, count: number, text: number): string {
  const taken = Math.abs(count) + 1;
  return w.result(taken, `newNow(vm, ${w.item(taken - 1)}, ${argumentList(w, count)}, ${w.text(text)})`);
}

/** The statement that ends the call with a result or, unless it is an ordinary function, with an exception. */
export function ending({ code }: Writer, ok: boolean, value: string): string {
  let result = value;
  if (code.generator) result = `endGeneratorNow(vm, frame, ${ok}, ${value})`;
  else if (code.async) result = `endAsyncNow(vm, frame, ${ok}, ${value})`;
  else if (code.constructs) result = `newTarget === undefined || ${value} instanceof Obj ? ${value} : self`;
  return `vm.depth = d; return ${result};`;
}

const branch =
  (test: (value: string) => string): Template =>
  (w, address) =>
    `if (${test(w.item(0))}) ${w.jump(address)}`;

/** It goes on in the middle of the instruction, at the address of the operand. */
function next(w: Writer, address: number): string {
  const step = w.result(0, `stepNow(vm, ${w.item(0)})`, w.next - 1);
  return `${step}${w.landing(w.next - 1)} if (${w.item(-1)} === DONE) ${w.jump(address)}`;
}

function nextAsync(w: Writer): string {
  const step = w.result(0, `runNow(vm, stepLater(vm, ${w.item(0)}), ${w.item(0)})`, -w.next);
  return `${step}${w.landing(-w.next)} ${w.item(-2)} = ${w.item(-1)}; ${push(w, `${w.item(0)}.source === undefined`)}`;
}

function take(w: Writer): string {
  const step = w.result(1, callOn(w, 'nextNow', 1), -w.next);
  return `${step}${w.landing(-w.next)} if (${w.item(0)} === DONE) ${w.item(0)} = undefined;`;
}

/** A built-in iterator has nothing to close. */
const closing =
  (name: string): Template =>
  (w) =>
    w.either(`if (${w.item(0)} instanceof IteratorObj) ${w.item(0)} = undefined;`, run(w, name, 1));

const unary =
  (op: Op, spell: (operand: string) => string): Template =>
  (w) => {
    const operand = w.item(0);
    const fast = `if (typeof ${operand} === 'number') ${operand} = ${spell(operand)};`;
    return w.either(fast, w.result(1, `unaryNow(vm, ${op}, ${operand})`));
  };

const binary =
  (op: Op, operator: string): Template =>
  (w) => {
    const [a, b] = w.items(2);
    const both = (type: string) => `typeof ${a} === '${type}' && typeof ${b} === '${type}'`;
    const joining = op === Op.Add ? ` else if (${both('string')}) ${a} = vm.heap.join(${a}, ${b});` : '';
    const fast = `if (${both('number')}) ${a} = ${a} ${operator} ${b};${joining}`;
    return w.either(fast, w.result(2, `binaryNow(vm, ${op}, ${a}, ${b})`));
  };

function strictEqual(w: Writer): string {
  const [a, b] = w.items(2);
  const isCheap = `typeof ${a} === 'string' ? ${a}.length <= 128 : typeof ${a} !== 'bigint'`;
  return w.either(`if (${isCheap}) ${a} = ${a} === ${b};`, `${a} = strictEquals(vm, ${a}, ${b});`);
}

const OPERATORS = '+ - * / % ** & | ^ << >> >>> < <= > >= ==='.split(' ');

export const TEMPLATES: Record<Op, Template> = {
  ...(Object.fromEntries(OPERATORS.map((text, i) => [Op.Add + i, binary(Op.Add + i, text)])) as Record<Op, Template>),
  [Op.StrictEqual]: strictEqual,
  [Op.In]: (w) => w.result(2, `accessNow(vm, ${Op.In}, ${w.item(0)}, ${w.item(1)})`),
  [Op.InstanceOf]: now('isInstanceNow', 2),
  [Op.Not]: (w) => `${w.item(0)} = !${w.item(0)};`,
  [Op.TypeOf]: (w) => `${w.item(0)} = typeOf(${w.item(0)});`,
  [Op.Negate]: unary(Op.Negate, (n) => `-${n}`),
  [Op.BitNot]: unary(Op.BitNot, (n) => `~${n}`),
  [Op.ToNumber]: unary(Op.ToNumber, (n) => n),
  [Op.ToNumeric]: unary(Op.ToNumeric, (n) => n),
  [Op.Increment]: unary(Op.Increment, (n) => `${n} + 1`),
  [Op.Decrement]: unary(Op.Decrement, (n) => `${n} - 1`),
  [Op.ToText]: now('toTextNow', 1),
  [Op.ToKey]: now('toKeyNow', 1),

  [Op.Undefined]: pushing('undefined'),
  [Op.Null]: pushing('null'),
  [Op.True]: pushing('true'),
  [Op.False]: pushing('false'),
  [Op.Integer]: push,
  [Op.Number]: (w, index) =>
    push(
      w,
      Object.is(w.executable.program.numbers[index], -0) ? '-0' : w.constant(w.executable.program.numbers[index]),
    ),
  [Op.String]: (w, index) => push(w, w.text(index)),
  [Op.BigInt]: (w, index) => push(w, w.constant(BigInt(w.executable.program.strings[index]))),
  [Op.RegExp]: (w, source, flags) => {
    const sorted = [...w.executable.program.strings[flags]].sort().join('');
    return push(w, `newRegExp(vm, ${w.text(source)}, ${w.constant(sorted)})`);
  },
  [Op.Pop]: () => '',
  [Op.Pick]: (w, above) => push(w, w.item(above)),
  [Op.Bury]: (w, depth) => {
    const moves = Array.from({ length: depth }, (_, i) => `${w.item(i)} = ${w.item(i + 1)};`);
    return `t = ${w.item(0)}; ${moves.join(' ')} ${w.item(depth)} = t;`;
  },
  [Op.Nip]: (w) => `${w.item(1)} = ${w.item(0)};`,

  [Op.Load]: (w, hops, slot) => load(w, w.variable(hops, slot)),
  [Op.LoadImport]: (w, module, slot) => load(w, w.variableIn(`vm.modules[${module}]`, slot)),
  [Op.Initialise]: (w, hops, slot) => store(w, w.variable(hops, slot)),
  [Op.Store]: (w, hops, slot) => {
    const variable = w.variable(hops, slot);
    return `${requireSet(w, variable.place, variable)} ${store(w, variable)}`;
  },
  [Op.BindThis]: (w, hops, slot) => {
    const variable = w.variable(hops, slot);
    return `if (${variable.place} !== UNSET) { ${w.site} refuseSecondSuper(vm); } ${store(w, variable)}`;
  },
  [Op.DerivedResult]: (w, hops, slot) =>
    `${w.site} ${w.item(0)} = ${callOn(w, 'derivedResult', 1, w.variable(hops, slot).place)};`,
  [Op.Global]: (w, name) => push(w, w.constant(globals.get(w.executable.program.strings[name]))),
  [Op.GlobalObject]: plain('globalObject', 0),
  [Op.LoadGlobal]: (w, name) => w.result(0, `loadGlobalNow(vm, ${w.text(name)})`),
  [Op.Inputs]: (w) => `${w.site} ${push(w, 'vm.inputs.value')}`,
  [Op.PushScope]: pushScope,
  [Op.PopScope]: (w) => (w.state.scope!.isOnHeap ? 'c = c.parent;' : ''),
  [Op.CopyScope]: (w) => (w.state.scope!.isOnHeap ? 'c = newScope(vm, c.shape, c.parent, c.slots.slice());' : ''),
  [Op.Module]: (_, module) => `vm.modules[${module}] = c;`,
  [Op.Checkpoint]: (w, afterModule) =>
    `if (vm.embedder.onCheckpoint) { vm.embedder.onCheckpoint(${afterModule === 1}); ${w.exit('checkpoint', w.next, w.state.height)} }`,

  [Op.Argument]: (w, position) => push(w, `args.length > ${position} ? args[${position}] : undefined`),
  [Op.RestArguments]: (w, first) => push(w, `restArguments(vm, args, ${first})`),
  [Op.Arguments]: (w) => push(w, `newArguments(vm, args${w.code.isSloppy ? ', fn' : ''})`),
  [Op.DropArguments]: () => 'args = NO_VALUES;',
  [Op.This]: pushing('self'),
  [Op.CoerceThis]: plain('coerceThis', 1),
  [Op.NewTarget]: pushing('newTarget'),
  [Op.Callee]: pushing('fn'),

  [Op.Get]: (w, name) => property.get(w, w.executable.program.strings[name]),
  [Op.Set]: (w, name) => property.set(w, w.executable.program.strings[name]),
  [Op.GetKeyed]: property.getKeyed,
  [Op.SetKeyed]: property.setKeyed,
  [Op.Delete]: (w) =>
    w.result(2, `accessNow(vm, ${Op.Delete}, ${w.items(2).join(', ')}, undefined, ${w.code.isSloppy === true})`),
  [Op.Has]: (w, name) => `${w.site} ${w.item(0)} = ${callOn(w, 'has', 1, w.text(name))};`,
  [Op.GetShortType]: routine('shortType', 1),
  [Op.RequireObject]: (w, before, text) =>
    `if (${w.item(0)} == null) { ${w.site} ${callOn(w, 'requireObject', 1, w.text(before), w.text(text))}; }`,

  [Op.NewObject]: pushing('newObject(vm)'),
  [Op.Object]: (w, keys) => property.objectLiteral(w, w.executable.program.keys[keys]),
  [Op.Define]: effect('writeProperty', 3),
  [Op.SpreadObject]: routine('copyProperties', 2),
  [Op.RestObject]: routine('restObject', 2),
  [Op.NewArray]: pushing('newArray(vm)'),
  [Op.Array]: (w, count) => `${w.item(count - 1)} = newArray(vm, ${argumentList(w, count)});`,
  [Op.Append]: effect('append', 2),
  [Op.AppendHole]: (w) => `writeLength(vm, ${w.item(0)}, ${w.item(0)}.items.length + 1);`,
  [Op.AppendAll]: now('appendAllNow', 2),
  [Op.Template]: (w, site) => `${w.item(1)} = templateStrings(vm, ${site}, ${w.items(2).join(', ')});`,
  [Op.Closure]: (w, index) =>
    `vm.heap.allocate(${CELL_BYTES}); ${push(w, `new Closure(${index}, ${w.constant(w.executable.program.functions[index])}, c)`)}`,
  [Op.NameFunction]: (w) => `nameFunction(vm, ${w.item(0)}, ${w.item(1)});`,

  [Op.Class]: (w, hasParent) => run(w, 'makeClass', 2, hasParent === 1),
  [Op.DefineField]: (w) => property.defineMember(w, 'defineField'),
  [Op.DefineMethod]: (w, how) => `${w.site} ${callOn(w, 'defineMethod', 3, how)};`,
  [Op.GetPrototype]: (w) => `${w.item(0)} = ${w.item(0)}.proto;`,
  [Op.SetPrototype]: effect('setLiteralPrototype', 2),
  [Op.GetSuper]: routine('getSuper', 3),
  [Op.SetSuper]: routine('setSuper', 4),
  [Op.PrivateName]: (w, name) => push(w, `newPrivateName(vm, ${w.text(name)})`),
  [Op.GetPrivate]: property.getPrivate,
  [Op.SetPrivate]: property.setPrivate,
  [Op.DefinePrivate]: (w) => property.defineMember(w, 'definePrivate'),
  [Op.HasPrivate]: plain('hasPrivate', 2),

  [Op.Call]: call,
  [Op.New]: construct,
  [Op.Construct]: (w) => w.result(3, `newNow(vm, ${w.item(2)}, ${w.item(1)}.items, undefined, ${w.item(0)})`),
  [Op.Return]: (w) => `${w.code.async ? w.site : ''} ${ending(w, true, w.item(0))}`,
  [Op.Await]: (w) => `${w.site} ${w.exit('await', w.next, w.state.height - 1)}`,
  [Op.Generator]: (w) => w.exit('generator', w.next, w.state.height),
  [Op.Yield]: (w) => w.exit('yield', w.next, w.state.height - 1),
  [Op.Throw]: (w) => `throw new Thrown(${w.item(0)});`,
  [Op.Fail]: (w, name, message) => `${w.site} fail(vm, ${w.text(name)}, ${w.text(message)});`,

  [Op.Jump]: (w, address) => w.jump(address),
  [Op.JumpIfFalse]: branch((value) => `!${value}`),
  [Op.JumpIfTrue]: branch((value) => value),
  [Op.JumpIfNotNullish]: branch((value) => `${value} != null`),
  [Op.JumpIfDefined]: branch((value) => `${value} !== undefined`),
  [Op.JumpIfDone]: branch((value) => `${value} === DONE`),
  [Op.Try]: (w, address) => `vm.heap.allocate(${CELL_BYTES}); h = new Handler(${address}, ${w.state.height}, c, h);`,
  [Op.EndTry]: () => 'h = h.outer;',
  [Op.EnterFinally]: (w, address) => `${push(w, w.next)} ${w.jump(address)}`,
  [Op.LeaveFinally]: (w) => `${w.aimAt(w.item(0))} continue;`,

  [Op.Iterate]: (w, text) => w.result(1, callOn(w, 'iterateNow', 1, w.text(text))),
  [Op.IterateAsync]: (w, text) => run(w, 'iterateAsync', 1, w.text(text)),
  [Op.IterateKeys]: plain('iterateKeys', 1),
  [Op.Next]: next,
  [Op.NextAsync]: nextAsync,
  [Op.Take]: take,
  [Op.Skip]: (w) => w.result(1, callOn(w, 'nextNow', 1, false)),
  [Op.CallNext]: (w) =>
    w.result(0, `${w.item(0)} instanceof IteratorObj ? stepNow(vm, ${w.item(0)}) : askNextNow(vm, ${w.item(0)})`),
  [Op.Unpack]: (w) => `if (!(${w.item(1)} instanceof IteratorObj)) { ${w.result(1, callOn(w, 'unpackNow', 2))} }`,
  [Op.IteratorResult]: (w) => `${w.item(0)} = ${callOn(w, 'iteratorResult', 1, false)};`,
  [Op.Delegate]: routine('delegate', 3),
  [Op.CallReturn]: routine('askReturn', 1),
  [Op.RequireResult]: effect('requireResult', 1),
  [Op.CloseIterator]: closing('close'),
  [Op.AbandonIterator]: closing('abandon'),
};
