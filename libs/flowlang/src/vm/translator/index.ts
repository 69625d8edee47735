/**
 * Turns a function's instructions into a function of the host, when it is first called. The instructions stay what is
 * stored, and what frames refer to; a translation lives only in this process.
 */
import { JUMPS, Op, operandCount } from '../../compiler/opcodes';
import type { Program } from '../../compiler/program';
import type { Image } from '../image';
import type { Entry, Executable, Machine } from '../machine';
import { Sites } from '../sites';
import { ENDS } from './analysis';
import { Part, partAt, partsOf } from './parts';
import { RUNTIME } from './runtime';
import { ending, TEMPLATES } from './templates';
import { Writer } from './writer';

const range = (count: number, spell: (index: number) => string) => Array.from({ length: count }, (_, i) => spell(i));

/** Each stretch of instructions counts its steps as it begins. One that needs no text is free. */
function writeCases(w: Writer): string {
  const { code } = w.code;
  const { states, targets } = w.analysis;
  const stretches: { steps: number; lines: string[] }[] = [];
  const { addresses } = w.part;
  w.label(addresses[0]);
  for (const address of addresses) if (targets.has(address)) w.label(address);
  let follows = false;
  for (const address of addresses) {
    const op: Op = code[address];
    const label = w.landmarks.labels.has(address) ? `case ${w.label(address)}:` : '';
    if (!follows || targets.has(address)) stretches.push({ steps: 0, lines: [label] });
    else stretches.at(-1)!.lines.push(label);
    w.state = states.get(address)!;
    w.next = address + 1 + operandCount(op);
    const text = TEMPLATES[op](w, code[address + 1], code[address + 2]);
    stretches.at(-1)!.lines.push(text);
    if (text !== '') stretches.at(-1)!.steps++;
    follows = !(JUMPS.has(op) && op !== Op.Try) && op !== Op.Await && op !== Op.Yield && op !== Op.Checkpoint;
  }
  if (!ENDS.has(code[addresses.at(-1)!])) stretches.at(-1)!.lines.push(w.jump(w.next));
  return stretches
    .map(({ steps, lines: [label, ...rest] }) => `${label} vm.steps += ${steps};\n${rest.join(' ')}`)
    .join('\n');
}

/** Sends an exception of the flow to the innermost handler. Undefined if the function has nothing to do about one. */
function writeCatch(w: Writer): string | undefined {
  const { code, async, generator } = w.code;
  const { states } = w.analysis;
  const { addresses, isWhole } = w.part;
  const handlers = addresses.filter((at) => code[at] === Op.Try).map((at) => code[at + 1]);
  if (handlers.length === 0 && isWhole && !async && !generator) return undefined;
  const landing = (at: number) => `case ${at}: ${w.register(states.get(at)!.height - 1)} = e.value; break;`;
  return `if (!(e instanceof Thrown)) throw e;
    if (h === undefined) { ${async || generator ? ending(w, false, 'e.value') : 'throw e;'} }
    vm.depth = d + 1; vm.steps += 20;
    ${w.hasRegisters ? `switch (h.address) { ${handlers.map(landing).join('\n')} }` : 'S[h.height] = e.value;'}
    u = h.address; c = h.scope; h = h.outer; ${w.aimAt('u')}`;
}

function writeFunction(w: Writer): string {
  const { async, generator, constructs, isTask } = w.code;
  const { maxHeight, maxVariables } = w.analysis;
  const stack = w.hasRegisters ? range(maxHeight, (i) => `s${i}`) : [];
  const variables = range(maxVariables, (i) => `v${i}`);
  w.state = w.analysis.states.get(0)!;
  const pause = w.exit('pause', 0, 0);
  const cases = writeCases(w);
  const onThrow = writeCatch(w);
  const loop = `for (;;) switch (pc) { ${cases}\ndefault: throw thrown; }`;
  // The brackets have the host compile it at once, and not read it twice.
  return `return (function f${w.index}(vm, fn, self, args, newTarget, frame, thrown, variables) {
    let ${['pc = 0', 'c', 'h', 't', 'u', ...stack, ...variables].join(', ')}${w.hasRegisters ? '' : ', S = []'};
    const d = vm.depth;
    vm.trail[d] = vm.site;
    out: {
      if (frame === undefined) {
        ${constructs && constructs !== 'function' ? 'if (newTarget === undefined) refuseCall(vm, fn);' : ''}
        ${isTask ? 'checkTaskArguments(vm, landmarks.code, args);' : ''}
        ${async || generator ? 'frame = newFrame(vm, landmarks);' : ''}
        c = fn.scope;
        if (vm.steps >= vm.pause || d >= vm.maxDepth) ${pause}
      } else {
        pc = thrown === undefined ? ${w.hasFastPaths ? 'landmarks.labels.get(frame.pc)' : 'labelAt(landmarks, frame.pc)'} : -1;
        if (pc === undefined) return resumer(vm, fn, self, args, newTarget, frame, thrown, variables);
        c = frame.scope; h = frame.handler;
        t = frame.stack; ${w.hasRegisters ? stack.map((name, i) => `${name} = t[${i}];`).join(' ') : 'S = t.slice();'}
        if (variables !== undefined) { ${variables.map((name, i) => `${name} = variables[${i}];`).join(' ')} }
      }
      vm.depth = d + 1;
      ${onThrow ? `for (;;) try { ${loop} } catch (e) { ${onThrow} }` : loop}
    }
    vm.depth = d;
    return leaveNow(vm, landmarks, pc, frame, ${w.hasRegisters ? `[${stack}]` : 'S'}, [${variables}], c, h, fn, self, args, newTarget);
  })`;
}

/** To search a longer text for the names that it uses costs more than to give it all. */
const LONG_TEXT = 10_000;

/** By how much each translated instruction shortens the time slice. */
const STEPS_TO_TRANSLATE = 8;

let translations = 0;

function translate(vm: Machine, executable: Executable, index: number, part: Part, isResumer = false): Entry {
  vm.shortenSlice(part.addresses.length * STEPS_TO_TRANSLATE);
  const w = new Writer(executable, index, part, isResumer);
  let second: Entry | undefined;
  const resumer: Entry = (...args) => (second ??= translate(args[0], executable, index, part, true))(...args);
  // The host would let equal texts share what it learns of their values.
  const text = `'use strict'; /* ${translations++} */ ${writeFunction(w)}`;
  const used = Object.keys(RUNTIME).filter((name) => text.length > LONG_TEXT || text.includes(name));
  const names = w.constantNames;
  const make = new Function('entries', 'resumer', 'landmarks', 'K', ...used, ...names, text);
  const values = [...used.map((name) => RUNTIME[name]), ...w.constants.slice(0, names.length)];
  return make(executable.entries, resumer, w.landmarks, w.constants, ...values);
}

function entryOf(vm: Machine, executable: Executable, index: number): Entry {
  const { program } = executable;
  const parts = partsOf(program, program.functions[index]);
  if (parts.length === 1) return translate(vm, executable, index, parts[0]);
  const entries: Entry[] = [];
  return (...args) => {
    const [vm, , , , , frame] = args;
    const at = partAt(parts, frame?.pc ?? 0);
    return (entries[at] ??= translate(vm, executable, index, parts[at]))(...args);
  };
}

export function newExecutable(program: Program, image?: Image): Executable {
  const entries = program.functions.map(
    (_, index): Entry =>
      (...args) =>
        (entries[index] = entryOf(args[0], executable, index))(...args),
  );
  const executable: Executable = { program, entries, sites: new Sites(program), image };
  return executable;
}
