/**
 * Some packages note the time as they load, as lodash does. So that they can still be shared, the image lists the places
 * that hold it, and each run writes its own time there as it begins.
 */
import type { ImageData } from '../compiler/program';
import { IMAGE_EPOCH } from '../vm/image';
import type { Machine } from '../vm/machine';
import { Cell } from '../vm/values';
import { Decoder } from './decoder';
import { isSame } from './edits';
import { Records } from './records';

/** Long ago and far ahead, and unlike in every field of a date. */
export const TRIAL_TIMES = [Date.UTC(2001, 0, 7, 3, 11, 13, 117), Date.UTC(2196, 6, 20, 22, 46, 38, 862)];

/** From the images made at the trial times. Undefined if they differ in more than the time itself. */
export function findStamps(early: ImageData, late: ImageData): number[][] | undefined {
  const outline = ({ records, ...rest }: ImageData) => JSON.stringify([rest, records.map(({ length }) => length)]);
  if (outline(early) !== outline(late)) return undefined;
  const stamps = [];
  for (const [index, record] of early.records.entries()) {
    const other = late.records[index];
    const places = [...record.keys()].filter((place) => !isSame(record[place], other[place]));
    if (!places.every((place) => isSame([record[place], other[place]], TRIAL_TIMES))) return undefined;
    if (places.length > 0) stamps.push([record[0] as number, ...places]);
  }
  return stamps;
}

export function applyStamps({ program, image, journal, embedder }: Machine): void {
  if (!image || program.image!.stamps.length === 0) return;
  const time = embedder.now();
  const records = new Records();
  for (const [id, ...places] of program.image!.stamps) {
    records.add(image.records.get(id)!.map((item, place) => (places.includes(place) ? time : item)));
  }
  const given = { part: (id: number) => image.parts.get(id), touch: (cell: Cell) => journal.touch(cell) };
  const decoder = new Decoder(program, records, given, IMAGE_EPOCH);
  for (const id of records.histories.keys()) decoder.find(id, Cell);
  decoder.drain();
}
