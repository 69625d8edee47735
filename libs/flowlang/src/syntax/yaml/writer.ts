/**
 * Writes a graph as JavaScript. Each step is an async call that awaits those of its needs:
 *
 *     const steps = { pay: undefined, ship: undefined }
 *     const $step0 = { async pay() { steps.pay = await Task.run("pay") } }.pay()
 *     const $step1 = { async ship() { await Promise.all([$step0]); steps.ship = await Task.run("ship") } }.ship()
 *     await Promise.all([$step0, $step1])
 *     return steps.ship
 */
import type { Limits } from '#common';
import { type Problems, quote, type Span } from '../diagnostics';
import { type Entry, NOT_JSON, type Value } from './document';
import { enclose, type Expression, Expressions } from './expressions';
import { Generated } from './generated';
import { type Graph, KINDS, type Step } from './graph';

const CALLS = { task: 'Task.run', workflow: 'Workflow.run', signal: 'Signal.when', sleep: 'Timer.sleep' };

/** Stands in for a value whose fault has been reported. The checks can tell nothing about it. */
const UNKNOWN = 'Inputs';

/** An expression of the user's in the code, and the step that it belongs to unless that is the output. */
export interface Region extends Span {
  step?: Step;
}

export class Writer {
  readonly out = new Generated();
  readonly regions: Region[] = [];
  private readonly expressions: Expressions;
  private step?: Step;

  constructor(
    source: string,
    private readonly graph: Graph,
    private readonly limits: Limits,
    private readonly problems: Problems,
  ) {
    this.expressions = new Expressions(source, problems);
  }

  write(top: Span): void {
    const { ids, steps, output } = this.graph;
    const promises = new Map(steps.map(({ id }, index) => [id, `$step${index}`]));
    const all = (awaited: string[]) =>
      `await Promise.all([${awaited.flatMap((id) => promises.get(id) ?? []).join(', ')}]);\n`;
    this.out.add(`const steps = { ${ids.map((id) => `[${JSON.stringify(id)}]: undefined`).join(', ')} };\n`, top);
    for (const step of steps) {
      this.step = step;
      const id = JSON.stringify(step.id);
      // A method has the step's id as its name, which a run shows for the branch.
      this.out.add(`const ${promises.get(step.id)} = { async ${id}() {\n`, step.key);
      if (step.needs.length > 0) this.out.add(all(step.needs.map((need) => need.id)), step.fields.get('needs')!.key);
      this.out.add(`steps[${id}] = `, step.key);
      this.result(step);
      this.out.add(`;\n} }[${id}]();\n`, step.key);
    }
    this.step = undefined;
    this.out.add(all([...promises.keys()]), output?.key ?? top);
    if (!output) return;
    this.out.add('return ', output.key);
    this.value(output.value);
  }

  private result(step: Step): void {
    const condition = step.fields.get('if');
    const each = step.fields.get('forEach');
    const test = condition && this.control(condition, (value) => typeof value === 'boolean');
    const isPerItem =
      each &&
      typeof test === 'object' &&
      this.expressions.freeNames(test, this.limits.nesting).some((name) => name === 'item' || name === 'index');
    const guard = () => {
      this.emit(test!, condition!.key);
      this.out.add(' ? ', condition!.key);
    };
    if (test && !isPerItem) guard();
    if (each) {
      const message = JSON.stringify(`forEach of the step ${quote(step.id)} must give an array.`);
      const check = `(list) => { if (Array.isArray(list)) return list; throw new TypeError(${message}); }`;
      this.out.add(`await Promise.all(Array.from((${check})(`, each.key);
      if (each.value.kind === 'list') this.value(each.value);
      else
        this.emit(
          this.control(each, () => false),
          each.key,
        );
      this.out.add('), async (item, index) => ', each.key);
    }
    if (isPerItem) guard();
    this.call(step);
    if (isPerItem) this.out.add(' : null', condition!.key);
    if (each) this.out.add('))', each.key);
    if (test && !isPerItem) this.out.add(' : null', condition.key);
  }

  /** The value of `if` or `forEach`, where text could only be a mistake. */
  private control({ name, value }: Entry, isLiteral: (value: unknown) => boolean): Expression | string {
    if (value.kind === 'scalar' && isLiteral(value.value)) return String(value.value);
    if (value.kind === 'scalar' && typeof value.value === 'string') {
      const text = value.value;
      const parts = text.includes('${{') ? this.expressions.split(text, value) : [this.expressions.bare(text, value)];
      if (!parts || parts.length === 1) return parts?.[0] ?? UNKNOWN;
    }
    this.problems.error(value, `\`${name}\` takes one expression.`, 'Put all of it inside one ${{ }}.');
    return UNKNOWN;
  }

  private emit(expression: Expression | string, origin: Span): void {
    if (typeof expression === 'string') return void this.out.add(expression, origin);
    const start = this.out.code.length;
    enclose(this.out, expression);
    this.regions.push({ start, end: this.out.code.length, step: this.step });
  }

  private call(step: Step): void {
    const { kind, fields } = step;
    const { key: spelt, value } = fields.get(kind)!;
    // What an alias brings in stands in an earlier step, and a run should wait on the line of this one.
    const key = spelt.start < step.key.start ? step.key : spelt;
    this.out.add(`await ${CALLS[kind]}(`, key);
    this.value(value);
    const options = KINDS[kind].flatMap((name) => fields.get(name) ?? []);
    const args = fields.get('with');
    if (args || (options.length > 0 && kind !== 'signal')) {
      this.out.add(', ', key);
      if (args) this.value(args.value);
      else this.out.add('undefined', key);
    }
    if (options.length > 0) {
      this.out.add(', ', key);
      this.value({ ...key, kind: 'map', entries: options });
    }
    this.out.add(')', key);
  }

  private value(value: Value): void {
    if (this.out.code.length > 2 * this.limits.sourceBytes) {
      this.problems.error({ start: 0, end: 0 }, 'With its aliases written out, the flow is over the source limit.');
      this.out.add(UNKNOWN, value);
    } else if (value.kind === 'list') {
      this.out.add('[', value);
      for (const item of value.items) {
        this.value(item);
        this.out.add(', ', item);
      }
      this.out.add(']', value);
    } else if (value.kind === 'map') {
      this.out.add('{', value);
      for (const entry of value.entries) {
        if (entry.name.includes('${{')) {
          this.problems.error(entry.key, 'A key cannot hold an expression.', 'Build the whole object in one ${{ }}.');
        }
        this.out.add(`${JSON.stringify(entry.name)}: `, entry.key);
        this.value(entry.value);
        this.out.add(', ', entry.key);
      }
      this.out.add('}', value);
    } else if (typeof value.value === 'string') this.text(value.value, value);
    else {
      if (value.value === Infinity) this.problems.error(value, NOT_JSON, 'Put quotes around it.');
      this.out.add(String(value.value), value);
    }
  }

  private looksLikeExpression(text: string): boolean {
    if (/(\{\{|\$\{)\s*([Ii]nputs|steps|item)\b|^Inputs\.[\w.]+$/.test(text)) return true;
    const [, id] = /^steps\.(\w+)[\w.]*$/.exec(text) ?? [];
    return id !== undefined && this.graph.ids.includes(id);
  }

  private text(text: string, span: Span): void {
    const parts = this.expressions.split(text, span);
    if (!parts) return this.emit(UNKNOWN, span);
    if (parts.some((part) => typeof part === 'string' && this.looksLikeExpression(part))) {
      this.problems.warning(span, 'This is passed on as text.', 'An expression is written ${{ … }}.');
    }
    if (parts.length === 1) return this.emit(typeof parts[0] === 'string' ? JSON.stringify(parts[0]) : parts[0], span);
    this.out.add('`', span);
    for (const part of parts) {
      this.out.add('${', span);
      this.emit(typeof part === 'string' ? JSON.stringify(part) : part, span);
      this.out.add('}', span);
    }
    this.out.add('`', span);
  }
}
