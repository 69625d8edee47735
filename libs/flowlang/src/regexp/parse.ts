/** Checks a pattern's syntax, and reads it into a tree. */
import { RegExpValidator } from '@eslint-community/regexpp';
import { CharacterSet, hasCase, hostSet } from './character-sets';
import { ClassBuilder } from './class-builder';
import type { ClassSet } from './class-sets';
import type { Spend } from './search';
import { Assertion } from './text';
import { Group, mayBeEmpty, Pattern, PatternNode, UNBOUNDED } from './tree';

/** A pattern that is malformed or too large. */
export class PatternError extends Error {}

/** The validator and the walks over the tree recurse. */
const MAX_NESTING = 256;

const ESCAPE = /\\(?:[pP]\{[\w=]+\}|[^])/g;
const PROPERTY_OF_STRINGS = /\{(?:RGI_|Basic_Emoji|Emoji_Keycap)/;

/** The flags that a group may change for its body, as `(?i-s:…)` does. */
const MODIFIERS = ['ignoreCase', 'multiline', 'dotAll'] as const;
type Modifiers = Record<(typeof MODIFIERS)[number], boolean>;

/** Builds the tree from the validator's events. */
class TreeBuilder implements RegExpValidator.Options {
  readonly ecmaVersion = 2025;
  readonly unicode: boolean;
  names: (string | undefined)[] = [];
  /** The groups that are open, from the whole pattern inwards. */
  groups: Group[] = [];
  /** The modifiers in force in each open group that does not capture, from the whole pattern inwards. */
  private readonly scopes: Modifiers[];
  private readonly hasClassSets: boolean;
  /** The classes that are open, and the `\q{…}` and string in them. Only under the `v` flag are their members used. */
  private readonly classes: ClassBuilder[] = [];
  private classStart = 0;
  private readonly nameCounts = new Map<string, number>();
  /** How much longer each property escape is than its stand-in, from last to first. */
  private readonly shortenings: number[] = [];
  /** Added to a position that the validator reports, gives the one in `source`. */
  private shift = 0;

  constructor(
    private readonly source: string,
    flags: string,
    private readonly spend: Spend,
  ) {
    this.hasClassSets = flags.includes('v');
    this.unicode = this.hasClassSets || flags.includes('u');
    this.scopes = [{ ignoreCase: flags.includes('i'), multiline: flags.includes('m'), dotAll: flags.includes('s') }];
  }

  /** The source with a stand-in for each property of characters, as the host decides which of those exist. */
  sourceToValidate(): string {
    if (!this.unicode) return this.source;
    const shortened = this.source.replace(ESCAPE, (escape) => {
      if (escape.length === 2) return escape;
      const standIn = PROPERTY_OF_STRINGS.test(escape) ? escape : '\\p{L}';
      this.shortenings.push(escape.length - standIn.length);
      return standIn;
    });
    this.shortenings.reverse();
    return shortened;
  }

  /** A pattern without `u` or `v` is read a second time if it turns out to name a group. */
  onPatternEnter(): void {
    this.names = [];
    this.groups = [{ type: 'group', options: [], groupsBefore: 0, captures: false, backward: false }];
  }

  onAlternativeEnter(): void {
    this.group.options.push([]);
  }

  onGroupEnter(): void {
    this.terms.push(this.open(false, this.group.backward));
    this.scopes.push({ ...this.modifiers });
  }

  onAddModifiers(_start: number, _end: number, named: Modifiers): void {
    for (const name of MODIFIERS) this.modifiers[name] ||= named[name];
  }

  onRemoveModifiers(_start: number, _end: number, named: Modifiers): void {
    for (const name of MODIFIERS) this.modifiers[name] &&= !named[name];
  }

  onGroupLeave(): void {
    this.groups.pop();
    this.scopes.pop();
  }

  onCapturingGroupEnter(_start: number, name: string | null): void {
    this.terms.push(this.open(true, this.group.backward));
    this.names.push(name ?? undefined);
    if (name === null) return;
    // The validator compares where it stands with where each earlier group of its name does.
    const namesakes = this.nameCounts.get(name) ?? 0;
    this.nameCounts.set(name, namesakes + 1);
    this.spend(namesakes * MAX_NESTING);
  }

  onCapturingGroupLeave(): void {
    this.groups.pop();
  }

  onLookaroundAssertionEnter(_start: number, kind: string, negated: boolean): void {
    this.terms.push({ type: 'lookaround', body: this.open(false, kind === 'lookbehind'), negated });
  }

  onLookaroundAssertionLeave(): void {
    this.groups.pop();
  }

  onQuantifier(_start: number, _end: number, min: number, max: number, greedy: boolean): void {
    const body = this.terms.pop()!;
    const inner = body.type === 'lookaround' ? body.body : body;
    this.terms.push({
      type: 'repeat',
      body,
      min: Math.min(min, UNBOUNDED - 1),
      max: Math.min(max, UNBOUNDED),
      greedy,
      bodyMayBeEmpty: mayBeEmpty(body),
      groupsBefore: inner.type === 'group' ? inner.groupsBefore : this.names.length,
      groupsAfter: this.names.length,
    });
  }

  onEdgeAssertion(_start: number, _end: number, kind: string): void {
    const [start, end] = this.modifiers.multiline
      ? [Assertion.LineStart, Assertion.LineEnd]
      : [Assertion.Start, Assertion.End];
    this.terms.push({ type: 'assertion', assertion: kind === 'start' ? start : end });
  }

  onWordBoundaryAssertion(_start: number, _end: number, _kind: string, negated: boolean): void {
    const [boundary, noBoundary] =
      this.unicode && this.ignoreCase
        ? [Assertion.FoldedBoundary, Assertion.NoFoldedBoundary]
        : [Assertion.Boundary, Assertion.NoBoundary];
    this.terms.push({ type: 'assertion', assertion: negated ? noBoundary : boundary });
  }

  onBackreference(_start: number, _end: number, group: number | string): void {
    this.terms.push({ type: 'backreference', group, ignoreCase: this.ignoreCase });
  }

  onCharacter(_start: number, _end: number, character: number): void {
    if (this.classes.length > 0) this.members.push(character);
    else if (this.ignoreCase && hasCase(character)) this.addSet(this.plainSet(String.fromCodePoint(character)));
    else this.terms.push({ type: 'character', character });
  }

  onAnyCharacterSet(): void {
    this.addSet(this.plainSet('.'));
  }

  onEscapeCharacterSet(start: number, end: number): void {
    this.addEscape(this.source.slice(start + this.shift, end + this.shift));
  }

  onUnicodePropertyCharacterSet(start: number, end: number): void {
    const from = start + this.shift;
    this.shift += this.shortenings.pop()!;
    const source = this.source.slice(from, end + this.shift);
    if (PROPERTY_OF_STRINGS.test(source)) this.addSet({ type: 'emoji', source, ignoreCase: this.ignoreCase });
    // Under `v`, unlike `u`, case is folded before the complement is taken.
    else if (this.hasClassSets && source[1] === 'P') this.addSet(this.plainSet(`[^\\p${source.slice(2)}]`));
    else this.addEscape(source);
  }

  onCharacterClassEnter(start: number): void {
    this.classStart = start + this.shift;
    this.openClass();
    this.checkNesting();
  }

  onCharacterClassLeave(_start: number, end: number, negated: boolean): void {
    const builder = this.classes.pop()!;
    if (this.hasClassSets) this.addSet(builder.toSet(negated));
    else this.addSet(this.plainSet(this.source.slice(this.classStart, end + this.shift)));
  }

  onCharacterClassRange(): void {
    if (this.hasClassSets) this.classes.at(-1)!.makeRange();
  }

  onClassIntersection(): void {
    this.classes.at(-1)!.operator = 'intersection';
  }

  onClassSubtraction(): void {
    this.classes.at(-1)!.operator = 'difference';
  }

  onClassStringDisjunctionEnter(): void {
    this.openClass();
  }

  onClassStringDisjunctionLeave(): void {
    this.addSet(this.classes.pop()!.toSet(false));
  }

  onStringAlternativeEnter(): void {
    this.openClass();
  }

  onStringAlternativeLeave(): void {
    const member = this.classes.pop()!.toStringMember(this.ignoreCase);
    this.members.push(member);
  }

  private get modifiers(): Modifiers {
    return this.scopes.at(-1)!;
  }

  private get ignoreCase(): boolean {
    return this.modifiers.ignoreCase;
  }

  private get members(): ClassBuilder['members'] {
    return this.classes.at(-1)!.members;
  }

  private get group(): Group {
    return this.groups.at(-1)!;
  }

  private get terms(): PatternNode[] {
    return this.group.options.at(-1)!;
  }

  private open(captures: boolean, backward: boolean): Group {
    this.groups.push({ type: 'group', options: [], groupsBefore: this.names.length, captures, backward });
    this.checkNesting();
    return this.group;
  }

  private checkNesting(): void {
    if (this.groups.length - 1 + this.classes.length <= MAX_NESTING) return;
    throw new PatternError(`groups and classes nested more than ${MAX_NESTING} deep are not supported`);
  }

  private openClass(): void {
    this.classes.push(new ClassBuilder((source) => this.plainSet(source)));
  }

  private plainSet(source: string): CharacterSet {
    const flags = (this.ignoreCase ? 'i' : '') + (this.modifiers.dotAll ? 's' : '') + (this.unicode ? 'u' : '');
    return hostSet(source, flags, this.spend);
  }

  private addEscape(source: string): void {
    if (this.classes.length > 0) this.members.push(source);
    else this.addSet(this.plainSet(source));
  }

  private addSet(set: ClassSet): void {
    if (this.classes.length > 0) this.members.push(set);
    else this.terms.push(set instanceof CharacterSet ? { type: 'set', set } : { type: 'strings', set });
  }
}

/** `flags` must be valid. Throws `SyntaxError` if the pattern is malformed, and `PatternError` if it nests too deeply. */
export function parsePattern(source: string, flags: string, spend: Spend): Pattern {
  spend(400 + 20 * source.length);
  const builder = new TreeBuilder(source, flags, spend);
  const validated = builder.sourceToValidate();
  const mode = { unicode: flags.includes('u'), unicodeSets: flags.includes('v') };
  new RegExpValidator(builder).validatePattern(validated, 0, validated.length, mode);
  const { groups, names, unicode } = builder;
  return { root: groups[0], names, unicode };
}
