import type { CharacterSet } from './character-sets';
import { charactersOf, ClassSet, combine, Operator } from './class-sets';

/** A character, a part of a plain class as it is written under the `u` flag, or a set. */
type Member = number | string | ClassSet;

function written(member: number | string): string {
  if (typeof member === 'string') return member;
  const needsEscape = member < 0x80 || (member >= 0xd800 && member <= 0xdfff);
  return needsEscape ? `\\u{${member.toString(16)}}` : String.fromCodePoint(member);
}

/** Collects the members of one class, or of one `\q{…}` or string in it, under the `v` flag. */
export class ClassBuilder {
  operator: Operator = 'union';
  readonly members: Member[] = [];

  constructor(private readonly plainSet: (source: string) => CharacterSet) {}

  /** Joins the last two characters. */
  makeRange(): void {
    const ends = this.members.splice(-2) as number[];
    this.members.push(ends.map(written).join('-'));
  }

  toStringMember(ignoreCase: boolean): Member {
    const characters = this.members as number[];
    return characters.length === 1 ? characters[0] : { type: 'string', characters, ignoreCase };
  }

  toSet(negated: boolean): ClassSet {
    const set = combine(this.operator, this.operands());
    return negated ? charactersOf(set, true) : set;
  }

  private operands(): ClassSet[] {
    const setOf = (members: (number | string)[]) => this.plainSet(`[${members.map(written).join('')}]`);
    if (this.operator !== 'union') return this.members.map((one) => (typeof one === 'object' ? one : setOf([one])));
    const sets = this.members.filter((member) => typeof member === 'object');
    const plain = this.members.filter((member) => typeof member !== 'object');
    return plain.length > 0 ? [setOf(plain), ...sets] : sets;
  }
}
