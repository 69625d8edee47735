/** JavaScript that is written for a YAML flow, each character of which knows its place in the YAML. */
import type { Position } from 'estree';
import { Problems, type Span } from '../diagnostics';
import { countBelow, Lines } from '../lines';
import { inYamlTerms } from './advice';

export class Generated {
  code = '';
  private readonly starts: number[] = [];
  private readonly origins: (Span | readonly number[])[] = [];

  /** `origin` is the place that all of the text stands for, or the offset of each of its characters. */
  add(text: string, origin: Span | readonly number[]): this {
    if (text === '') return this;
    this.starts.push(this.code.length);
    this.origins.push(origin);
    this.code += text;
    return this;
  }

  private originOf(offset: number): Span {
    const index = countBelow(this.starts, offset + 1) - 1;
    const origin = this.origins[index];
    if ('start' in origin) return origin;
    const start = origin[Math.min(offset - this.starts[index], origin.length - 1)];
    return { start, end: start + 1 };
  }

  toSource({ start, end }: Span): Span {
    const first = this.originOf(start);
    return { start: first.start, end: Math.max(first.end, this.originOf(Math.max(start, end - 1)).end) };
  }

  /** Stand-ins that take offsets in the code, and answer and report in terms of the YAML. */
  view(source: string, target: Problems): { lines: Lines; problems: Problems } {
    const toSource = (span: Span) => this.toSource(span);
    const { code } = this;
    const lines = new (class extends Lines {
      override position(offset: number): Position {
        return super.position(toSource({ start: offset, end: offset }).start);
      }
      override slice(start: number, end: number): string {
        return code.slice(start, end);
      }
    })(source);
    const problems = new (class extends Problems {
      override error(span: Span, message: string, hint?: string): void {
        super.error(span, message, hint);
        target.error(toSource(span), ...inYamlTerms(message, hint));
      }
      override warning(span: Span, message: string, hint?: string): void {
        target.warning(toSource(span), message, hint);
      }
    })();
    return { lines, problems };
  }
}
