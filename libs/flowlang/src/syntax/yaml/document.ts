/** A YAML file as a tree of plain values that know their places, with aliases and merge keys resolved. */
import type * as Yaml from 'yaml';
import { findUnsafeInteger } from '#common';
import { type Problems, quote, type Span } from '../diagnostics';
import type { Lines } from '../lines';

export interface Entry {
  name: string;
  key: Span;
  value: Value;
}

export type Value = Span &
  /** `text` is the value as it is spelt, which tells 1.10 from 1.1. */
  (
    | { kind: 'scalar'; value: string | number | boolean | null; text: string }
    | { kind: 'list'; items: Value[] }
    | { kind: 'map'; entries: Entry[] }
  );

/** Aliases can multiply a small file without end. */
const MOST_VALUES = 200_000;
const QUOTE_IT = 'Put quotes around a value whose ${{ }} holds ": " or " #", or stands inside { } or [ ].';
const NO_TAGS = 'YAML reads a ! at the start of a value as a tag. Write ${{ !value }}, or put quotes around it.';
const JSON_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)$/;

export const NOT_JSON = 'JSON cannot hold this value.';

class TooLarge extends Error {}

class Reader {
  private count = 0;
  private readonly anchors = new Map<string, Yaml.Node>();
  private readonly targets = new Map<Yaml.Alias, Yaml.Node | undefined>();

  constructor(
    private readonly yaml: typeof Yaml,
    private readonly source: string,
    private readonly nesting: number,
    private readonly problems: Problems,
  ) {}

  read(node: unknown, near: Span, depth: number, isKey = false): Value {
    const { isAlias, isMap, isNode, isSeq } = this.yaml;
    const span = isNode(node) && node.range ? { start: node.range[0], end: node.range[1] } : near;
    if (depth > this.nesting || ++this.count > MOST_VALUES) {
      const limit = depth > this.nesting ? `nesting limit of ${this.nesting} levels` : `limit of ${MOST_VALUES} values`;
      this.problems.error(span, `With its aliases written out, this is over the ${limit}.`);
      throw new TooLarge();
    }
    if (isAlias(node)) {
      if (!this.targets.has(node)) this.targets.set(node, this.anchors.get(node.source));
      const target = this.targets.get(node);
      if (!target) this.problems.error(span, `No anchor ${quote(`&${node.source}`)} comes before this alias.`);
      return this.read(target, span, depth + 1, isKey);
    }
    // An anchor can be set again, and an alias must not bring back the older one.
    if (isNode(node) && node.anchor && node.range![0] >= (this.anchors.get(node.anchor)?.range![0] ?? 0)) {
      this.anchors.set(node.anchor, node);
    }
    if (isNode(node) && node.tag && !JSON_TAG.test(node.tag)) {
      const tag = node.tag.replace('tag:yaml.org,2002:', '!!');
      this.problems.error(span, `The tag ${quote(tag)} is not supported.`, tag === '!' ? NO_TAGS : undefined);
    }
    if (isSeq(node))
      return { ...span, kind: 'list', items: node.items.map((item) => this.read(item, span, depth + 1)) };
    if (isMap(node)) return { ...span, kind: 'map', entries: this.entries(node, span, depth + 1) };
    if (!this.yaml.isScalar(node)) return { ...span, kind: 'scalar', value: null, text: '' };
    const text = node.source ?? '';
    if (isKey) return { ...span, kind: 'scalar', value: text, text };
    if (node.type === 'PLAIN') this.checkComment(span);
    return { ...span, kind: 'scalar', value: this.scalar(node.value, text, span), text };
  }

  /** Finds the likes of `subject: Order #${{ id }}` and `channel: #sales`. */
  private checkComment({ start, end }: Span): void {
    const cut = start === end ? /^[ \t]*(?=#[^\s#])/ : /^[ \t]+(?=#(\$\{\{|\d))/;
    const gap = cut.exec(this.source.slice(end, end + 10))?.[0].length;
    if (gap === undefined) return;
    const message = 'YAML reads this as a comment, not as part of the value.';
    this.problems.warning({ start: end + gap, end: end + gap + 1 }, message, 'Put quotes around the value.');
  }

  private scalar(value: unknown, text: string, span: Span): string | number | boolean | null {
    // A postcode, an account or a phone number.
    if (typeof value === 'bigint' && /^(\+|0)\d+$/.test(text)) {
      const message = `YAML reads ${quote(text)} as a number, and drops its leading ${text[0]}.`;
      this.problems.error(span, message, `Put quotes around it, or leave out the ${text[0]}.`);
    }
    if (typeof value === 'bigint' && !findUnsafeInteger(String(value))) value = Number(value);
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    // Infinity has one use, as `maximumAttempts`, and the writer refuses it elsewhere.
    if (typeof value === 'number' && (Number.isFinite(value) || value === Infinity)) return value;
    const message = typeof value === 'bigint' ? 'This integer would be rounded. (UnsafeInteger)' : NOT_JSON;
    this.problems.error(span, message, 'Put quotes around it.');
    return null;
  }

  private entries(map: Yaml.YAMLMap, span: Span, depth: number): Entry[] {
    const entries = new Map<string, Entry>();
    const own = new Set<string>();
    for (const pair of map.items) {
      const key = this.read(pair.key, span, depth, true);
      const value = this.read(pair.value, key, depth);
      const name = key.kind === 'scalar' ? key.text : undefined;
      if (name === undefined) this.problems.error(key, 'A key must be text.', 'An expression is written ${{ … }}.');
      else if (own.has(name)) this.problems.error(key, `The key ${quote(name)} is given twice.`);
      else if (name === '<<' && this.source[key.start] === '<') {
        for (const merged of value.kind === 'list' ? value.items : [value]) {
          if (merged.kind !== 'map') this.problems.error(key, '`<<` merges a mapping, or a list of them.');
          else for (const entry of merged.entries) if (!entries.has(entry.name)) entries.set(entry.name, entry);
        }
      } else {
        own.add(name);
        entries.set(name, { name, key, value });
      }
    }
    return [...entries.values()];
  }
}

export function readDocument(source: string, lines: Lines, nesting: number, problems: Problems): Value | undefined {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- few flows need it, and it is slow to load
  const yaml = require('yaml') as typeof Yaml;
  const top = { start: 0, end: 0 };
  try {
    // The library's own search for repeated keys takes quadratic time.
    const document = yaml.parseDocument(source, { prettyErrors: false, uniqueKeys: false, intAsBigInt: true });
    // The library catches some of its own stack overflows.
    if (document.errors.some(({ code }) => code === 'RESOURCE_EXHAUSTION')) throw new RangeError();
    const reported = new Set<number>();
    for (const { pos, message, code } of [...document.errors, ...document.warnings]) {
      const { line } = lines.position(pos[0]);
      if (reported.has(line)) continue;
      reported.add(line);
      const reason =
        code === 'MULTIPLE_DOCS' ? 'a flow is one document' : message.slice(0, 200).replace(/\p{Cc}/gu, ' ');
      const isTag = source[pos[0]] === '!';
      const hint = isTag ? NO_TAGS : lines.text(line).includes('${{') ? QUOTE_IT : undefined;
      problems.error({ start: pos[0], end: pos[1] }, `This is not valid YAML: ${reason}.`, hint);
    }
    if (document.directives.yaml.version !== '1.2')
      problems.error(top, 'A flow is YAML 1.2.', 'Remove the %YAML line.');
    return problems.hasErrors ? undefined : new Reader(yaml, source, nesting, problems).read(document.contents, top, 0);
  } catch (error) {
    if (error instanceof TooLarge) return undefined;
    if ((error as Error).name !== 'RangeError') throw error;
    return void problems.error(top, `This is nested more deeply than the nesting limit of ${nesting} levels.`);
  }
}
