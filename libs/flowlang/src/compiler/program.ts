import { check, reading, seal, unseal } from '../envelope';
import type { LogLevel, Place } from '../types';

export const PROGRAM_FORMAT = 2;

/** A member of `Workflow` that only compiled code reads. */
export const HAS_NO_INPUTS = '%hasNoInputs';

/** The variable that holds `this`. */
export const THIS = '%this';

export interface FunctionCode {
  name: string;
  length: number;
  async: boolean;
  generator?: true;
  /** Set if `new` takes it: an ordinary function, or the constructor of a class without or with `extends`. */
  constructs?: 'function' | 'base' | 'derived';
  /** An assignment or `delete` that is refused does not throw. */
  isSloppy?: true;
  /** Its index in `files`, unless it is in the flow's own file. */
  file?: number;
  /** It runs a task of `proxyTasks`, and refuses a second argument. */
  isTask?: true;
  /** The task is passed to a function, which may call it with an index too. */
  isCallback?: true;
  code: number[];
  /** Triples of address, line and column, by address. Each holds until the next. */
  positions: number[];
  /** Where the function's text starts and ends in its file. */
  span: [number, number];
}

export interface ImportedFile {
  path: string;
  source: string;
  isPackage: boolean;
}

/** The state in which every run of a program with imports begins. snapshot/image.ts writes and reads it. */
export interface ImageData {
  /** Where the main body goes on. */
  address: number;
  /** The ids of the main body's scope, handler and stack, the templates, the global object and each module's scope; 0 for none. */
  roots: number[];
  records: unknown[][];
  /** What was logged on the way, which each run's timeline begins with. */
  logs: (Place & { level: LogLevel; message: string })[];
}

/** What is stored, as JSON. Format 1 ends with `functions`. */
export interface ProgramData {
  /** For `String(fn)`; empty if the flow has no functions. */
  source: string;
  strings: string[];
  /** As text, since JSON has no Infinity. */
  numbers: string[];
  /** The variable names of each scope, by slot. */
  scopes: string[][];
  /** The first is the main body. */
  functions: FunctionCode[];
  /** The keys of object literals. */
  keys: string[][];
  files: ImportedFile[];
  image?: ImageData;
}

/** A compiled flow. It never changes, and any number of runs share it. */
export interface Program extends Omit<ProgramData, 'numbers'> {
  numbers: number[];
  format: number;
  checksum: number;
}

export function serialiseProgram(data: ProgramData): string {
  return seal(PROGRAM_FORMAT, JSON.stringify(data), 0).text;
}

export function toProgram(data: ProgramData, format = PROGRAM_FORMAT, checksum = 0): Program {
  return { ...data, numbers: data.numbers.map(Number), format, checksum };
}

const isText = (value: unknown) => typeof value === 'string';

export function loadProgram(text: string): Program {
  const { data, format, checksum } = unseal('program', text, PROGRAM_FORMAT, 0);
  return reading('program', () => {
    const stored = { keys: [], files: [], ...(data as object) } as Partial<ProgramData> as ProgramData;
    const { source, strings, numbers, scopes, functions, keys, files } = stored;
    const tables = [[source], strings, numbers, ...scopes, ...keys, ...files.map((file) => [file.path, file.source])];
    check(
      tables.every((table) => table.every(isText)),
      'text',
    );
    check(functions[0].async, 'a main body');
    // The translator writes these numbers into code, so they must be nothing else.
    for (const fn of functions) {
      const lists = [fn.code, fn.positions, fn.span, [fn.length]];
      check(isText(fn.name) && lists.every((list) => list.every(Number.isInteger)), 'a function');
    }
    return toProgram(stored, format, checksum);
  });
}

export function fileOf({ files }: Program, { file }: FunctionCode): ImportedFile | undefined {
  return file === undefined ? undefined : files[file];
}

/** The line and column of the instruction that ends at `address`. */
export function positionAt({ positions }: FunctionCode, address: number): [line: number, column: number] {
  let low = 0;
  let high = positions.length / 3 - 1;
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if (positions[middle * 3] < address) low = middle;
    else high = middle - 1;
  }
  return [positions[low * 3 + 1] ?? 1, positions[low * 3 + 2] ?? 1];
}
