/** The number that stands for each kind of cell in a snapshot. */
import { LinkedOperation, Operation } from '../orchestration/operation';
import { BufferObj, TypedArrayObj } from '../vm/bytes';
import '../vm/cell-layouts';
import { Collection, ForeignIterator, IteratorObj, WeakCollection } from '../vm/collections';
import { AwaitReaction, Closure, Frame, GeneratorFrame, GeneratorObj, Handler, Scope } from '../vm/frames';
import { allLayouts, Class, Layout } from '../vm/layouts';
import { Combinator, MemberReaction, PromiseObj, Resolver, ThenReaction } from '../vm/promise-cells';
import {
  ArgumentsObj,
  ArrayObj,
  BareObj,
  BoundFunction,
  BoxObj,
  BrandedObj,
  Cell,
  DateObj,
  ErrorObj,
  Obj,
  RegExpObj,
} from '../vm/values';

/** A kind's tag is its index. Stored snapshots hold them: add kinds at the end, with a new `SNAPSHOT_FORMAT`. */
const TAGGED: Class<Cell>[] = [
  Obj,
  BareObj,
  ArrayObj,
  Scope,
  Frame,
  Handler,
  Closure,
  BoundFunction,
  PromiseObj,
  AwaitReaction,
  ThenReaction,
  MemberReaction,
  Combinator,
  Resolver,
  Operation,
  ErrorObj,
  Collection,
  IteratorObj,
  BoxObj,
  DateObj,
  RegExpObj,
  GeneratorFrame,
  GeneratorObj,
  WeakCollection,
  ForeignIterator,
  ArgumentsObj,
  BrandedObj,
  BufferObj,
  TypedArrayObj,
  LinkedOperation,
];

export interface TaggedLayout extends Layout {
  tag: number;
}

/** By tag. */
export const LAYOUTS: TaggedLayout[] = TAGGED.map((type, tag) => ({
  ...allLayouts().find((layout) => layout.type === type)!,
  tag,
}));

const byType = new Map<unknown, TaggedLayout>(LAYOUTS.map((layout) => [layout.type, layout]));

export const taggedLayoutOf = (cell: Cell): TaggedLayout => byType.get(cell.constructor)!;
