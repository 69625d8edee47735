import { createHash } from 'node:crypto';

/** The same numbers for the same seed and purpose, whatever else is drawn meanwhile. */
export class Random {
  private drawn = 0;

  constructor(private readonly seed: string) {}

  /** From `least` to `most`, both included. */
  between(least: number, most: number): number {
    const bits = createHash('sha256').update(`${this.seed} ${this.drawn++}`).digest().readUInt32BE();
    return least + (bits % (most - least + 1));
  }

  /** `count` items, in which none comes again before all have come. */
  deal<Item>(items: Item[], count: number): Item[] {
    const dealt: Item[] = [];
    for (let deck: Item[] = []; dealt.length < count;) {
      if (deck.length === 0) deck = [...items];
      dealt.push(...deck.splice(this.between(0, deck.length - 1), 1));
    }
    return dealt;
  }
}
