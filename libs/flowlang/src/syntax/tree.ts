import type Parser from 'tree-sitter';
import type { Span } from './diagnostics';
import { countBelow } from './lines';

/** A node of tree-sitter's concrete tree, copied out as plain data because each access to the native one is slow. */
export interface Cst extends Span {
  type: string;
  /** False for keywords and punctuation, whose `type` is their text. */
  named: boolean;
  /** Its role in its parent. */
  field: string | undefined;
  /** Made up by the parser, to get past a syntax error. */
  missing: boolean;
  /** Without comments. */
  children: Cst[];
}

export interface Tree {
  root: Cst;
  /** The leaves, in order. A string or regular expression is one leaf. */
  tokens: Cst[];
  hasError: boolean;
  /** What was parsed, without the insertions. */
  text: string;
}

/** The binding overruns its buffer when it is handed more than 16K characters at once. */
const CHUNK = 2048;
const ATOMS = new Set(['string', 'regex']);

let parser: Parser | undefined;
const kinds = new Map<number, { type: string; named: boolean }>();
const fields = new Map<number, string | undefined>();

/** The addon is loaded on first use, so that a process which only runs compiled programs never needs it. */
function loadParser(): Parser {
  /* eslint-disable @typescript-eslint/no-require-imports */
  const TreeSitter = require('tree-sitter') as typeof Parser;
  const loaded = new TreeSitter();
  loaded.setLanguage(require('tree-sitter-javascript'));
  /* eslint-enable @typescript-eslint/no-require-imports */
  return loaded;
}

function readNode(cursor: Parser.TreeCursor, toSource: (offset: number) => number): Cst {
  const { nodeTypeId, currentFieldId, startIndex, endIndex } = cursor;
  if (!kinds.has(nodeTypeId)) kinds.set(nodeTypeId, { type: cursor.nodeType, named: cursor.nodeIsNamed });
  if (!fields.has(currentFieldId)) fields.set(currentFieldId, cursor.currentFieldName);
  const { type, named } = kinds.get(nodeTypeId)!;
  return {
    type,
    named,
    field: fields.get(currentFieldId),
    missing: startIndex === endIndex && cursor.nodeIsMissing,
    start: toSource(startIndex),
    end: toSource(endIndex),
    children: [],
  };
}

/** Takes an inserted `._` away again. */
function dropInsertedMember(node: Cst): void {
  const [object, dot] = node.children;
  if (node.type !== 'member_expression' || dot.start < dot.end || dot.missing) return;
  Object.assign(node, object, { field: node.field });
}

/** Without recursion, as nothing has limited the tree's depth yet. */
function copyTree(tree: Parser.Tree, toSource: (offset: number) => number): Omit<Tree, 'text'> {
  const cursor = tree.walk();
  const tokens: Cst[] = [];
  const root = readNode(cursor, toSource);
  const parents = [root];
  for (let more = cursor.gotoFirstChild(); more;) {
    const node = readNode(cursor, toSource);
    if (node.type !== 'comment') {
      parents[parents.length - 1].children.push(node);
      if (node.named && !ATOMS.has(node.type) && cursor.gotoFirstChild()) {
        parents.push(node);
        continue;
      }
      if (node.start < node.end) tokens.push(node);
    }
    while (!(more = cursor.gotoNextSibling()) && parents.length > 1) {
      cursor.gotoParent();
      // An automatic semicolon can stretch a node over the comments behind it.
      const finished = parents.pop()!;
      finished.end = finished.children.at(-1)?.end ?? finished.end;
      dropInsertedMember(finished);
    }
  }
  return { root, tokens, hasError: tree.rootNode.hasError };
}

/**
 * Parses `text` as if each of the `insertions` stood at its offset. In the tree those have no width, and all offsets
 * are those of `text`. Undefined if the parser is still busy after `timeoutMs`.
 */
export function readTree(text: string, insertions: ReadonlyMap<number, string>, timeoutMs: number): Tree | undefined {
  let input = '';
  /** Where each inserted character stands in the input. */
  const inserted: number[] = [];
  for (const [offset, insertion] of [...insertions].sort(([a], [b]) => a - b)) {
    input += text.slice(input.length - inserted.length, offset);
    for (const char of insertion) {
      inserted.push(input.length);
      input += char;
    }
  }
  input += text.slice(input.length - inserted.length);
  parser ??= loadParser();
  parser.reset();
  parser.setTimeoutMicros(Math.max(1, Math.round(timeoutMs * 1000)));
  const tree: Parser.Tree | null = parser.parse((offset) => input.slice(offset, offset + CHUNK));
  return tree ? { ...copyTree(tree, (offset) => offset - countBelow(inserted, offset)), text } : undefined;
}

export function child(node: Cst, field: string): Cst | undefined {
  return node.children.find((candidate) => candidate.field === field);
}

export function namedChildren(node: Cst): Cst[] {
  return node.children.filter(({ named }) => named);
}

export function keyword(node: Cst, text: string): Cst | undefined {
  return node.children.find(({ named, type }) => !named && type === text);
}

/** Calls `visit` for each node in source order, and leaves out the children of those for which it returns false. */
export function eachNode(root: Cst, visit: (node: Cst) => boolean | void): void {
  const stack = [root];
  for (let node; (node = stack.pop());) {
    if (visit(node) === false) continue;
    for (let index = node.children.length - 1; index >= 0; index--) stack.push(node.children[index]);
  }
}
