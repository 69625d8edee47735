/** Building and searching texts, with the work and memory counted first. */
import { viaHost } from '../vm/errors';
import type { RoutineFrame } from '../vm/frames';
import type { Machine } from '../vm/machine';

/** For a routine. What it holds counts as that routine's memory, whichever subroutine adds to it. */
export class TextBuilder {
  private readonly owner: RoutineFrame;
  private readonly blocks: string[] = [];
  private parts: string[] = [];

  constructor(private readonly vm: Machine) {
    this.owner = vm.routine!;
  }

  add(text: string): void {
    this.vm.heap.allocate(text.length);
    this.vm.spend(1 + (text.length >> 5));
    this.owner.reserved += text.length;
    if (this.parts.push(text) < 128) return;
    this.blocks.push(this.parts.join(''));
    this.parts = [];
  }

  finish(): string {
    return (this.blocks.length > 0 ? this.blocks.concat(this.parts) : this.parts).join('');
  }
}

/** The host keeps a whole text alive for any part of it. Up to this length, that does not matter. */
export const SHORT_TEXT = 256;

/** Counts a part of a text. A small part of a long one is copied. */
export function detach(vm: Machine, whole: string, part: string): string {
  const copies = whole.length > SHORT_TEXT && part.length * 2 < whole.length;
  if (copies) vm.produce(part.length);
  else vm.heap.allocate(16 + part.length);
  return copies ? ` ${part}`.slice(1) : part;
}

export function excerpt(vm: Machine, text: string, start: number, end: number): string {
  return detach(vm, text, text.slice(start, end));
}

const CHUNK = 2 ** 16;

/** A conversion that may make a text many times longer. A long text is first measured piece by piece. */
export function transform(vm: Machine, text: string, convert: (text: string) => string, sample = convert): string {
  vm.heap.read(text);
  vm.spend(2 + (text.length >> 3));
  return viaHost(vm, () => {
    if (text.length <= CHUNK) {
      const result = convert(text);
      vm.produce(result.length);
      return result;
    }
    let length = 0;
    for (let at = 0; at < text.length && length <= vm.limits.stateBytes; at += CHUNK) {
      length += sample(text.slice(at, at + CHUNK)).length;
    }
    vm.produce(length);
    return convert(text);
  });
}

/** The host takes quadratic time to put a long run of combining marks in order. */
export function countMarks(vm: Machine, text: string): void {
  if (text.length < 64) return;
  vm.heap.read(text);
  vm.spend(text.length >> 2);
  let marks = 0;
  for (const [run] of text.matchAll(/\p{M}{32,1024}/gu)) vm.spend(((marks += run.length) * run.length) / 8);
}

/** Up to this length, a search may take the product of both lengths, as the host's can. */
const SHORT_NEEDLE = 32;

/** As `indexOf`, or `lastIndexOf` if `backwards`, in linear time. `from` is within the text. */
export function find(vm: Machine, text: string, needle: string, from: number, backwards = false): number {
  if (needle.length > text.length) return -1;
  vm.heap.read(text);
  vm.heap.read(needle);
  const isShort = needle.length <= SHORT_NEEDLE;
  const cost = isShort ? (8 + (needle.length - 1) * 4) / 256 : 1 / 4;
  vm.spend(needle.length * cost);
  let index;
  if (isShort) index = backwards ? text.lastIndexOf(needle, from) : text.indexOf(needle, from);
  else index = knuthMorrisPratt(text, needle, from, backwards);
  vm.spend(Math.abs((index >= 0 ? index : backwards ? 0 : text.length) - from) * cost);
  return index;
}

function knuthMorrisPratt(text: string, needle: string, from: number, backwards: boolean): number {
  const last = needle.length - 1;
  const unit = (i: number) => needle.charCodeAt(backwards ? last - i : i);
  const borders = new Int32Array(needle.length);
  const extend = (matched: number, next: number) => {
    while (matched > 0 && unit(matched) !== next) matched = borders[matched - 1];
    return unit(matched) === next ? matched + 1 : 0;
  };
  for (let i = 1; i <= last; i++) borders[i] = extend(borders[i - 1], unit(i));
  let at = backwards ? Math.min(from + last, text.length - 1) : from;
  for (let matched = 0; at >= 0 && at < text.length; at += backwards ? -1 : 1) {
    matched = extend(matched, text.charCodeAt(at));
    if (matched > last) return backwards ? at : at - last;
  }
  return -1;
}
