/** Reading and writing a member: by name, by key, private, or of `super`. */
import type { Expression, Identifier, MemberExpression, Node, PrivateIdentifier } from 'estree';
import { compileOwner } from './calls';
import { Emitter, PrivateMember } from './emitter';
import { compileExpression } from './expressions';
import { Op } from './opcodes';

/** A place to read and write, whose `size` parts (such as object and key) are on the stack. */
export interface Reference {
  size: number;
  /** parts → parts value */
  read(): void;
  /** parts value → value */
  write(): void;
}

interface Access {
  /** parts → value */
  read(): void;
  write(): void;
}

function privateMember({ context }: Emitter, { name }: PrivateIdentifier): PrivateMember {
  let { privates } = context;
  while (!privates!.members.has(name)) privates = privates!.outer;
  return privates!.members.get(name)!;
}

export function compileHasPrivate(out: Emitter, name: PrivateIdentifier, object: Expression): void {
  compileExpression(out, object);
  out.emitOn(privateMember(out, name).key, Op.Load);
  out.emitAt(name, Op.HasPrivate);
}

function privateAccess(out: Emitter, name: PrivateIdentifier): Access {
  const { key, method, get, set } = privateMember(out, name);
  const getPrivate = () => {
    out.emitOn(key, Op.Load);
    out.emitAt(name, Op.GetPrivate);
  };
  if (!method && !get && !set) {
    const write = () => {
      out.emitOn(key, Op.Load);
      out.emit(Op.Bury, 1);
      out.emitAt(name, Op.SetPrivate);
    };
    return { read: getPrivate, write };
  }
  /** Checks the brand, and puts the function on the stack. */
  const loadFunction = (owner: number, variable: string | undefined, refusal: string) => {
    out.pick(owner);
    getPrivate();
    if (!variable) return out.emit(Op.Fail, 'TypeError', `'#${name.name}' ${refusal}`);
    out.emit(Op.Pop);
    out.emitOn(variable, Op.Load);
  };
  return {
    read() {
      loadFunction(out.height, method ?? get, 'was defined without a getter');
      if (method) out.emit(Op.Nip);
      else out.emit(Op.Call, 0, '');
    },
    write() {
      const [object, value] = [out.height - 1, out.height];
      out.pick(object);
      loadFunction(object, set, method ? 'is a method, and not writable' : 'was defined without a setter');
      out.pick(value);
      out.emit(Op.Call, 1, '');
      out.emit(Op.Pop);
      out.emit(Op.Nip);
    },
  };
}

/** The key in brackets, if it counts as written out. That matters for `constructor` and `__proto__`, in packages. */
export function writtenKey({ context }: Emitter, key: Node): string | undefined {
  const isText = key.type === 'Literal' && typeof key.value === 'string';
  return context.unit.isPackage && isText ? (key.value as string) : undefined;
}

/** Adds the member's other parts to its object, which is on the stack. */
function compileAccess(out: Emitter, { object, property, computed }: MemberExpression): Access {
  if (property.type === 'PrivateIdentifier') return privateAccess(out, property);
  const using = (read: Op, write: Op, ...operands: string[]) => ({
    read: () => out.emitAt(property, read, ...operands),
    write: () => out.emitAt(property, write, ...operands),
  });
  const name = computed ? writtenKey(out, property) : (property as Identifier).name;
  if (name !== undefined && object.type !== 'Super') return using(Op.Get, Op.Set, name);
  if (name === undefined) compileExpression(out, property);
  else out.emit(Op.String, name);
  if (object.type !== 'Super') return using(Op.GetKeyed, Op.SetKeyed);
  out.emitOn(out.context.home!, Op.Load);
  out.emit(Op.GetPrototype);
  return using(Op.GetSuper, Op.SetSuper);
}

/** object → value */
export function readMember(out: Emitter, node: MemberExpression): void {
  compileAccess(out, node).read();
}

export function compileMemberReference(out: Emitter, node: MemberExpression): Reference {
  const { height } = out;
  compileOwner(out, node);
  const access = compileAccess(out, node);
  const size = out.height - height;
  const read = () => {
    for (let i = 0; i < size; i++) out.emit(Op.Pick, size - 1);
    access.read();
  };
  return { size, read, write: access.write };
}
