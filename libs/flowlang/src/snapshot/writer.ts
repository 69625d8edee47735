import { seal } from '../envelope';
import type { OperationTable } from '../orchestration/operation-table';
import type { RunState } from '../orchestration/run-state';
import type { Outcome, SnapshotPiece } from '../types';
import { Frame } from '../vm/frames';
import { LimitExceeded, overLimit } from '../vm/limits';
import type { Machine } from '../vm/machine';
import { Encoder } from './encoder';
import { Chain, newChain, Piece } from './format';

/** A base up to this long is rewritten at every step: a delta would save little, and cost a row. */
const SMALL_BASE = 1000;
/** Each base compares the changed cells of the image anew, which takes longer than its length says. */
const SMALL_BASE_ON_IMAGE = 400;
/** The nominal size of a heap whose base is about that long. */
const SMALL_HEAP = 2500;

/** The epoch of the cells that a restore makes. Each base starts a later one. */
export const FIRST_EPOCH = 1;

/** Decides between base and delta, and writes them. */
export class Writer {
  private readonly vm: Machine;
  private readonly operations: OperationTable;
  private encoder: Encoder | undefined = undefined;

  constructor({ vm, operations }: RunState) {
    this.vm = vm;
    this.operations = operations;
  }

  /** Goes on from a snapshot that was read. */
  resume(chain: Chain): void {
    this.encoder = new Encoder(this.vm, FIRST_EPOCH, chain, false);
    this.vm.journal.recording = this.isWorthDeltas(chain.baseLength);
  }

  save(cancelled: boolean): SnapshotPiece {
    const { vm, operations, encoder } = this;
    const { journal, heap, limits } = vm;
    if (heap.weight > limits.stateBytes) heap.recount();
    const mayDelta = encoder && journal.recording && !operations.isCluttered;
    const wantsDelta = mayDelta && (vm.image || !heap.isSmallerThan(SMALL_HEAP));
    const piece = (wantsDelta && this.tryDelta(encoder, cancelled)) || this.base(cancelled);
    journal.markSaved();
    operations.markSaved();
    return piece;
  }

  saveEnd(cancelled: boolean, outcome: Outcome): SnapshotPiece {
    const piece: Piece = [this.operations.nextOp, 0, cancelled ? 1 : 0, 0, 0, [], [], [], outcome];
    return { base: true, data: seal(1, JSON.stringify(piece), this.vm.program.checksum).text };
  }

  private isWorthDeltas(baseLength: number): boolean {
    return baseLength > (this.vm.image ? SMALL_BASE_ON_IMAGE : SMALL_BASE);
  }

  /** The changes may be over the limit where the state is not. */
  private tryDelta(encoder: Encoder, cancelled: boolean): SnapshotPiece | undefined {
    try {
      return this.delta(encoder, cancelled);
    } catch (error) {
      if (error instanceof LimitExceeded) return undefined;
      throw error;
    }
  }

  /** Undefined once the deltas have outgrown their base. */
  private delta(encoder: Encoder, cancelled: boolean): SnapshotPiece | undefined {
    const { vm, operations } = this;
    const { journal, limits, main } = vm;
    const { chain } = encoder;
    for (const [cell, patches] of journal.changes) {
      const hasReturned = cell.id > 0 && cell !== main && cell.constructor === Frame && !(cell as Frame).awaiting;
      if (!encoder.has(cell) || (hasReturned && !cancelled)) continue;
      if (patches) encoder.writePatches(cell, patches);
      else encoder.write(cell);
    }
    const opened = operations.openedSinceSave().map((operation) => encoder.refer(operation));
    const data = this.finish(encoder, cancelled, opened, operations.closedSinceSave);
    chain.deltasLength += data.length;
    const room = Math.min(Math.max(chain.baseLength, SMALL_BASE), limits.stateBytes - chain.baseLength);
    return chain.deltasLength <= room ? { base: false, data } : undefined;
  }

  private base(cancelled: boolean): SnapshotPiece {
    const { vm, operations } = this;
    const chain = newChain(vm.program.checksum);
    const encoder = (this.encoder = new Encoder(vm, (this.encoder?.epoch ?? FIRST_EPOCH) + 1, chain, true));
    encoder.refer(vm.main);
    for (const cell of vm.journal.touched) encoder.write(cell);
    const opened: number[] = [];
    operations.keepNeeded(
      (operation) => opened.push(encoder.refer(operation)),
      (promise) => (encoder.drain(), encoder.has(promise)),
    );
    const data = this.finish(encoder, cancelled, opened, []);
    const { stateBytes } = vm.limits;
    if (data.length * 3 > stateBytes && Buffer.byteLength(data) > stateBytes) {
      throw overLimit('stateBytes', vm.limits);
    }
    chain.baseLength = data.length;
    vm.journal.recording = this.isWorthDeltas(data.length);
    vm.heap.weight = vm.image ? encoder.bytes : Math.min(vm.heap.weight, encoder.bytes);
    return { base: true, data };
  }

  private finish(encoder: Encoder, cancelled: boolean, opened: number[], closed: number[]): string {
    const { nextSerial, main, templates } = this.vm;
    const templatesId = templates ? encoder.refer(templates) : 0;
    const records = encoder.takeRecords();
    const piece: Piece = [
      this.operations.nextOp,
      nextSerial,
      cancelled ? 1 : 0,
      main.id,
      templatesId,
      opened,
      closed,
      records,
    ];
    const { text, checksum } = seal(encoder.format, JSON.stringify(piece), encoder.chain.checksum);
    encoder.chain.checksum = checksum;
    return text;
  }
}
