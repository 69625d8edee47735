import { check, FormatError, reading, unseal } from '../envelope';
import { Operation } from '../orchestration/operation';
import type { RunState } from '../orchestration/run-state';
import type { Outcome } from '../types';
import { Frame } from '../vm/frames';
import { Cell, Obj } from '../vm/values';
import { Decoder, Given } from './decoder';
import { Chain, isCount, newChain, Piece, SNAPSHOT_FORMAT } from './format';
import { Records } from './records';
import { FIRST_EPOCH } from './writer';

export interface Restored {
  chain: Chain;
  cancelled: boolean;
  outcome?: Outcome;
}

/** Gives a new run the state that the pieces describe. Throws `FormatError`. */
export function readSnapshot(state: RunState, texts: string[]): Restored {
  const { vm, operations } = state;
  if (texts.length === 0) throw new FormatError('corrupt', 'The snapshot is damaged: it has no pieces.');
  const chain = { ...newChain(vm.program.checksum), baseLength: texts[0].length, deltasLength: -texts[0].length };
  return reading('snapshot', () => {
    const pieces = texts.map((text) => {
      const { data, checksum } = unseal('snapshot', text, SNAPSHOT_FORMAT, chain.checksum);
      chain.checksum = checksum;
      chain.deltasLength += text.length;
      return data as Piece;
    });
    const [nextOp, nextSerial, cancelled, , , , , , outcome] = pieces.at(-1)!;
    check(isCount(nextOp) && isCount(nextSerial), 'counters');
    operations.nextOp = nextOp;
    vm.nextSerial = nextSerial;
    if (outcome === undefined) restoreCells(state, pieces, chain);
    else
      check(
        ['completed', 'failed', 'cancelled'].includes(outcome.status) && typeof outcome.output === 'string',
        'an outcome',
      );
    return { chain, cancelled: cancelled === 1, outcome };
  });
}

function restoreCells({ vm, operations }: RunState, pieces: Piece[], chain: Chain): void {
  const records = new Records(vm.image);
  const { histories } = records;
  const opened: number[] = [];
  const closed = new Set<number>();
  for (const [, , , , , began, ended, written] of pieces) {
    for (const id of began) opened.push(id);
    for (const op of ended) closed.add(op);
    for (const record of written) records.add(record);
  }
  chain.nextId = records.highestId + 1;
  for (const [id, constant] of records.constants) {
    if (typeof constant === 'symbol') chain.symbols.set(constant, id);
    else if (!records.extended.has(id)) chain.texts.set(constant, id);
  }

  const given: Given = {
    part: (id) => (vm.image && id % 2 === 0 ? vm.image.parts.get(id) : vm.inputs.part(id)),
    touch: (cell) => vm.journal.touch(cell),
  };
  const decoder = new Decoder(vm.program, records, given, FIRST_EPOCH);
  const [, , , main, templates] = pieces.at(-1)!;
  vm.main = decoder.find(main, Frame);
  vm.templates = templates === 0 ? undefined : decoder.find(templates, Obj);
  for (const id of histories.keys()) if (id < 0) decoder.find(id, Cell);
  // An operation's first field is its `op`. Those that have ended are not made at all, nor what only they lead to.
  const open = opened
    .filter((id) => !closed.has(histories.get(id)?.whole?.[2] as number))
    .map((id) => decoder.find(id, Operation));
  decoder.drain();
  for (const operation of open.sort((a, b) => a.op - b.op)) {
    check(operation.op < operations.nextOp, 'an operation that has begun');
    operations.add(operation);
  }
  operations.markSaved();
  vm.heap.weight += records.textBytes + decoder.bytes;
}
