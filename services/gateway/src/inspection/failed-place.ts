import type { Place } from '#flowlang/types';
import { isPackageFile } from '#protocol/wording';
import { type Database, type Execution, listFiles } from '#store';

type Failure = Pick<Execution, 'name' | 'output'>;

/** The lines at the end of the error's stack that look like frames, outermost first. */
function framesOf(output: Failure['output']): { origin: string; line: number }[] {
  const { stack } = (JSON.parse(output ?? 'null') ?? {}) as { stack?: unknown };
  const frames = [];
  for (const text of typeof stack === 'string' ? stack.split('\n').reverse() : []) {
    const place = text.startsWith('    at ') && /:(\d{1,9}):\d+\)?$/.exec(text);
    if (!place) break;
    frames.push({ origin: text.slice(0, place.index), line: Number(place[1]) });
  }
  return frames;
}

const isIn = (origin: string, file: string) => origin === `    at ${file}` || origin.endsWith(` (${file}`);

/**
 * The innermost frame in the user's own code, or else in a package. Frames are read from the end, and only while they
 * name a file of the version, since the message above them may hold anything.
 */
export function failedPlaceOf({ name, output }: Failure, files: string[]): Place | undefined {
  const places: Place[] = [];
  for (const { origin, line } of framesOf(output)) {
    const file = files.find((path) => isIn(origin, path));
    if (!file && !origin.endsWith(name)) break;
    places.push(file ? { line, file } : { line });
  }
  return places.findLast(({ file }) => !isPackageFile(file)) ?? places.at(-1);
}

export async function readFailedPlace(db: Database, run: Execution): Promise<Place | undefined> {
  return failedPlaceOf(run, run.version ? await listFiles(db, run.name, run.version) : []);
}
