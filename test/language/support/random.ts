/** A seeded source of choices, so that a failure can be run again. */
export class Random {
  constructor(private state: number) {}

  /** From 0 up to, but without, `bound`. */
  below(bound: number): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) % bound;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  oneIn(times: number): boolean {
    return this.below(times) === 0;
  }
}

/** The seeds of a property test. `FUZZ_SEED` and `FUZZ_SCALE` choose other and more of them. */
export function seeds(count: number): number[] {
  const first = Number(process.env.FUZZ_SEED ?? 1) * 1_000_000;
  return Array.from({ length: count * Number(process.env.FUZZ_SCALE ?? 1) }, (_, index) => first + index);
}

const TOKEN = /[\w$]+|=>|\?\.|\.\.\.|[=!]==?|&&|\|\||\?\?|\+\+|--|\*\*|\s+|[^]/gu;
const EXTRAS =
  `( ) [ ] { } , ; : ? . ... = => ?. ?? || + - ++ ** / < > ! " \` \${ a b 1 async await let const var function
  return if else for of in new typeof break case do while /**/ /*\n*/ //`.split(/ +|\n +/);

/** One of the sources with a few tokens dropped, added, replaced or brought in from another. */
export function mutate(random: Random, sources: readonly string[]): string {
  const tokensOf = (): string[] => random.pick(sources).match(TOKEN) ?? [];
  const tokens = tokensOf();
  for (let edits = 1 + random.below(2); edits > 0; edits--) {
    const added = random.pick([[], [random.pick(EXTRAS)], [` ${random.pick(EXTRAS)} `], ['\n'], tokensOf()]);
    tokens.splice(random.below(tokens.length + 1), random.below(2), ...added);
  }
  return tokens.join('');
}
