/**
 * Tries one way through a program at a time, as the specification does. That is fastest for nearly all searches. When
 * it takes too much time or memory, and the pattern allows it, a linear search takes over.
 */
import { equalIgnoringCase } from './character-sets';
import { lengthsAt } from './class-sets';
import { LinearSearch } from './linear-search';
import type { Plan } from './plan';
import { Op, passes } from './program';
import { FREE_BYTES, Meter, PausedSearch, SearchResult } from './search';
import { nextStart } from './starts';
import { characterAt, characterBefore, holds, splitsPair, widthOf } from './text';
import { ENTRY, Trail } from './trail';

/** A tick is the work of reading one character in a loop. */
const TICKS_PER_STEP = 4;
const TICKS_PER_REPORT = 1024;
const CASE_FOLDING_TICKS = 32;
/** How many characters an instruction reads before it lets the search pause. */
const CHUNK = 4096;
/** The words of trail at which a linear search takes over. */
const MAX_HEIGHT = FREE_BYTES / 8;

enum Outcome {
  Matched,
  Failed,
  Unfinished,
}

export class BacktrackingSearch {
  private readonly trail: Trail;
  /** Where the attempt in hand began. */
  private start: number;
  private isAttempting = false;
  private pc = 0;
  private position = 0;
  /** How far the instruction at `pc` had come when it was interrupted or left a choice. Zero for a fresh one. */
  private carried = 0;
  private furthest: number;
  private ticks: number;
  private reportedTicks = 0;

  constructor(
    private readonly plan: Plan,
    private readonly text: string,
    private readonly from: number,
    private readonly lastStart: number,
    private readonly meter: Meter,
  ) {
    const { registers } = plan.program;
    this.trail = new Trail(registers.slice(), meter);
    this.start = this.furthest = from;
    this.ticks = 4 * TICKS_PER_STEP + (registers.length >> 1);
  }

  run(): SearchResult {
    const { plan, trail, meter } = this;
    for (;;) {
      const outcome = this.search();
      const isSliceOver = meter.spend(Math.ceil(this.ticks / TICKS_PER_STEP));
      this.reportedTicks += this.ticks;
      this.ticks = 0;
      if (outcome !== Outcome.Unfinished) {
        trail.release();
        return outcome === Outcome.Matched ? trail.registers.slice(0, plan.spanCount) : undefined;
      }
      if (this.shouldHandOver()) {
        trail.release();
        const paid = Math.floor(this.reportedTicks / TICKS_PER_STEP);
        return new LinearSearch(plan, this.text, this.start, this.lastStart, meter, paid).run();
      }
      if (isSliceOver) return new PausedSearch(() => this.run());
    }
  }

  private shouldHandOver(): boolean {
    const { unrolledSize } = this.plan;
    if (unrolledSize === undefined || this.start > this.lastStart) return false;
    const seen = Math.max(this.furthest, this.position, this.start) - this.from;
    // About the most that a linear search would be charged for the same characters.
    const allowed = TICKS_PER_REPORT + unrolledSize + (TICKS_PER_STEP + unrolledSize / 8) * seen;
    return this.reportedTicks > allowed || this.trail.height > MAX_HEIGHT;
  }

  /** Makes one attempt after another, until a report is due. */
  private search(): Outcome {
    const { text, plan, lastStart } = this;
    while (this.ticks < TICKS_PER_REPORT) {
      if (!this.isAttempting) {
        const from = this.start;
        if (from > lastStart) return Outcome.Failed;
        this.start = this.position = nextStart(plan.firstCharacters, text, from, Math.min(from + CHUNK, lastStart));
        this.ticks += 1 + this.start - from;
        this.pc = this.carried = 0;
        this.isAttempting = true;
      }
      const outcome = this.attempt();
      if (outcome !== Outcome.Failed) return outcome;
      this.isAttempting = false;
      this.start += plan.unicode && splitsPair(text, this.start + 1) ? 2 : 1;
    }
    return Outcome.Unfinished;
  }

  /** In the switch, `continue` goes on to the instruction at `pc`, and `break` backtracks. */
  private attempt(): Outcome {
    const { text, trail, meter } = this;
    const { registers } = trail;
    const { unicode, program } = this.plan;
    const { code, sets } = program;
    let { pc, position } = this;
    // An instruction takes the time of three ticks. What a linear search could match must cost no more than that would.
    const instructionTicks = this.plan.unrolledSize === undefined ? 3 : 1;
    while ((this.ticks += instructionTicks) < TICKS_PER_REPORT) {
      const operand = code[pc + 1];
      switch (code[pc]) {
        case Op.Character: {
          if (position === text.length) break;
          const character = characterAt(text, position, unicode);
          if (!passes(operand, character, sets, meter)) break;
          position += widthOf(character);
          pc += 2;
          continue;
        }
        case Op.Split:
          trail.push(code[pc + 2], position, 0);
          pc = operand;
          continue;
        case Op.UpTo: {
          const end = this.readMany(operand, code[pc + 2], position);
          if (end > position) trail.push(pc + 3, end, position);
          position = end;
          if (!this.isInterrupted(code[pc + 2])) pc += 4;
          continue;
        }
        case Op.GiveBack: {
          const floor = this.carried;
          this.carried = 0;
          position = this.giveBack(position, floor, pc + 1);
          if (position > floor) trail.push(pc, position, floor);
          pc++;
          continue;
        }
        case Op.Save:
        case Op.BeginRound:
          trail.set(operand, position);
          pc += 2;
          continue;
        case Op.Jump:
          pc = operand;
          continue;
        case Op.Assert:
          if (!holds(operand, text, position)) break;
          pc += 2;
          continue;
        case Op.Match:
          registers[0] = this.start;
          registers[1] = position;
          return Outcome.Matched;
        case Op.Exactly: {
          position = this.readMany(operand, code[pc + 2], position);
          const isComplete = this.carried === code[pc + 2];
          if (this.isInterrupted(code[pc + 2])) continue;
          if (!isComplete) break;
          pc += 3;
          continue;
        }
        case Op.Clear:
          for (let register = operand; register < code[pc + 2]; register++) trail.set(register, -1);
          this.ticks += (code[pc + 2] - operand) >> 1;
          pc += 3;
          continue;
        case Op.EndRound:
          if (registers[operand] === position) break;
          pc += 2;
          continue;
        case Op.ResetCount:
          trail.set(operand, 0);
          pc += 2;
          continue;
        case Op.Loop:
          pc = this.enterLoop(pc, position);
          continue;
        case Op.Again: {
          const count = code[operand + 1];
          const wasOptional = registers[count] >= code[operand + 2];
          if (wasOptional && registers[count + 1] === position) break;
          trail.set(count, registers[count] + 1);
          pc = operand;
          continue;
        }
        case Op.BeginLook:
          // A lookaround ends before it begins again, and is never backtracked into, so these need no undoing.
          registers[operand] = trail.height;
          registers[operand + 1] = position;
          pc += 2;
          continue;
        case Op.AcceptLook:
          this.dropChoices(registers[operand]);
          position = registers[operand + 1];
          pc += 2;
          continue;
        case Op.RejectLook:
          this.dropChoices(registers[operand]);
          break;
        case Op.CharacterBefore: {
          if (position === 0) break;
          const character = characterBefore(text, position, unicode);
          if (!passes(operand, character, sets, meter)) break;
          position -= widthOf(character);
          pc += 2;
          continue;
        }
        case Op.Strings:
          position = this.readString(pc, position);
          if (position < 0) break;
          pc += 3;
          continue;
        case Op.Backreference:
          position = this.readCapture(operand, code[pc + 2] === 1, code[pc + 3] === 1, position);
          if (position < 0) break;
          if (this.carried === 0) pc += 4;
          continue;
      }
      if (position > this.furthest) this.furthest = position;
      if (!trail.backtrack()) return Outcome.Failed;
      pc = trail.entries[trail.height];
      position = trail.entries[trail.height + 1];
      this.carried = trail.entries[trail.height + 2];
    }
    this.pc = pc;
    this.position = position;
    return Outcome.Unfinished;
  }

  /** Reads a chunk of characters that pass the test, until `carried` has counted `count`. Returns where it stopped. */
  private readMany(test: number, count: number, position: number): number {
    const { text, meter } = this;
    const { unicode, program } = this.plan;
    const most = Math.min(count - this.carried, CHUNK);
    let read = 0;
    for (; read < most && position < text.length; read++) {
      const character = characterAt(text, position, unicode);
      if (!passes(test, character, program.sets, meter)) break;
      position += widthOf(character);
    }
    this.ticks += read;
    this.carried = read === most ? this.carried + read : 0;
    return position;
  }

  /** Whether `readMany` stopped only for the end of its chunk. If not, it readies `carried` for the next instruction. */
  private isInterrupted(count: number): boolean {
    if (this.carried === count) this.carried = 0;
    return this.carried > 0;
  }

  /** Steps back by a character, and on past those at which the instruction at `next` is sure to fail. */
  private giveBack(position: number, floor: number, next: number): number {
    const { text, meter } = this;
    const { unicode, program } = this.plan;
    const { code, sets } = program;
    for (;;) {
      const character = characterBefore(text, position, unicode);
      position -= widthOf(character);
      if (position <= floor || code[next] !== Op.Character) return position;
      if (passes(code[next + 1], character, sets, meter)) return position;
      this.ticks++;
    }
  }

  /** Returns the address of the body or of the exit, and leaves the other as a choice if both are allowed. */
  private enterLoop(pc: number, position: number): number {
    const { code } = this.plan.program;
    const rounds = this.trail.registers[code[pc + 1]];
    const body = pc + 6;
    const exit = code[pc + 5];
    if (rounds < code[pc + 2]) return body;
    if (rounds === code[pc + 3]) return exit;
    const isGreedy = code[pc + 4] === 1;
    this.trail.push(isGreedy ? exit : body, position, 0);
    return isGreedy ? body : exit;
  }

  private dropChoices(base: number): void {
    this.ticks += (this.trail.height - base) / ENTRY;
    this.trail.dropChoices(base);
  }

  /** Reads the longest string of a set, or if one of length `carried` was tried, the next. Returns its end, or -1. */
  private readString(pc: number, position: number): number {
    const { code, stringSets } = this.plan.program;
    const backward = code[pc + 2] === 1;
    const lengths = lengthsAt(stringSets[code[pc + 1]], { text: this.text, position, backward }, this.meter);
    const length = Math.max(-1, ...lengths.filter((found) => this.carried === 0 || found < this.carried));
    // That may have used up the time slice, which the next report tells.
    this.ticks += TICKS_PER_REPORT / 16;
    this.carried = 0;
    if (length < 0) return -1;
    if (length > 0) this.trail.push(pc, position, length);
    return backward ? position - length : position + length;
  }

  /**
   * Reads what a group captured, and returns the position after that, or -1. If it is interrupted, it returns
   * `position`, and `carried` counts the code units that it has compared.
   */
  private readCapture(reference: number, backward: boolean, ignoreCase: boolean, position: number): number {
    const { text } = this;
    const { registers } = this.trail;
    const { unicode, program } = this.plan;
    const groups = program.references[reference];
    this.ticks += groups.length - 1;
    const group = groups.find((one) => registers[2 * one] >= 0 && registers[2 * one + 1] >= 0);
    if (group === undefined) return position;
    const captureStart = registers[2 * group];
    const length = registers[2 * group + 1] - captureStart;
    const start = backward ? position - length : position;
    if (start < 0 || start + length > text.length || (unicode && splitsPair(text, start))) return -1;
    while (this.carried < length) {
      const expected = characterAt(text, captureStart + this.carried, unicode);
      const found = characterAt(text, start + this.carried, unicode);
      if (found !== expected) {
        if (!ignoreCase) return -1;
        this.ticks += CASE_FOLDING_TICKS;
        if (!equalIgnoringCase(expected, found, unicode)) return -1;
      }
      this.carried += widthOf(expected);
      if (++this.ticks > CHUNK) return position;
    }
    this.carried = 0;
    return backward ? start : start + length;
  }
}
