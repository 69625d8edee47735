import type * as ES from 'estree';
import { keyName, spanOf } from '../checks/walk';
import { quote } from '../diagnostics';
import { child, type Cst, keyword, namedChildren } from '../tree';
import type { Converter } from './converter';
import { expression, propertyKey } from './expressions';
import { accessorKind, method } from './functions';
import { privateName } from './literals';
import { addParameterProperties } from './parameter-properties';
import { bindingName } from './patterns';
import { Level, levelOf } from './precedence';
import { refuse } from './refusals';
import { block } from './statements';

type Member = ES.MethodDefinition | ES.PropertyDefinition;

const keyNode = (node: Cst) => child(node, node.type === 'field_definition' ? 'property' : 'name');
const isPrivate = (key: Cst | undefined): key is Cst => key?.type === 'private_property_identifier';

/** The name by which the rules for `constructor` and `prototype` know a member. */
const writtenName = (member: Member) => (member.computed ? undefined : keyName(member));

function refuseDecorators(c: Converter, { children: [first] }: Cst): void {
  if (first.type === 'decorator') refuse(c, first, 'decorator');
}

function inInitializer<T>(c: Converter, reservesAwait: boolean, convert: () => T): T {
  const reserved = reservesAwait ? ['await'] : [];
  return c.within({ ...c.context, owner: 'initializer', canReturn: false, reserved }, convert);
}

function memberHead(c: Converter, node: Cst): Pick<Member, 'static' | 'key' | 'computed'> {
  refuseDecorators(c, node);
  const key = c.sound(keyNode(node)!);
  return {
    static: keyword(node, 'static') !== undefined,
    ...(isPrivate(key) ? { key: privateName(c, key), computed: false } : propertyKey(c, key)),
  };
}

function field(c: Converter, node: Cst): ES.PropertyDefinition {
  const head = memberHead(c, node);
  const value = child(node, 'value');
  return c.at(node, {
    type: 'PropertyDefinition',
    ...head,
    value: value ? inInitializer(c, head.static || c.dialect.goal === 'module', () => expression(c, value)) : null,
  });
}

function classMethod(c: Converter, node: Cst, isDerived: boolean): ES.MethodDefinition {
  const head = { type: 'MethodDefinition', ...memberHead(c, node) } as ES.MethodDefinition;
  const isConstructor = !head.static && writtenName(head) === 'constructor';
  const accessor = accessorKind(c, node);
  const value = method(c, node, isConstructor && isDerived ? 'derived constructor' : 'method');
  if (isConstructor && (accessor || value.async || value.generator)) {
    c.problems.error(spanOf(head.key), 'A constructor cannot be async, a generator, a getter or a setter.');
  }
  return c.at(node, { ...head, kind: isConstructor ? 'constructor' : (accessor ?? 'method'), value });
}

function element(c: Converter, node: Cst, isDerived: boolean): Member | ES.StaticBlock {
  switch (c.sound(node).type) {
    case 'field_definition':
      return field(c, node);
    case 'method_definition':
      return classMethod(c, node, isDerived);
    case 'class_static_block': {
      const { body } = inInitializer(c, true, () => block(c, c.part(node, 'body')));
      return c.at(node, { type: 'StaticBlock', body });
    }
    default:
      return c.unexpected(node);
  }
}

/** Only a getter and a setter may share a private name. */
function arePair(members: Member[]): boolean {
  const kinds = members.map((member) => ('kind' in member ? member.kind : 'field'));
  return kinds.sort().join() === 'get,set' && members[0].static === members[1].static;
}

function checkMemberNames(c: Converter, members: Member[]): void {
  const privates = new Map<string, Member[]>();
  let constructors = 0;
  for (const member of members) {
    const { key } = member;
    const report = (message: string) => c.problems.error(spanOf(key), message);
    const name = writtenName(member);
    if (name === 'prototype' && member.static) report('A static member cannot be named `prototype`.');
    if (name === 'constructor' && member.type === 'PropertyDefinition')
      report('A field cannot be named `constructor`.');
    if ('kind' in member && member.kind === 'constructor' && ++constructors > 1) {
      report('A class can have only one constructor.');
    }
    if (key.type !== 'PrivateIdentifier') continue;
    if (key.name === 'constructor') report('A private member cannot be named `#constructor`.');
    const namesakes = [...(privates.get(key.name) ?? []).slice(0, 2), member];
    privates.set(key.name, namesakes);
    if (namesakes.length > 1 && !arePair(namesakes))
      report(`${quote(`#${key.name}`)} is already declared in this class.`);
  }
}

function classBody(c: Converter, node: Cst, isDerived: boolean): ES.ClassBody {
  const nodes = namedChildren(node);
  const keys = nodes.map(keyNode).filter(isPrivate);
  const privateNames = [...c.context.privateNames, new Set(keys.map((key) => privateName(c, key).name))];
  const body = c.within({ ...c.context, privateNames }, () => nodes.map((item) => element(c, item, isDerived)));
  checkMemberNames(
    c,
    body.filter((item) => item.type !== 'StaticBlock'),
  );
  const index = body.findIndex((item) => 'kind' in item && item.kind === 'constructor');
  const fields =
    index < 0 ? [] : addParameterProperties(c, nodes[index], body[index] as ES.MethodDefinition, isDerived);
  return c.at(node, { type: 'ClassBody', body: [...fields, ...body] });
}

/** What class declarations and expressions have in common. */
export function classParts(c: Converter, node: Cst): Omit<ES.ClassExpression, 'type'> {
  refuseDecorators(c, node);
  const name = child(node, 'name');
  const heritage = node.children.find(({ type }) => type === 'class_heritage');
  const parent = heritage && c.sound(heritage).children[1];
  if (parent && levelOf(parent) < Level.call - 1) c.problems.error(parent, 'This needs parentheses around it here.');
  return c.within({ ...c.context, isStrict: true }, () => ({
    id: name ? bindingName(c, name) : null,
    superClass: parent ? expression(c, parent) : null,
    body: classBody(c, c.part(node, 'body'), parent !== undefined),
  }));
}
