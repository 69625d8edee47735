/**
 * The state of an `AbortSignal`. One made by `AbortSignal.any` looks at its sources, which know of it only while it has
 * listeners. So a loop that combines a long-lived signal with a new one each time leaves nothing behind.
 */
import type { Collection } from '../vm/collections';
import type { Machine } from '../vm/machine';
import { CELL_BYTES } from '../vm/sizes';
import { ArrayObj, BrandedObj, Value } from '../vm/values';

export enum Field {
  /** 0 until it is aborted. Then it orders the aborts of a run. */
  Serial,
  Reason,
  /** An array of signals that have no sources themselves. */
  Sources,
  OnAbort,
  /** A set of functions. */
  Listeners,
  /** A set of the signals that have listeners, and this one for a source. */
  Dependents,
}

export const isAbortSignal = (value: Value): value is BrandedObj =>
  value instanceof BrandedObj && value.brand === 'AbortSignal';

export function newSignal(vm: Machine, sources?: ArrayObj): BrandedObj {
  vm.heap.allocate(2 * CELL_BYTES);
  return new BrandedObj('AbortSignal', [0, undefined, sources, null, undefined, undefined]);
}

export const sourcesOf = (signal: BrandedObj): BrandedObj[] =>
  ((signal.fields[Field.Sources] as ArrayObj | undefined)?.items as BrandedObj[] | undefined) ?? [signal];

export const membersOf = <T extends Value>(signal: BrandedObj, field: Field): T[] => [
  ...(((signal.fields[field] as Collection | undefined)?.index.keys() ?? []) as Iterable<T>),
];

const serialOf = (signal: BrandedObj) => signal.fields[Field.Serial] as number;

/** The source that was aborted first, if any is. */
export function causeOf(vm: Machine, signal: BrandedObj): BrandedObj | undefined {
  const sources = sourcesOf(signal);
  vm.spend(sources.length);
  let first: BrandedObj | undefined;
  for (const source of sources)
    if (serialOf(source) > 0 && (!first || serialOf(source) < serialOf(first))) first = source;
  return first;
}
