import { Random } from '../language/support/random';
import { HOUR, type Scenario } from './scenario';

/** Each may start those after it. */
const WORKFLOWS = ['flow', 'child', 'grandchild'];
const SIGNALS = ['a', 'b'];
const OPERATIONS = 'task task task task timer wait wait until callback send child child'.split(' ');
const COMBINATORS = ['all', 'race', 'any', 'allSettled'];

/**
 * Writes random flows that use tasks, timers, signals, children, limits, handlers, callbacks and aborts, with signals,
 * requests, queries, POSTs and a cancel from outside.
 *
 * With `ties`, durations are a few hours, so that much happens at the same instant. Without, every statement first
 * sleeps for a duration of its own, so that the outcome does not depend on any race between the services.
 */
class Writer {
  private labels = 0;
  private level = 0;

  constructor(
    private readonly random: Random,
    private readonly ties: boolean,
  ) {}

  scenario(): Scenario {
    const { random } = this;
    const [source, child, grandchild] = WORKFLOWS.map((_, level) => this.flow(level));
    const message = (names: string[]) => ({
      name: random.pick(names),
      // A handler makes its durations of this, so no two are alike.
      payload: ++this.labels,
      after: random.oneIn(3) ? 0 : this.hours(4) * HOUR,
    });
    return {
      source,
      workflows: { child, grandchild },
      signals: this.several(0, 6, () => message([...SIGNALS, ...SIGNALS, 'c', 'abort'])),
      requests: this.several(0, 3, () => message(['ask', 'ask', 'ask', 'unknown'])),
      queries: this.several(0, 2, () => ({ name: 'count', after: random.oneIn(2) ? undefined : this.hours(4) * HOUR })),
      callbacks: this.several(0, 3, () =>
        random.oneIn(5) ? null : { payload: ++this.labels, after: this.hours(4) * HOUR },
      ),
      cancel: random.oneIn(3) ? { after: this.hours(4) * HOUR, cascade: !random.oneIn(3) } : undefined,
      timeout: random.oneIn(6) ? (1 + this.hours(8)) * HOUR : undefined,
    };
  }

  private several<Item>(least: number, most: number, make: () => Item): Item[] {
    return Array.from({ length: least + this.random.below(most - least + 1) }, make);
  }

  private hours(scale = 1): number {
    return this.ties ? this.random.below(3 * scale) : 1 + this.random.below(50_000 * scale);
  }

  /** Two runs of one workflow have different inputs, and so different durations. */
  private hoursCode(least = 0, scale = 1): string {
    return this.ties ? `${least + this.hours(scale)}` : `(${this.hours(scale)} + Inputs)`;
  }

  private duration(least = 0, scale = 1): string {
    return `${this.hoursCode(least, scale)} * ${HOUR}`;
  }

  private flow(level: number): string {
    this.level = level;
    const body = this.block(level === 0 ? 2 : 1, level === 0 ? 4 : 2);
    const cleanUp = this.random.oneIn(2) ? ` finally {\n${this.block(0, 1)}\n}` : '';
    return `${this.handlers()}${cleanUp && 'try '}{\n${body}\n}${cleanUp}\n${this.pause()}return ${++this.labels}`;
  }

  private handlers(): string {
    const { random } = this;
    // The parameter hides the run's inputs.
    const handler = () => `async (Inputs) => { count++; ${this.pause()}return await ${this.operation()} }`;
    const choices: [boolean, string][] = [
      [true, 'let count = 0; const abort = new AbortController()'],
      [random.oneIn(2), 'Signal.on("abort", () => abort.abort())'],
      // Flows send this signal too, so a handler that did more might feed itself for ever.
      [random.oneIn(5), 'Signal.on("a", () => count++)'],
      [random.oneIn(2), `Signal.on("c", ${handler()})`],
      [!random.oneIn(4), `Workflow.onRequest("ask", ${handler()})`],
      [!random.oneIn(4), 'Workflow.onQuery("count", () => count)'],
    ];
    return choices.map(([isChosen, code]) => (isChosen ? `${code};\n` : '')).join('');
  }

  /** Without ties, no signal aborts two things at once. */
  private abortOption(): [boolean, string] {
    const isShared = this.ties && this.random.oneIn(2);
    return [this.random.oneIn(4), `signal: ${isShared ? 'abort.signal' : `AbortSignal.timeout(${this.duration()})`}`];
  }

  private pause(): string {
    return this.ties ? '' : `await Timer.sleep(${this.duration()});\n`;
  }

  private block(depth: number, most: number): string {
    return this.several(Math.ceil(most / 2), most, () => this.pause() + this.statement(depth)).join('\n');
  }

  private statement(depth: number): string {
    const label = ++this.labels;
    const { random } = this;
    const promise = this.promise(depth);
    const log = (value: string) => `console.log(${label}, JSON.stringify(${value}))`;
    const guarded = `try { ${log(`await ${promise}`)} } catch (err) { ${log('[err.type, err.message]')} }`;
    return random.pick([
      guarded,
      guarded,
      guarded,
      `${log(`await ${promise}`)};`,
      `Workflow.emit(${label}); Workflow.label({ ${random.pick(SIGNALS)}: ${random.pick([`"${label}"`, 'null'])} }); ${guarded}`,
      `${promise}.then((value) => ${log('value')}, (err) => ${log('err.type')});`,
      `{ const later = ${promise}; await Timer.sleep(${this.duration()}); ${log('await later.catch((err) => err.type)')} }`,
      `for (let i = 0; i < 2; i++) { ${this.pause()}${guarded} }`,
    ]);
  }

  private promise(depth: number): string {
    const { random } = this;
    if (depth > 0 && !random.oneIn(3)) {
      const branch = () => (random.oneIn(4) ? `(async () => {\n${this.block(depth - 1, 2)}\n})()` : this.operation());
      return `Promise.${random.pick(COMBINATORS)}([\n${this.several(2, 4, branch).join(',\n')}])`;
    }
    return this.operation();
  }

  private operation(): string {
    const { random } = this;
    const kind = random.pick(OPERATIONS);
    const signal = JSON.stringify(random.pick(SIGNALS));
    const wait = () => this.options([!random.oneIn(6), `timeout: ${this.duration(0, 2)}`], this.abortOption());
    if (kind === 'timer') return `Timer.sleep(${this.duration()}, ${this.options(this.abortOption())})`;
    if (kind === 'wait') return `Signal.when(${signal}, ${wait()})`;
    if (kind === 'until') return `Workflow.until(() => count > ${random.below(3)}, ${wait()})`;
    if (kind === 'callback') return `Signal.callback(${wait()}).then(({ result }) => result)`;
    if (kind === 'send') {
      const target = random.pick(['"test"', 'Workflow.id', 'Workflow.parentId ?? "nobody"', '"named"']);
      return `Signal.send(${target}, ${signal}, ${++this.labels})`;
    }
    return kind === 'child' && this.level < WORKFLOWS.length - 1 ? this.child() : this.task();
  }

  private options(...choices: [boolean, string][]): string {
    return `{ ${choices.flatMap(([isChosen, text]) => (isChosen ? [text] : [])).join(', ')} }`;
  }

  private limit(): string {
    return `key: "${this.random.pick(['k', 'k', 'l'])}", limit: ${this.random.pick([1, 1, 2])}`;
  }

  private task(): string {
    const { random, ties } = this;
    const args = this.options(
      [true, `value: ${++this.labels}, hours: ${this.hoursCode()}`],
      [random.oneIn(3), `failures: ${1 + random.below(2)}`],
      [random.oneIn(2), 'reports: true'],
      [ties && random.oneIn(3), 'type: "WorkerLost"'],
    );
    const retry = `maximumAttempts: ${2 + random.below(2)}, initialInterval: ${this.duration()}, backoffCoefficient: 1`;
    const options = this.options(
      [random.oneIn(2), `concurrency: { ${this.limit()} }`],
      [random.oneIn(3), `rateLimit: { ${this.limit()}, per: ${this.duration(1, 2)} }`],
      [random.oneIn(2), `priority: ${random.below(3)}`],
      [random.oneIn(2), `retry: { ${retry} }`],
      [ties && random.oneIn(4), `timeout: ${this.duration(1)}`],
      [ties && random.oneIn(2), `redeliveries: ${random.below(2)}`],
      [random.oneIn(4), `totalTimeout: ${this.duration(1)}`],
      this.abortOption(),
    );
    return `Task.run("${random.oneIn(25) ? 'unhandled' : 'work'}", ${args}, ${options})`;
  }

  private child(): string {
    const { random } = this;
    const name = random.oneIn(12) ? 'missing' : random.pick(WORKFLOWS.slice(this.level + 1));
    const isNamed = random.oneIn(4);
    const inputs = isNamed ? random.pick([1, 1, 2]) : `(Inputs * 31 + ${++this.labels * 101}) % 9973`;
    const options = this.options(
      [isNamed, `id: "${random.oneIn(5) ? 'test' : 'named'}"`],
      [random.oneIn(2), `concurrency: { ${this.limit()} }`],
      [random.oneIn(3), `priority: ${random.below(3)}`],
      [random.oneIn(4), `timeout: ${this.duration(1, 3)}`],
      [random.oneIn(3), `labels: { a: "${++this.labels}" }`],
      this.abortOption(),
    );
    // Several runs may await a named child. If its failure ended them all, their parent would see a race.
    return `Workflow.run("${name}", ${inputs}, ${options})${isNamed ? '.catch((err) => err.type)' : ''}`;
  }
}

export const randomScenario = (seed: number, { ties }: { ties: boolean }): Scenario =>
  new Writer(new Random(seed), ties).scenario();
