/** `ArrayBuffer`, and the views on one. */
import { Obj, protos } from './values';

/** Snapshots hold these names. */
export const TYPED_ARRAYS = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
};

export type TypedArrayName = keyof typeof TYPED_ARRAYS;
export type Elements = InstanceType<(typeof TYPED_ARRAYS)[TypedArrayName]>;

/** Its length never changes. Whoever writes to it, through any view, first tells the journal of this cell. */
export class BufferObj extends Obj {
  constructor(
    public data: ArrayBuffer,
    proto = protos.ArrayBuffer,
  ) {
    super(proto);
  }

  override get kind(): string {
    return 'ArrayBuffer';
  }

  override unshare(): void {
    super.unshare();
    this.data = this.data.slice(0);
  }
}

export class TypedArrayObj extends Obj {
  private cached: Elements | undefined = undefined;

  constructor(
    public type: TypedArrayName,
    public buffer: BufferObj,
    public byteOffset: number,
    public length: number,
    proto = protos[type],
  ) {
    super(proto);
  }

  override get kind(): string {
    return this.type;
  }

  /** The host's view. It holds until the next call of the flow or of the journal. */
  get elements(): Elements {
    const { data } = this.buffer;
    if (this.cached?.buffer !== data) this.cached = new TYPED_ARRAYS[this.type](data, this.byteOffset, this.length);
    return this.cached;
  }

  get holdsBigInts(): boolean {
    return this.type.startsWith('Big');
  }
}
