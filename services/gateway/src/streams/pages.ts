import type { Chunk, ReadStreamResponse } from '#protocol';
import { ServiceError } from '#service';
import type { StreamPage, StreamQuery } from '#store';
import { notFound } from '../requests';
import { type Cursor, writeCursor } from './cursor';

const MAX_MESSAGE_BYTES = 2 ** 20;
/** Generous for a chunk's cursor, attempt and framing. */
const CHUNK_OVERHEAD = 64;

/** Where a reader stands. */
export type Place = StreamQuery & Cursor;

/** What follows a place. Readers who stand at the same one share it. */
export interface Page {
  /** At least one. */
  messages: ReadStreamResponse[];
  next: Place;
  hasMore: boolean;
  ended: boolean;
}

function deleted(id: string): ServiceError {
  return new ServiceError('NOT_FOUND', `The run ${JSON.stringify(id)} has been deleted, and its stream with it.`);
}

function foreignCursor(id: string): ServiceError {
  return new ServiceError(
    'FAILED_PRECONDITION',
    `The cursor is not in the stream of ${JSON.stringify(id)}: it is from another run, such as an earlier one with ` +
      'this id, or a failover of the database has lost its chunk. Read the stream from its beginning.',
  );
}

/** Cuts chunks into messages as they are added. */
class Messages {
  readonly all: ReadStreamResponse[] = [{ chunks: [], ended: false }];
  private bytes = 0;

  add(chunk: Chunk): void {
    const size = CHUNK_OVERHEAD + 3 * chunk.taskId.length + Buffer.byteLength(chunk.value);
    if (this.bytes > 0 && this.bytes + size > MAX_MESSAGE_BYTES) {
      this.all.push({ chunks: [], ended: false });
      this.bytes = 0;
    }
    this.all.at(-1)!.chunks.push(chunk);
    this.bytes += size;
  }
}

/** Turns what the store has found after a place into messages, or into the error that ends the reading. */
export function toPage(place: Place, found: StreamPage | undefined): Page | ServiceError {
  const { id } = place;
  if (!found) return place.createdAt === undefined ? notFound(id) : deleted(id);
  const next = { ...place, createdAt: found.createdAt };
  const messages = new Messages();
  for (const { last, mark, op, attempt, values } of found.stored) {
    const before = last - values.length;
    // Retention deletes a long stream in parts.
    if (before > next.position) return deleted(id);
    const taskId = op === null ? '' : op === 0 ? id : `${id}#${op}`;
    next.mark = mark;
    for (const value of values.slice(next.position - before)) {
      next.position++;
      messages.add({ cursor: writeCursor(next), value, taskId, attempt: attempt ?? 0 });
    }
  }
  if (place.position > 0 && place.mark !== found.markAtPosition) return foreignCursor(id);
  const hasMore = next.position < found.length;
  const ended = found.isFinished && !hasMore;
  messages.all.at(-1)!.ended = ended;
  return { messages: messages.all, next, hasMore, ended };
}
