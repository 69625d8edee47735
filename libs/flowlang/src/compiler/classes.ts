/** Classes. Whatever a class keeps for its own code, such as its private names, is a variable in a scope around it. */
import type * as ES from 'estree';
import { declare } from './declarations';
import { Emitter, PrivateMember } from './emitter';
import { compileExpression } from './expressions';
import { addFields, bindImplicit, compileBody, compileFunction, defineFunction } from './functions';
import { implicitVariablesIn } from './implicit-variables';
import { compileKey, compileMethod, compileNamed, Naming, nameAtRunTime, staticKey } from './literals';
import { Op } from './opcodes';

type Element = ES.ClassBody['body'][number];
type Initialiser = ES.PropertyDefinition | ES.StaticBlock;

/** The instances of a class, or the class itself. */
interface Side {
  /** Variables: the object that has the methods, and the brand if there are private ones. */
  home: string;
  brand?: string;
  initialisers: Initialiser[];
}

/** The variables that a class needs. */
class Plan {
  readonly variables: string[] = [];
  readonly instance: Side;
  readonly static: Side;
  readonly members = new Map<string, PrivateMember>();
  /** The description of each private name and brand, by its variable. */
  readonly privateNames = new Map<string, string>();
  /** The variables that hold the computed keys of fields. */
  readonly keys = new Map<Element, string>();
  readonly fields: string | undefined;

  constructor(
    private readonly out: Emitter,
    private readonly name: string,
    elements: Element[],
  ) {
    this.instance = { home: this.variable('home'), initialisers: [] };
    this.static = { home: this.variable('class'), initialisers: [] };
    for (const element of elements) this.add(element);
    this.fields = hasWork(this.instance) ? this.variable('fields') : undefined;
  }

  sideOf(element: Element): Side {
    return element.type === 'StaticBlock' || element.static ? this.static : this.instance;
  }

  private variable(hint: string): string {
    const name = this.out.tables.hidden(hint);
    this.variables.push(name);
    return name;
  }

  private privateName(description: string): string {
    const variable = this.variable('private');
    this.privateNames.set(variable, description);
    return variable;
  }

  private add(element: Element): void {
    const side = this.sideOf(element);
    if (element.type !== 'MethodDefinition') side.initialisers.push(element);
    if (element.type === 'StaticBlock') return;
    const { key } = element;
    if (key.type !== 'PrivateIdentifier') {
      if (element.computed && element.type === 'PropertyDefinition') this.keys.set(element, this.variable('key'));
    } else if (element.type === 'PropertyDefinition') {
      this.members.set(key.name, { key: this.privateName(`#${key.name}`) });
    } else {
      const member = this.members.get(key.name) ?? { key: (side.brand ??= this.privateName(this.name)) };
      this.members.set(key.name, { ...member, [element.kind]: this.variable('method') });
    }
  }
}

const hasWork = ({ brand, initialisers }: Side) => brand !== undefined || initialisers.length > 0;

/** object → object */
function compileField(out: Emitter, plan: Plan, field: ES.PropertyDefinition): void {
  const { key, value } = field;
  const isPrivate = key.type === 'PrivateIdentifier';
  const variable = isPrivate ? plan.members.get(key.name)!.key : plan.keys.get(field);
  if (variable) out.emitOn(variable, Op.Load);
  else compileKey(out, field);
  if (value) compileNamed(out, value, isPrivate ? `#${key.name}` : (staticKey(field) ?? out.height));
  else out.emit(Op.Undefined);
  out.emitAt(field, isPrivate ? Op.DefinePrivate : Op.DefineField);
}

/** A block has its own `var`s, as an arrow function has. */
function compileStaticBlock(out: Emitter, block: ES.StaticBlock): void {
  out.emit(Op.Undefined);
  compileBody(defineFunction(out, { name: '' }, undefined, out.context), block.body, new Map(), () => {});
  out.emitAt(block, Op.Call, 0, '');
  out.emit(Op.Pop);
}

/** Leaves a method on the stack, which brands its `this`, runs the initialisers and returns `this`. */
function compileInitialisers(outer: Emitter, plan: Plan, { home, brand, initialisers }: Side): void {
  const out = defineFunction(outer, { name: '' }, undefined, { ...outer.context, home, fields: undefined });
  const code = initialisers.flatMap((part): ES.Node[] =>
    part.type === 'StaticBlock' ? part.body : part.value ? [part.value] : [],
  );
  const implicit = [...implicitVariablesIn(code)];
  out.scoped(declare(implicit), () => {
    bindImplicit(out, implicit);
    out.emit(Op.This);
    if (brand) {
      out.emitOn(brand, Op.Load);
      out.emit(Op.True);
      out.emit(Op.DefinePrivate);
    }
    for (const part of initialisers) {
      if (part.type === 'StaticBlock') compileStaticBlock(out, part);
      else compileField(out, plan, part);
    }
    out.emit(Op.Return);
  });
}

function compileConstructor(outer: Emitter, plan: Plan, node: ES.Class, name: string): void {
  const constructs = node.superClass ? 'derived' : 'base';
  const { fields } = plan;
  const { home } = plan.instance;
  const written = node.body.body.find((part) => part.type === 'MethodDefinition' && part.kind === 'constructor');
  if (written) {
    return compileFunction(outer, (written as ES.MethodDefinition).value, name, {
      whole: node,
      home,
      fields,
      constructs,
    });
  }
  const out = defineFunction(outer, { name, constructs }, node, { ...outer.context, fields });
  if (node.superClass) {
    out.emit(Op.Callee);
    out.emit(Op.GetPrototype);
    out.emit(Op.RestArguments, 0);
    out.emit(Op.NewTarget);
    out.emitAt(node, Op.Construct);
  } else out.emit(Op.This);
  addFields(out);
  out.emit(Op.Return);
}

function compileElement(out: Emitter, plan: Plan, element: Element): void {
  if (element.type !== 'MethodDefinition') {
    if (!plan.keys.has(element)) return;
    compileKey(out, element as ES.PropertyDefinition);
    return out.initialise(plan.keys.get(element)!);
  }
  const { key, kind, value } = element;
  const { home } = plan.sideOf(element);
  if (kind === 'constructor') return;
  if (key.type === 'PrivateIdentifier') {
    compileFunction(out, value, `${kind === 'method' ? '' : `${kind} `}#${key.name}`, { whole: element, home });
    return out.initialise(plan.members.get(key.name)![kind]!);
  }
  out.emitOn(home, Op.Load);
  compileMethod(out, element, home);
  out.emit(Op.Pop);
}

/** Leaves the constructor on the stack. `naming` is for a class that has no name of its own. */
export function compileClass(out: Emitter, node: ES.Class, naming: Naming): void {
  const own = node.id?.name;
  const name = own ?? (typeof naming === 'string' ? naming : '');
  const plan = new Plan(out, name, node.body.body);
  const privates = { members: plan.members, outer: out.context.privates };
  const define = () => {
    compileConstructor(out, plan, node, name);
    if (own === undefined) nameAtRunTime(out, naming);
    out.emit(Op.Pick, 0);
    out.emit(Op.Bury, 2);
    out.emitAt(node.superClass ?? node, Op.Class, Number(!!node.superClass));
    out.initialise(plan.instance.home);
    out.emit(Op.Pick, 0);
    out.initialise(plan.static.home);
    for (const element of node.body.body) compileElement(out, plan, element);
    if (plan.fields) {
      compileInitialisers(out, plan, plan.instance);
      out.initialise(plan.fields);
    }
    if (own !== undefined) {
      out.emit(Op.Pick, 0);
      out.initialise(own);
    }
    if (!hasWork(plan.static)) return;
    compileInitialisers(out, plan, plan.static);
    out.emitAt(node, Op.Call, 0, '');
  };
  out.scoped(declare(own === undefined ? plan.variables : [own, ...plan.variables], true), () => {
    out.inContext({ isSloppy: false }, () => {
      for (const [variable, description] of plan.privateNames) {
        out.emit(Op.PrivateName, description);
        out.initialise(variable);
      }
      if (node.superClass) compileExpression(out, node.superClass);
      else out.emit(Op.Undefined);
      out.inContext({ privates }, define);
    });
  });
}
