/** Writes what a program's modules have set up as records, like a base; and reads it once for all runs in a process. */
import type { ImageData, Program } from '../compiler/program';
import { reading } from '../envelope';
import { Frame, Handler, Scope } from '../vm/frames';
import { Image, IMAGE_EPOCH } from '../vm/image';
import type { Class } from '../vm/layouts';
import { overLimit } from '../vm/limits';
import type { Executable, Machine } from '../vm/machine';
import { newExecutable } from '../vm/translator';
import { ArrayObj, Cell, Obj } from '../vm/values';
import { Decoder } from './decoder';
import { Encoder } from './encoder';
import { newChain } from './format';
import { Records } from './records';
import { FIRST_EPOCH } from './writer';

/** The machine must stand at a checkpoint, and is of no use afterwards. */
export function writeImage(vm: Machine): Omit<ImageData, 'logs'> {
  const encoder = new Encoder(vm, FIRST_EPOCH, newChain(0, -2), true, -2);
  const { scope, handler, stack } = vm.main;
  const cells = [scope, handler, new ArrayObj(stack), vm.templates, vm.global, ...vm.modules];
  const roots = cells.map((cell) => (cell ? encoder.refer(cell) : 0));
  const records = encoder.takeRecords();
  if (JSON.stringify(records).length > vm.limits.stateBytes) throw overLimit('stateBytes', vm.limits);
  return { address: vm.main.pc, roots, records };
}

function readImage(program: Program, data: ImageData): Image {
  const records = new Records();
  for (const record of data.records) records.add(record);
  const decoder = new Decoder(program, records, { part: () => undefined, touch: () => {} }, IMAGE_EPOCH);
  const root = <T extends Cell>(index: number, type: Class<T>) =>
    data.roots[index] === 0 ? undefined : decoder.find(data.roots[index], type);
  const image = new Image();
  image.address = data.address;
  image.scope = root(0, Scope);
  image.handler = root(1, Handler);
  image.stack = root(2, ArrayObj)!;
  image.templates = root(3, Obj);
  image.global = root(4, Obj);
  image.modules = data.roots.slice(5).map((id) => decoder.find(id, Scope));
  decoder.drain();
  for (const [id, { cell, whole }] of records.histories) {
    if (!cell) continue;
    image.parts.set(id, cell);
    image.records.set(id, whole!);
    if (!(cell instanceof Frame)) continue;
    image.nextSerial = Math.max(image.nextSerial, cell.serial + 1);
    if (cell.awaiting) image.waiting.push(cell);
  }
  for (const [id, constant] of records.constants) {
    image.parts.set(id, constant);
    image.ids.set(constant, id);
  }
  return image;
}

const executables = new WeakMap<Program, Executable>();

/** Throws `FormatError`. */
export function executableOf(program: Program): Executable {
  let executable = executables.get(program);
  if (!executable) {
    const { image } = program;
    executables.set(
      program,
      (executable = newExecutable(program, image && reading('program', () => readImage(program, image)))),
    );
  }
  return executable;
}
