const escape = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Users' text must not act on the terminal. Line breaks and tabs stay. */
export function printable(text: string): string {
  return text.replace(/(?![\n\t])[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu, escape);
}

// Bound at load, since `rhythm run` points `process.stdout.write` elsewhere for the tasks' own prints.
const writeOut = process.stdout.write.bind(process.stdout);

/** What the command was asked for, on standard output. */
export function print(text: string): void {
  writeOut(`${printable(text)}\n`);
}

/** As `print`, at the pace of whatever reads the output. False once that has gone. */
export function printPaced(text: string): Promise<boolean> {
  return new Promise((resolve) => writeOut(`${printable(text)}\n`, (error) => resolve(!error)));
}

/** Progress and problems, on standard error. */
export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Indented for a terminal, on one line for a pipe. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value ?? null, null, process.stdout.isTTY ? 2 : undefined));
}

export function printTable(heads: string[], rows: string[][]): void {
  const lines = [heads, ...rows].map((row) => row.map((cell) => cell.replace(/[\n\t]/g, escape)));
  const widths = heads.map((_, column) => Math.max(...lines.map((row) => row[column].length)));
  const format = (row: string[]) => row.map((cell, column) => cell.padEnd(widths[column])).join('  ');
  print(lines.map((row) => format(row).trimEnd()).join('\n'));
}

export const formatTime = (time: Date | undefined) => time?.toISOString().replace(/\.\d+Z$/, 'Z') ?? '-';

export const shortVersion = (version: string) => version.slice(0, 12);

export const count = (n: number, noun: string) => `${n} ${noun}${n === 1 ? '' : 's'}`;

/** A value on part of a line. */
export function brief(value: unknown, length = 80): string {
  let json: string;
  try {
    json = JSON.stringify(value) ?? 'null';
  } catch {
    json = '(not JSON)';
  }
  return json.length > length ? `${json.slice(0, length - 1).toWellFormed()}…` : json;
}
