/** What the tests in test/ need of flowlang beyond its exports. */
export { CONSTRUCTORS, GLOBALS, MEMBERS, METHODS } from '../src/catalog';
export { seal } from '../src/envelope';
export { SNAPSHOT_FORMAT } from '../src/snapshot/format';
export { LAYOUTS } from '../src/snapshot/tags';
export { convertProgram } from '../src/syntax/convert/statements';
export { Problems } from '../src/syntax/diagnostics';
export { readFlow } from '../src/syntax/flow';
export { Lines } from '../src/syntax/lines';
export { readScript } from '../src/syntax/script';
export { Driver } from './driver';
