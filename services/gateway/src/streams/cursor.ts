import { invalid } from '../requests';

/** A place in a stream: after the chunk at `position`, which was stored with `mark`. */
export interface Cursor {
  position: number;
  mark: number;
}

export const BEGINNING: Cursor = { position: 0, mark: 0 };

export const writeCursor = ({ position, mark }: Cursor): string => `${position}-${mark.toString(36)}`;

export function readCursor(text: string): Cursor {
  const [, position, mark] = /^([1-9]\d{0,14})-([\da-z]{1,10})$/.exec(text) ?? [];
  if (!position) throw invalid('after must be the cursor of a chunk.');
  return { position: Number(position), mark: parseInt(mark, 36) };
}
