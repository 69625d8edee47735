/** A whole program: the flow's own file, and those that it imports. */
import { declare } from './declarations';
import { Context, Emitter, SourceUnit, Tables } from './emitter';
import { compileBody, declarationsOf, defineFunction, hasStrictDirective, initialiseVars } from './functions';
import { Op } from './opcodes';
import { FunctionCode, ProgramData } from './program';
import { compileStatement, hoistFunctions } from './statements';
import { EVALUATE, Linked, ModuleUnit } from './units';

const STARTED = '%started';

const isSloppy = (module: ModuleUnit) => module.isSloppy && !hasStrictDirective(module.body);

function variablesOf(module: ModuleUnit) {
  return declarationsOf(module.body, declare([EVALUATE, STARTED]), isSloppy(module));
}

function compileEvaluation(outer: Emitter, { body, isAsync }: ModuleUnit, hoisted: Set<string>): void {
  const out = defineFunction(outer, { name: '', async: isAsync }, undefined, outer.context);
  out.hoisted = { scope: out.scope, names: hoisted };
  out.emitOn(STARTED, Op.Load);
  const end = out.jump(Op.JumpIfTrue);
  out.emit(Op.True);
  out.initialise(STARTED);
  for (const statement of body) compileStatement(out, statement);
  out.place(end);
  out.emit(Op.Undefined);
  out.emit(Op.Return);
}

/** Makes the module's scope and its functions. */
function compileModule(main: Emitter, module: ModuleUnit, index: number): void {
  const { source, imports, isPackage, body } = module;
  const context: Context = { unit: new SourceUnit(source, imports, index, isPackage), isSloppy: isSloppy(module) };
  const { all, vars, hoisted } = variablesOf(module);
  main.emit(Op.Undefined);
  const out = defineFunction(main, { name: '' }, undefined, context);
  out.scoped(all, () => {
    out.emit(Op.Module, index);
    initialiseVars(out, [STARTED, ...vars]);
    hoistFunctions(out, body);
    compileEvaluation(out, module, hoisted);
    out.initialise(EVALUATE);
  });
  out.emit(Op.Undefined);
  out.emit(Op.Return);
  main.emit(Op.Call, 0, '');
  main.emit(Op.Pop);
}

/** Compiles trees that have passed the checks. It yields between files. */
export function* compileProgram({ main, modules }: Linked): Generator<void, ProgramData> {
  const tables = new Tables();
  const { data } = tables;
  const fn: FunctionCode = { name: '', length: 0, async: true, code: [], positions: [], span: [0, 0] };
  data.functions.push(fn);
  const out = new Emitter(tables, fn, undefined, { unit: new SourceUnit(main.source, main.imports), isSloppy: false });
  for (const module of modules) {
    data.files.push({ path: module.path, source: module.source, isPackage: module.isPackage });
    tables.modules.push(new Map([...variablesOf(module).all.keys()].map((name, slot) => [name, slot])));
  }
  for (const [index, module] of modules.entries()) yield compileModule(out, module, index);
  if (modules.length > 0) {
    out.emit(Op.GlobalObject);
    out.emit(Op.Pop);
    out.emit(Op.Checkpoint, 1);
  }
  compileBody(out, main.body, new Map(), () => {});
  if (data.functions.length > 1) data.source = main.source;
  return data;
}
