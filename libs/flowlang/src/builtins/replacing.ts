/** Puts together the result of `replace` and `replaceAll`. */
import { callNow } from '../vm/calls';
import { toText } from '../vm/coercion';
import type { Machine } from '../vm/machine';
import { keyOf, toObject } from '../vm/own-properties';
import { get } from '../vm/properties';
import { isPending, Routine } from '../vm/routines';
import { ITEM_BYTES } from '../vm/sizes';
import { FunctionObj, RegExpObj, Value } from '../vm/values';
import { captures, namedGroups, Spans } from './matching';
import { find, TextBuilder } from './texts';

export interface Match {
  position: number;
  /** The matched text, and then each group's. */
  groups: (string | undefined)[];
  /** The named groups, if there are any. */
  named: Value;
}

/** For a routine. */
export class Replacer {
  private readonly result: TextBuilder;
  private readonly found: Spans[] = [];
  /** How much of the text has been dealt with. */
  private end = 0;

  /** `by` is a function, or a template in which `$` refers to the match. */
  constructor(
    private readonly vm: Machine,
    private readonly text: string,
    private readonly by: string | FunctionObj,
  ) {
    this.result = new TextBuilder(vm);
  }

  /** Notes a match for `finish` to replace, as all are found before the first call of a function. */
  note(spans: Spans): void {
    this.vm.reserve((4 + spans.length) * ITEM_BYTES);
    this.found.push(spans);
  }

  /** `regexp` is what found the noted matches, unless that was a text. */
  *finish(regexp?: RegExpObj): Routine<string> {
    const { vm, text, by, result } = this;
    const isLiteral = typeof by === 'string' && !by.includes('$');
    if (typeof by === 'string') vm.scan(by);
    for (const spans of this.found) {
      if (isLiteral) {
        this.skip(spans[0], spans[1]);
        result.add(by);
      } else {
        const groups = captures(vm, text, spans);
        yield* this.replace({ position: spans[0], groups, named: regexp && namedGroups(vm, regexp, groups) });
      }
      if (vm.spend(spans.length)) yield;
    }
    result.add(text.slice(this.end));
    return result.finish();
  }

  /** A match that begins within an earlier one has its replacement worked out, and dropped. */
  *replace(match: Match): Routine<void> {
    const { vm, text, by } = this;
    const { position, groups, named } = match;
    const output = position >= this.end ? this.result : new TextBuilder(vm);
    if (position >= this.end) this.skip(position, position + groups[0]!.length);
    if (typeof by === 'string') return yield* this.expand(by, match, output);
    const args: Value[] = [...groups, position, text];
    if (named !== undefined) args.push(named);
    let value = callNow(vm, by, undefined, args);
    if (isPending(value)) value = yield value;
    output.add(typeof value === 'string' ? value : yield* toText(vm, value));
  }

  private skip(start: number, end: number): void {
    this.result.add(this.text.slice(this.end, start));
    this.end = end;
  }

  private *expand(template: string, match: Match, output: TextBuilder): Routine<void> {
    const { vm } = this;
    const named = match.named === undefined ? undefined : toObject(vm, match.named);
    let from = 0;
    for (let at; (at = template.indexOf('$', from)) >= 0;) {
      output.add(template.slice(from, at));
      const close = named && template[at + 1] === '<' ? find(vm, template, '>', at) : -1;
      if (close >= 0) {
        const group = yield* get(vm, named, keyOf(vm, template.slice(at + 2, close)));
        if (group !== undefined) output.add(yield* toText(vm, group));
        from = close + 1;
      } else {
        const [part, length] = this.reference(template, at, match);
        output.add(part);
        from = at + length;
      }
      if (vm.spend(2)) yield;
    }
    output.add(template.slice(from));
  }

  /** What the `$` at that place stands for, and how many characters it takes up. */
  private reference(template: string, at: number, { position, groups }: Match): [string, number] {
    const sign = template[at + 1];
    if (sign === '$') return ['$', 2];
    if (sign === '&') return [groups[0]!, 2];
    if (sign === '`') return [this.text.slice(0, position), 2];
    if (sign === "'") return [this.text.slice(position + groups[0]!.length), 2];
    for (const digits of [template.slice(at + 1, at + 3), sign]) {
      const group = /^\d+$/.test(digits) ? Number(digits) : 0;
      if (group > 0 && group < groups.length) return [groups[group] ?? '', 1 + digits.length];
    }
    return ['$', 1];
  }
}

export const isReplacement = (by: Value): by is string | FunctionObj =>
  typeof by === 'string' || by instanceof FunctionObj;
