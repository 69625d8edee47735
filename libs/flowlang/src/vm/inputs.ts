import type { Embedder } from './embedder';
import { importJson } from './json-import';
import type { Obj, Value } from './values';

/** Part of the snapshot format: another length would give stored numbers to other parts. */
const NUMBERED_TEXT = 128;

/**
 * A run's `Inputs`, parsed when first needed. Its objects and long texts are numbered -1, -2, … in the order in which
 * `importJson` meets them, and snapshots refer to them by those numbers. Beside an image they take only the odd ones.
 */
export class Inputs {
  /** The memory that they take. */
  weight = 0;
  private loaded: { root: Value; parts: (Obj | string)[]; texts: Map<string, number> } | undefined = undefined;

  constructor(
    private readonly embedder: Embedder,
    private readonly stride: 1 | 2,
  ) {}

  get value(): Value {
    return this.load().root;
  }

  part(id: number): Obj | string | undefined {
    return this.load().parts[(-id - 1) / this.stride];
  }

  idOfText(text: string): number | undefined {
    return this.loaded?.texts.get(text);
  }

  private load() {
    if (this.loaded) return this.loaded;
    const parts: (Obj | string)[] = [];
    const texts = new Map<string, number>();
    const add = (part: Obj | string) => -1 - (parts.push(part) - 1) * this.stride;
    const { value, bytes } = importJson(this.embedder.inputs, this.embedder.limits, (part) => {
      if (typeof part !== 'string') part.id = add(part);
      else if (part.length >= NUMBERED_TEXT) texts.set(part, add(part));
    });
    this.weight = bytes;
    return (this.loaded = { root: value, parts, texts });
  }
}
