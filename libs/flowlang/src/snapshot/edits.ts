/**
 * How a record differs from the one that the image has for that cell: `[id, EDITS, head, tail, place, item, …]`. It has
 * the first `head` items of the original, changed or added to at the places given, and then its last `tail` items.
 */
import { check } from '../envelope';
import { EDITS, isCount } from './format';

export function isSame(a: unknown, b: unknown): boolean {
  return (
    a === b || (Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((x, i) => isSame(x, b[i])))
  );
}

export function editsFrom(original: unknown[], record: unknown[]): unknown[] {
  let tail = 0;
  const most = Math.min(original.length, record.length);
  while (tail < most && isSame(original[original.length - 1 - tail], record[record.length - 1 - tail])) tail++;
  const head = record.length - tail;
  const edits = [record[0], EDITS, head, tail];
  for (let i = 0; i < head; i++) if (i >= original.length || !isSame(original[i], record[i])) edits.push(i, record[i]);
  return edits;
}

export function applyEdits(original: unknown[] | undefined, [, , head, tail, ...edits]: unknown[]): unknown[] {
  check(original && isCount(head) && isCount(tail), 'edits to a cell of the image');
  check(tail <= original.length && head <= original.length + edits.length, 'edits of its size');
  const record = original.slice(0, head);
  for (let i = 0; i < edits.length; i += 2) {
    const place = edits[i];
    check(isCount(place) && place < head, 'a place in a record');
    record[place] = edits[i + 1];
  }
  return record.concat(original.slice(original.length - tail));
}
