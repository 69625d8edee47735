/** TypeScript's `constructor(private name)`, as tsc compiles it with `useDefineForClassFields`. */
import type * as ES from 'estree';
import { builderAt } from '../build';
import { spanOf } from '../checks/walk';
import type { Cst } from '../tree';
import type { Converter } from './converter';

const COMMENT = /\/\/.*|\/\*[^]*?\*\//g;

/** The names of the parameters before which a modifier was stripped. */
function propertyNames(c: Converter, node: Cst, { params }: ES.Function): ES.Identifier[] {
  const { children } = c.part(node, 'parameters');
  const gaps = children.flatMap(({ named, start }, index) =>
    named ? [{ start: children[index - 1].end, end: start }] : [],
  );
  return params
    .filter((_, index) => /\w/.test(c.written(gaps[index]).replace(COMMENT, '')))
    .map((param) => {
      const id = param.type === 'AssignmentPattern' ? param.left : param;
      return id.type === 'Identifier' ? id : c.fail(spanOf(id), 'A parameter property must be a plain name.');
    });
}

function assignment(id: ES.Identifier): ES.Statement {
  const b = builderAt(id);
  const left = { ...b.member('this', id.name), object: b.at<ES.ThisExpression>({ type: 'ThisExpression' }) };
  return b.statement(b.assign(left, '=', b.name(id.name)));
}

const callsSuper = (node: ES.Statement) =>
  node.type === 'ExpressionStatement' &&
  node.expression.type === 'CallExpression' &&
  node.expression.callee.type === 'Super';

/** The statements that hold the call of `super`, which tsc also looks for in a `try`. */
function aroundSuper(statements: ES.Statement[]): ES.Statement[] | undefined {
  if (statements.some(callsSuper)) return statements;
  return statements
    .map((node) => node.type === 'TryStatement' && aroundSuper(node.block.body))
    .find((found) => !!found);
}

/** Makes the constructor assign its parameter properties, and returns the fields that they declare. */
export function addParameterProperties(
  c: Converter,
  node: Cst,
  { key, value }: ES.MethodDefinition,
  isDerived: boolean,
): ES.PropertyDefinition[] {
  const names = propertyNames(c, node, value);
  if (names.length === 0) return [];
  const statements = isDerived ? aroundSuper(value.body.body) : value.body.body;
  if (!statements) {
    c.fail(spanOf(key), 'With parameter properties, `super(…)` must be a statement of the constructor itself.');
  }
  const rest = statements.splice(statements.findIndex(callsSuper) + 1);
  for (const statement of [...names.map(assignment), ...rest]) statements.push(statement);
  return names.map((id) =>
    builderAt(id).at({ type: 'PropertyDefinition', static: false, key: { ...id }, computed: false, value: null }),
  );
}
