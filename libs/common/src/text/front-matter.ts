const OPENING = /^(\s*)```[ \t]*(?:ya?ml(?=\s))?/i;
const CLOSING = /^[ \t]*```[ \t]*$/m;

interface Fence {
  start: number;
  end: number;
}

/** The fences of the YAML block that a `.flow` file may begin with. */
export function findFrontMatter(source: string): { opening: Fence; closing?: Fence } | undefined {
  const found = OPENING.exec(source);
  if (!found) return undefined;
  const opening = { start: found[1].length, end: found[0].length };
  const rest = source.slice(opening.end);
  const closing = CLOSING.exec(rest) ?? /```/.exec(rest);
  if (!closing) return { opening };
  const start = opening.end + closing.index;
  return { opening, closing: { start, end: start + closing[0].length } };
}
