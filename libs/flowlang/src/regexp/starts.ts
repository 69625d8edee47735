/** Where a match can start, so that a search can pass over the rest of the text. */
import type { Meter } from './search';
import { Assertion } from './text';
import { Group, mayBeEmpty, PatternNode } from './tree';

const TABLE_SIZE = 256;

/** Whether the node matches only at the start of the text. */
export function isAnchored(node: PatternNode): boolean {
  if (node.type === 'group') return node.options.every((terms) => terms.length > 0 && isAnchored(terms[0]));
  return node.type === 'assertion' && node.assertion === Assertion.Start;
}

/** Marks the characters that the node may read first. Returns whether it may read none. */
function markFirst(node: PatternNode, table: Uint8Array, meter: Meter): boolean {
  switch (node.type) {
    case 'character':
      if (node.character < TABLE_SIZE) table[node.character] = 1;
      return false;
    case 'set':
      meter.spend(TABLE_SIZE / 4);
      for (let unit = 0; unit < TABLE_SIZE; unit++) if (node.set.has(unit, meter)) table[unit] = 1;
      return false;
    case 'group':
      return node.options.map((terms) => terms.every((term) => markFirst(term, table, meter))).includes(true);
    case 'repeat':
      return markFirst(node.body, table, meter) || node.min === 0;
    case 'strings':
    case 'backreference':
      table.fill(1);
      return true;
    default:
      return true;
  }
}

/** Which Latin-1 characters may begin a match. Undefined if the match may be empty. */
export function firstCharacters(root: Group, meter: Meter): Uint8Array | undefined {
  if (mayBeEmpty(root)) return undefined;
  const table = new Uint8Array(TABLE_SIZE);
  markFirst(root, table, meter);
  return table;
}

/** The first position from `from` on at which a match may start, looking no further than `end`. */
export function nextStart(table: Uint8Array | undefined, text: string, from: number, end: number): number {
  if (!table) return from;
  let position = from;
  for (; position < end; position++) {
    const unit = text.charCodeAt(position);
    if (unit >= TABLE_SIZE || table[unit] === 1) break;
  }
  return position;
}
