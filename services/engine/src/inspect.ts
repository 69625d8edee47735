import { FormatError, type Host, restoreFlow } from '#flowlang';
import type { InspectResponse } from '#protocol/internal';
import { Lock } from '#step';
import { type Database, readSnapshot } from '#store';
import type { Programs } from './programs';

/** Keeps the response within a message, whatever the names. */
const WAIT_CHARACTERS = 6_000_000;

export type Inspect = (id: string) => Promise<InspectResponse>;

/** It restores a copy, since the flow in the engine's cache may be in the middle of a step that never commits. */
export function inspector(db: Database, host: Host, programs: Programs): Inspect {
  // One at a time, so that any number of viewers cost the memory of one state.
  const lock = new Lock();
  return async (id) => {
    const release = await lock.acquire();
    try {
      const snapshot = await readSnapshot(db, id);
      if (!snapshot) return { inspection: '', problem: '' };
      const { pieces, ...run } = snapshot;
      const inspection = restoreFlow(await programs.get(run.name, run.version), { id, ...run }, host, pieces).inspect();
      let room = WAIT_CHARACTERS;
      inspection.waitingOn = inspection.waitingOn.filter(
        ({ name, file = '' }) => (room -= 50 + Buffer.byteLength(name + file)) >= 0,
      );
      return { inspection: JSON.stringify(inspection), problem: '' };
    } catch (error) {
      if (error instanceof FormatError) return { inspection: '', problem: error.message };
      throw error;
    } finally {
      release();
    }
  };
}
