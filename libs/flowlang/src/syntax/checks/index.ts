import type { Program } from 'estree';
import type { Problems } from '../diagnostics';
import type { Dialect } from '../dialect';
import { checkCall } from './calls';
import { checkControl } from './control';
import { checkMembers } from './members';
import { checkMethod, ownKeys } from './methods';
import { checkNames } from './names';
import { checkRaces } from './races';
import { regExpChecker } from './regexps';
import { analyseScopes, type Names } from './scopes';
import { walk } from './walk';
import { checkEnding, checkHabits } from './warnings';

/** What the checks must know of code that was left out of the tree because of a syntax error. */
export interface Gaps {
  partial: boolean;
  skippedNames: ReadonlySet<string>;
}

const COMMONJS_NAMES = ['module', 'exports', 'require'];

/** Reports what flowlang refuses, what is sure to fail, and likely mistakes. */
function checkOwnCode(program: Program, { goal }: Dialect, names: Names, problems: Problems, gaps: Gaps): void {
  checkNames(names, new Set([...gaps.skippedNames, ...(goal === 'commonjs' ? COMMONJS_NAMES : [])]), problems);
  const own = ownKeys(program);
  const standsAlone = goal === 'flow' && gaps.skippedNames.size === 0 && own.isComplete;
  if (goal === 'flow' && !gaps.partial) checkEnding(program, names, problems);
  if (!gaps.partial) checkRaces(program, names, problems);
  walk(program, (path) => {
    checkMembers(path, names, problems);
    checkCall(path, names, problems);
    if (gaps.partial) return;
    if (standsAlone) checkMethod(path.node, names, own, problems);
    checkHabits(path, names, own, problems);
  });
}

/** Reports the early errors that need the whole tree. Outside packages, it goes on to all other checks. */
export function checkProgram(program: Program, dialect: Dialect, problems: Problems, gaps: Gaps): void {
  const names = analyseScopes(program, problems, dialect);
  const checkRegExps = regExpChecker(dialect, problems);
  walk(program, (path) => {
    checkRegExps(path.node);
    checkControl(path, dialect, problems);
  });
  if (!dialect.isPackage) checkOwnCode(program, dialect, names, problems, gaps);
}
