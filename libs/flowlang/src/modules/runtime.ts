/** The modules that are built in. */
import { API, API_GLOBALS } from '../syntax/module/api';
import { Module } from './module';

/**
 * What linked code calls. It has only function declarations, so it needs no evaluation. A loader is a function that loads
 * its module when it is first called. Modules pass each other a function that returns their loader, so that none is made
 * before it is needed.
 */
const RUNTIME = `
export function fail(message, code) {
  throw Object.assign(new Error(message), code && { code });
}

export function notFound(specifier, importer, code) {
  fail("Cannot find the module '" + specifier + "', which " + importer + ' asks for.', code);
}

export function namespace(members, spread) {
  const getters = new Map(members);
  for (const exports of spread) {
    if (Object(exports) !== exports || Array.isArray(exports)) continue;
    for (const key of Object.keys(exports)) {
      if (key !== 'default' && !getters.has(key)) getters.set(key, () => exports[key]);
    }
  }
  const result = Object.create(null);
  for (const key of [...getters.keys()].sort()) {
    Object.defineProperty(result, key, { get: getters.get(key), enumerable: true });
  }
  Object.defineProperty(result, Symbol.toStringTag, { value: 'Module' });
  return Object.preventExtensions(result);
}

export function ownerOf(key, spread) {
  return spread.find((exports) => key in Object(exports)) ?? {};
}

export function defaultOf(exports) {
  return exports?.__esModule && 'default' in Object(exports) ? exports.default : exports;
}

export function commonJsLoader(path, body, requirable) {
  const loaders = new Map(requirable);
  let module;
  function require(specifier) {
    return loaders.has(specifier) ? loaders.get(specifier)()() : notFound(specifier, path, 'MODULE_NOT_FOUND');
  }
  return () => {
    if (module) return module.exports;
    const loading = (module = { id: path, exports: {}, loaded: false, require });
    try {
      body.call(loading.exports, loading.exports, require, loading);
      loading.loaded = true;
    } finally {
      if (!loading.loaded) module = undefined;
    }
    return loading.exports;
  };
}

// Its loader returns a promise if there is a top-level await to wait for. A cycle is met before anything is awaited.
export function moduleLoader(evaluate, dependencies) {
  let isStarted = false, hasFailed = false, outcome;
  return () => {
    if (!isStarted) {
      isStarted = true;
      try {
        const pending = [];
        for (const dependency of dependencies) {
          const promise = dependency()();
          if (promise) pending.push(promise);
        }
        outcome = pending.length > 0 ? Promise.all(pending).then(() => evaluate()) : evaluate();
      } catch (error) {
        [hasFailed, outcome] = [true, error];
      }
    }
    if (hasFailed) throw outcome;
    return outcome;
  };
}

// As in Node, __esModule tells compiled code that the default export is not the module itself.
export function requiredModuleLoader(path, loader, getNamespace) {
  let marked;
  return () => {
    if (loader()()) fail(path + ' uses top-level await, so it cannot be required.', 'ERR_REQUIRE_ASYNC_MODULE');
    const all = getNamespace();
    if ('module.exports' in all) return all['module.exports'];
    if (!('default' in all) || '__esModule' in all) return all;
    return (marked ??= namespace([['__esModule', () => true], ['default', () => all.default]], [all]));
  };
}

export function importLater(loader, getNamespace) {
  return Promise.resolve().then(() => loader()()).then(() => getNamespace());
}
`;

export type RuntimeFunction =
  | 'commonJsLoader'
  | 'defaultOf'
  | 'fail'
  | 'importLater'
  | 'moduleLoader'
  | 'namespace'
  | 'notFound'
  | 'ownerOf'
  | 'requiredModuleLoader';

export const runtimeModule = () => new Module('rhythm:modules', RUNTIME);

/** For `require`, `import()` and `export … from`. An import declaration reaches the built-ins without it. */
export function apiModule(): Module {
  const lines = API_GLOBALS.map((name) => `const the${name} = ${name}; export { the${name} as ${name} };`);
  return new Module(API, lines.join('\n'));
}

/** Stands for a file that an earlier link has left out. */
export const emptyModule = () => new Module('rhythm:empty', 'export {};');
