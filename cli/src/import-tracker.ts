import { createHash } from 'node:crypto';
import { dirname, join, resolve } from 'node:path';
import { type FlowFile, foldersUpFrom, loadFlow } from '#resolver';

/** These decide where a specifier leads. */
const SETTINGS = ['package.json', 'tsconfig.json'];
const LEAST_RECHECK_MS = 500;

interface Reading {
  /** Of the flow with all that it imports, or of the reason that they cannot be read. */
  digest: string;
  paths: string[];
  /** A file is missing, and nothing tells where it will appear: under any of several suffixes, an alias or a package. */
  isIncomplete: boolean;
  tookMs: number;
}

const digestOf = (value: unknown) => createHash('sha256').update(JSON.stringify(value)).digest('hex');

async function read(file: FlowFile): Promise<Reading> {
  const began = performance.now();
  const settings = foldersUpFrom(dirname(resolve(file.path))).flatMap((up) => SETTINGS.map((name) => join(up, name)));
  const reading = await loadFlow(file).then(
    ({ source, files, resolved, locations, isIncomplete }) => ({
      digest: digestOf([source, files, resolved]),
      paths: files.length > 0 ? [...locations.values(), ...settings] : [],
      isIncomplete,
    }),
    // The deploy meets the same error, and reports it.
    (error: Error) => ({ digest: error.message, paths: [], isIncomplete: true }),
  );
  return { ...reading, tookMs: performance.now() - began };
}

/** Knows what each flow imports, and so which flows to deploy again after a save. */
export class ImportTracker {
  private readings = new Map<string, Reading>();

  /** The files to watch, besides the flows. */
  paths(): string[] {
    return [...this.readings.values()].flatMap(({ paths }) => paths);
  }

  /** How soon `outdated` should be asked even if nothing is saved. Looking takes a small share of a core. */
  get recheckMs(): number {
    const incomplete = [...this.readings.values()].filter(({ isIncomplete }) => isIncomplete);
    if (incomplete.length === 0) return Infinity;
    return Math.max(LEAST_RECHECK_MS, 10 * incomplete.reduce((sum, { tookMs }) => sum + tookMs, 0));
  }

  /** The flows that are new or saved, or whose imports differ from when they were last given. */
  async outdated(flows: FlowFile[], saved: Set<string>): Promise<FlowFile[]> {
    const readings = new Map<string, Reading>();
    const outdated: FlowFile[] = [];
    for (const flow of flows) {
      const last = this.readings.get(flow.path);
      const isSaved = saved.has(flow.path);
      const isCurrent = last && !isSaved && !last.isIncomplete && !last.paths.some((path) => saved.has(path));
      const reading = isCurrent ? last : await read(flow);
      readings.set(flow.path, reading);
      if (isSaved || reading.digest !== last?.digest) outdated.push(flow);
    }
    // A flow that is removed may end a clash, and so free its twin.
    const isOneGone = [...this.readings.keys()].some((path) => !readings.has(path));
    this.readings = readings;
    return isOneGone ? flows : outdated;
  }
}
