/** Symbols and private names are the host's symbols, but never its well-known or registered ones. */

/** Snapshots hold the indexes. */
export const SYMBOL_KINDS = ['unique', 'registered', 'private'] as const;
export type SymbolKind = (typeof SYMBOL_KINDS)[number];

const kinds = new WeakMap<WeakKey, SymbolKind>();

export const kindOfSymbol = (symbol: symbol): SymbolKind => kinds.get(symbol) ?? 'unique';

/** All runs share it, and unlike the host's it forgets the symbols that nothing holds. */
const registry = new Map<string | undefined, WeakRef<symbol>>();
const forgotten = new FinalizationRegistry<string | undefined>(
  (key) => registry.get(key)?.deref() ?? registry.delete(key),
);

/** A new symbol; or, as from `Symbol.for`, the registered one of that description. */
export function symbolOf(kind: SymbolKind, description: string | undefined): symbol {
  const known = kind === 'registered' ? registry.get(description)?.deref() : undefined;
  if (known) return known;
  const symbol = Symbol(description);
  if (kind !== 'unique') kinds.set(symbol, kind);
  if (kind === 'registered') {
    registry.set(description, new WeakRef(symbol));
    forgotten.register(symbol, description);
  }
  return symbol;
}

const NAMES = [
  'asyncIterator',
  'hasInstance',
  'isConcatSpreadable',
  'iterator',
  'match',
  'matchAll',
  'replace',
  'search',
  'species',
  'split',
  'toPrimitive',
  'toStringTag',
  'unscopables',
] as const;

/** Snapshots name them by their descriptions. */
export const WELL_KNOWN = Object.fromEntries(NAMES.map((name) => [name, Symbol(`Symbol.${name}`)])) as Readonly<
  Record<(typeof NAMES)[number], symbol>
>;

const wellKnown = new Set(Object.values(WELL_KNOWN));

export const isWellKnown = (symbol: symbol): boolean => wellKnown.has(symbol);
