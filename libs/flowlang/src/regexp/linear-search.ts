/**
 * Follows every way through an unrolled program at once, a character at a time (Pike's algorithm). It finds the match
 * that backtracking would, in time linear in the text and in memory that does not depend on the text.
 */
import type { Plan } from './plan';
import { Op, passes, Program } from './program';
import { FREE_BYTES, Meter, PausedSearch, SearchResult } from './search';
import { nextStart } from './starts';
import { characterAt, holds, widthOf } from './text';

/** A character costs a step, and so many instructions another. Released flows were charged this, and rely on it. */
const INSTRUCTIONS_PER_STEP = 16;
const STEPS_PER_REPORT = 256;
const SCAN_LENGTH = 4096;
/** Copying more spans than this is so slow that it pays to find the match first, and its groups in a second pass. */
const FEW_SPANS = 16;

/** A list of threads. It keeps its storage when it is emptied. */
class Threads {
  length = 0;
  /**
   * Twice the address, plus one if the thread has read nothing since it began a round. It can then end no round, so
   * this is all that its future depends on.
   */
  readonly states: number[] = [];
  /** Threads share these, and copy one to change it. */
  readonly spans: number[][] = [];

  push(state: number, spans: number[]): void {
    this.states[this.length] = state;
    this.spans[this.length++] = spans;
  }
}

export class LinearSearch {
  private readonly program: Program;
  /** For each state, one more than the position at which a thread was last in it. */
  private readonly visited: Int32Array;
  /** Both in order of preference. */
  private current = new Threads();
  private next = new Threads();
  /** The choices that the thread in hand has left for later. */
  private readonly choices = new Threads();
  private readonly tracksGroups: boolean;
  private readonly noSpans: number[];
  private match: number[] | undefined;
  private instructions = 0;
  private allowedBytes = FREE_BYTES;

  constructor(
    private readonly plan: Plan,
    private readonly text: string,
    private position: number,
    private readonly lastStart: number,
    private readonly meter: Meter,
    /** The steps that backtracking was charged for this search, which are not charged again. */
    private paid = 0,
  ) {
    this.program = plan.unrolled(meter);
    this.visited = new Int32Array(2 * this.program.code.length);
    this.tracksGroups = plan.spanCount <= FEW_SPANS || position === lastStart;
    this.noSpans = this.program.registers.slice(0, this.tracksGroups ? plan.spanCount : 2);
  }

  run(): SearchResult {
    for (;;) {
      const goesOn = this.advance();
      if (goesOn && this.instructions < STEPS_PER_REPORT * INSTRUCTIONS_PER_STEP) continue;
      const isSliceOver = this.report();
      if (!goesOn) return this.finish();
      if (isSliceOver) return new PausedSearch(() => this.run());
    }
  }

  private finish(): SearchResult {
    const { plan, text, match, meter, paid } = this;
    return match && !this.tracksGroups ? new LinearSearch(plan, text, match[0], match[0], meter, paid).run() : match;
  }

  private report(): boolean {
    const threads = this.current.states.length + this.next.states.length + this.choices.states.length;
    const bytes = this.visited.byteLength + threads * (64 + 8 * this.noSpans.length);
    if (bytes > this.allowedBytes) {
      this.meter.reserve(bytes - this.allowedBytes);
      this.allowedBytes = bytes;
    }
    const steps = Math.ceil(this.instructions / INSTRUCTIONS_PER_STEP);
    this.instructions = 0;
    // Some steps are always charged, so that time slices still end.
    const discount = Math.min(this.paid, steps - (steps >> 2));
    this.paid -= discount;
    return this.meter.spend(steps - discount);
  }

  /** Moves all threads over one character. Returns whether there is more to do. */
  private advance(): boolean {
    const { current, next, text, plan } = this;
    if (!this.match && this.position <= this.lastStart) this.startThread();
    const character = this.position < text.length ? characterAt(text, this.position, plan.unicode) : -1;
    for (let i = 0; i < current.length; i++) {
      // A match ends the threads that are less preferred.
      if (this.follow(current.states[i], current.spans[i], character)) break;
    }
    current.length = 0;
    this.current = next;
    this.next = current;
    this.position += widthOf(character);
    this.instructions += INSTRUCTIONS_PER_STEP;
    return next.length > 0 || (!this.match && this.position <= this.lastStart);
  }

  private startThread(): void {
    if (this.current.length === 0) {
      const from = this.position;
      const end = Math.min(from + SCAN_LENGTH, this.lastStart);
      this.position = nextStart(this.plan.firstCharacters, this.text, from, end);
      this.instructions += 4 * (this.position - from);
    }
    const spans = this.copy(this.noSpans);
    spans[0] = this.position;
    this.current.push(0, spans);
  }

  private copy(spans: number[]): number[] {
    this.instructions += spans.length >> 3;
    // One character can make a copy for every group, so memory cannot wait for the next report.
    if (spans.length > 64 && this.instructions > STEPS_PER_REPORT * INSTRUCTIONS_PER_STEP) this.report();
    return spans.slice();
  }

  /** Runs a thread, and those that it splits into, until each has read `character`. Returns whether one matched. */
  private follow(state: number, spans: number[], character: number): boolean {
    const { choices, visited, position } = this;
    const { code, sets } = this.program;
    for (;;) {
      const pc = state >> 1;
      if (visited[state] !== position + 1) {
        visited[state] = position + 1;
        this.instructions++;
        const operand = code[pc + 1];
        const unread = state & 1;
        switch (code[pc]) {
          case Op.Character:
            if (character >= 0 && passes(operand, character, sets, this.meter)) this.next.push(2 * (pc + 2), spans);
            break;
          case Op.Split:
            choices.push(2 * code[pc + 2] + unread, spans);
            state = 2 * operand + unread;
            continue;
          case Op.Jump:
            state = 2 * operand + unread;
            continue;
          case Op.Save:
            if (this.tracksGroups) (spans = this.copy(spans))[operand] = position;
            state = 2 * (pc + 2) + unread;
            continue;
          case Op.Clear:
            if (this.tracksGroups) spans = this.copy(spans).fill(-1, operand, code[pc + 2]);
            state = 2 * (pc + 3) + unread;
            continue;
          case Op.Assert:
            if (!holds(operand, this.text, position)) break;
            state = 2 * (pc + 2) + unread;
            continue;
          case Op.BeginRound:
            state = 2 * (pc + 2) + 1;
            continue;
          case Op.EndRound:
            if (unread) break;
            state = 2 * (pc + 2);
            continue;
          case Op.Match:
            this.match = this.copy(spans);
            this.match[1] = position;
            choices.length = 0;
            return true;
        }
      }
      if (choices.length === 0) return false;
      state = choices.states[--choices.length];
      spans = choices.spans[choices.length];
    }
  }
}
