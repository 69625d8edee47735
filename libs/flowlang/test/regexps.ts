/** Runs regular expressions under a meter, and on Node for comparison. */
import { compileRegex, PausedSearch } from '../src/regexp';

/** Has the default limits, and ends the time slice at every report. */
export class TestMeter {
  steps = 0;
  bytes = 0;
  largestReport = 0;

  spend(steps) {
    this.largestReport = Math.max(this.largestReport, steps);
    if ((this.steps += steps) > 50_000_000) throw new Error('work limit');
    return true;
  }

  reserve(bytes) {
    if ((this.bytes += bytes) > 64 * 2 ** 20) throw new Error('state limit');
  }
}

export function finish(result) {
  while (result instanceof PausedSearch) result = result.resume();
  return result;
}

export function ourSpans(source, flags, text, from = 0, meter = new TestMeter()) {
  const regex = compileRegex(source, flags, (steps) => meter.spend(steps));
  return finish(regex.search(text, from, flags.includes('y'), meter));
}

export function nodeSpans(source, flags, text, from = 0) {
  const regex = new RegExp(source, `${flags}dg`);
  regex.lastIndex = from;
  return regex.exec(text)?.indices.flatMap((span) => span ?? [-1, -1]);
}
