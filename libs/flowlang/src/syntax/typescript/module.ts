/** Takes a module apart into its imports, its default export and plain statements. */
import type * as ES from 'estree';
import { Broken, type Converter } from '../convert/converter';
import { expression } from '../convert/expressions';
import { stringLiteral } from '../convert/literals';
import { convertProgram } from '../convert/statements';
import type { Span } from '../diagnostics';
import { child, type Cst, eachNode, keyword, namedChildren } from '../tree';

export interface Import extends Span {
  from: string;
  /** `default` and `*` as well as names. */
  imported: string;
  local: string;
}

export interface Module {
  program: ES.Program;
  imports: Import[];
  /** The default export: a function, or the name of one. */
  entry?: ES.Expression;
}

export const SIGNATURE = 'Write: export default async function (inputs) { … }';
const ONE_FILE = 'A flow is one file: call other code with proxyTasks or Task.run.';

function readImport(c: Converter, node: Cst): Import[] {
  const from = String(stringLiteral(c, c.part(node, 'source')).value);
  const clause = node.children.find(({ type }) => type === 'import_clause');
  if (!clause) c.fail(node, 'A flow cannot run another module.', ONE_FILE);
  const imports: Import[] = [];
  eachNode(clause, (part) => {
    if (!/^(import_specifier|namespace_import|identifier)$/.test(part.type)) return true;
    const local = part.children.at(-1) ?? part;
    const imported = part === local ? 'default' : c.text(part.children[0]);
    imports.push({ from, imported, local: c.text(local), start: local.start, end: local.end });
    return false;
  });
  return imports;
}

/** The declaration that the export holds, if any. */
function readExport(c: Converter, node: Cst, setEntry: (entry: Cst) => void): Cst[] {
  const clause = node.children.find(({ type }) => type === 'export_clause');
  const specifiers = clause ? namedChildren(clause) : [];
  if (child(node, 'source') && (!clause || specifiers.length > 0)) {
    c.fail(node, 'A flow cannot export from another module.', ONE_FILE);
  }
  for (const specifier of specifiers) {
    if (c.text(specifier.children.at(-1)!) === 'default') setEntry(c.part(specifier, 'name'));
  }
  const declaration = child(node, 'declaration');
  if (keyword(node, 'default')) setEntry(declaration ? c.part(declaration, 'name') : c.part(node, 'value'));
  return declaration ? [declaration] : [];
}

export function convertModule(c: Converter, root: Cst): Module {
  const imports: Import[] = [];
  let entry: ES.Expression | undefined;
  const setEntry = (node: Cst) => {
    if (entry) c.fail(node, 'A flow has only one default export.');
    entry = expression(c, node);
  };
  const children = root.children.flatMap((node) => {
    try {
      if (node.type === 'export_statement') return readExport(c, c.sound(node), setEntry);
      if (node.type !== 'import_statement') return [node];
      for (const found of readImport(c, c.sound(node))) imports.push(found);
    } catch (error) {
      if (!(error instanceof Broken)) throw error;
      c.skip(node);
    }
    return [];
  });
  return { program: convertProgram(c, { ...root, children }), imports, entry };
}
