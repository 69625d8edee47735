import type { Program } from 'estree';
import type { Problems } from '../diagnostics';
import type { Dialect } from '../dialect';
import { checkCall } from './calls';
import { checkControl } from './control';
import { checkMembers } from './members';
import { checkMethods, survey } from './methods';
import { checkNames } from './names';
import { regExpChecker } from './regexps';
import { analyseScopes } from './scopes';
import { walk } from './walk';
import { checkHabits } from './warnings';

/** What the checks must know of code that was left out of the tree because of a syntax error. */
export interface Gaps {
  partial: boolean;
  skippedNames: ReadonlySet<string>;
}

/** Reports the early errors that need context, what flowlang refuses, what is sure to fail, and likely mistakes. */
export function checkProgram(program: Program, dialect: Dialect, problems: Problems, gaps: Gaps): void {
  const names = analyseScopes(program, problems);
  if (dialect.isPackage) return walk(program, (path) => checkControl(path, problems));
  const given = dialect.goal === 'commonjs' ? ['module', 'exports', 'require'] : [];
  checkNames(names, new Set([...gaps.skippedNames, ...given]), problems);
  const found = survey(program, names);
  const checkRegExps = regExpChecker(names, found, problems);
  walk(program, (path) => {
    checkRegExps(path.node);
    checkControl(path, problems);
    checkMembers(path, names, problems);
    checkCall(path, names, problems);
    if (gaps.partial) return;
    checkMethods(path, names, found, problems);
    checkHabits(path, names, problems);
  });
}
