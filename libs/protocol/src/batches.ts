const MAX_BATCH_BYTES = 2 ** 20;
/** Generous for an item's ids, names and framing. */
const ITEM_OVERHEAD = 2048;

/** The chunks of one `Progress`. A single chunk may be larger. */
export const PROGRESS_LIMITS = { chunks: 1000, bytes: 256 * 1024 };

/** Splits items into lists that each stay under 1 MiB on the wire, unless one holds a single item. */
export function splitBySize<Item>(items: Item[], payloadOf: (item: Item) => string): Item[][] {
  const batches: Item[][] = [];
  let bytes = Infinity;
  for (const item of items) {
    const payload = payloadOf(item);
    // A UTF-16 unit takes at most three bytes; only large payloads are worth measuring.
    const size = ITEM_OVERHEAD + (payload.length < 1024 ? payload.length * 3 : Buffer.byteLength(payload));
    if (bytes + size > MAX_BATCH_BYTES) {
      batches.push([]);
      bytes = 0;
    }
    batches[batches.length - 1].push(item);
    bytes += size;
  }
  return batches;
}
