export interface FoundNumber {
  /** Such as `lines[2].id`; empty if the number is the whole value. */
  path: string;
  literal: string;
}

// Almost no payload matches these, and so almost none is scanned.
const MAYBE_UNSAFE = /(?<![\d."])\d{16}/;
const MAYBE_INFINITE = /\d[eE]\+?\d{3,}(?:[\s,\]}]|$)|(?<![\d."])\d{200}/;

const NUMBER = /-?\d[\d.eE+-]*/y;
const LONGEST_PATH = 200;

/** The index after the string that opens at `start`. */
export function endOfString(json: string, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
  return at + 1;
}

/** `steps` holds array indexes, and object keys as they stand in the JSON text. */
function formatPath(steps: (number | string)[]): string {
  const path = steps
    .map((step) =>
      typeof step === 'string' && /^"[A-Za-z_$][\w$]*"$/.test(step) ? `.${step.slice(1, -1)}` : `[${step}]`,
    )
    .join('')
    .replace(/^\./, '');
  return path.length > LONGEST_PATH ? `…${path.slice(-LONGEST_PATH).toWellFormed()}` : path;
}

function findNumber(json: string, matches: (literal: string) => boolean): FoundNumber | undefined {
  // An empty step stands for an object whose next key is still to come.
  const steps: (number | string)[] = [];
  for (let at = 0; at < json.length;) {
    const char = json[at];
    const top = steps.length - 1;
    let next = at + 1;
    if (char === '"') {
      next = endOfString(json, at);
      if (steps[top] === '') steps[top] = json.slice(at, next);
    } else if (char === '{') steps.push('');
    else if (char === '[') steps.push(0);
    else if (char === '}' || char === ']') steps.pop();
    else if (char === ',' && top >= 0) steps[top] = typeof steps[top] === 'number' ? steps[top] + 1 : '';
    else if (char === '-' || (char >= '0' && char <= '9')) {
      NUMBER.lastIndex = at;
      const literal = NUMBER.exec(json)?.[0] ?? char;
      if (matches(literal)) return { path: formatPath(steps), literal };
      next = at + literal.length;
    }
    at = next;
  }
  return undefined;
}

function isUnsafeInteger(literal: string): boolean {
  if (literal.length < 16 || !/^-?\d+$/.test(literal)) return false;
  const value = Number(literal);
  if (Number.isSafeInteger(value)) return false;
  if (!Number.isFinite(value) || BigInt(value) !== BigInt(literal)) return true;
  // A double holds 2^63 exactly, yet JSON.stringify would write it back as 9223372036854776000.
  const digits = (text: string) => text.replace(/e.*|\D/g, '').replace(/0+$/, '');
  return digits(value.toExponential()) !== digits(literal);
}

/** The first integer in the JSON text that would not come back the same from a double. */
export function findUnsafeInteger(json: string): FoundNumber | undefined {
  return MAYBE_UNSAFE.test(json) ? findNumber(json, isUnsafeInteger) : undefined;
}

/** The first number in the JSON text that is too large for a double. */
export function findInfiniteNumber(json: string): FoundNumber | undefined {
  return MAYBE_INFINITE.test(json) ? findNumber(json, (literal) => Math.abs(Number(literal)) === Infinity) : undefined;
}

/** The JSON text with a string in place of each number that either of the above would find. */
export function quoteUnsafeNumbers(json: string): string {
  let quoted = '';
  let copied = 0;
  for (let at = 0; at < json.length;) {
    NUMBER.lastIndex = at;
    const literal = NUMBER.exec(json)?.[0];
    if (literal && (isUnsafeInteger(literal) || !Number.isFinite(Number(literal)))) {
      quoted += `${json.slice(copied, at)}"${literal}"`;
      copied = at + literal.length;
    }
    at = json[at] === '"' ? endOfString(json, at) : at + (literal?.length ?? 1);
  }
  return quoted + json.slice(copied);
}
