/** What a `URL` and a `URLSearchParams` hold, and how each keeps the other up to date. The host does the parsing. */
import { newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import { CELL_BYTES } from '../vm/sizes';
import { ArrayObj, BrandedObj } from '../vm/values';
import { writeField } from './arguments';
import { transform } from './texts';

/** The first fields of a `URL`. Snapshots hold them in this order. */
export const PARTS = [
  'href',
  'origin',
  'protocol',
  'username',
  'password',
  'host',
  'hostname',
  'port',
  'pathname',
  'search',
  'hash',
] as const;
export type Part = (typeof PARTS)[number];
/** Its last field is its `URLSearchParams`, once that has been asked for. */
const PARAMS = PARTS.length;

/** The fields of a `URLSearchParams`: an array of names and values in turn, and the `URL` that it belongs to, if any. */
const LIST = 0;
const OWNER = 1;

export const partOf = (url: BrandedObj, part: Part): string => url.fields[PARTS.indexOf(part)] as string;
export const listOf = (params: BrandedObj): ArrayObj => params.fields[LIST] as ArrayObj;

/** What may hold a host name that is converted to or from Punycode. Other schemes take theirs as it is. */
const AUTHORITY = /^(?:[^/\\?#]*:)?[/\\\0- ]*[^/\\?#]*/;
const OTHER_SCHEME = /^(?!(?:https?|wss?|ftp|file|blob):)[a-z][a-z\d+.-]*:/i;
const MAYBE_PUNYCODE = /[^ -~]|%|xn--/i;
/** DNS takes no name over 253 characters. */
const LONGEST_AUTHORITY = 4096;

/** Counts the parsing of a URL or a part of one, in which a character may become nine. */
export function countParsing(vm: Machine, text: string): void {
  vm.heap.read(text);
  vm.heap.allocate(/[^!-~]/.test(text) ? 9 * text.length : text.length);
  vm.spend(60 + text.length);
}

/** Counts the reading of a URL's host name, which may take quadratic time. False if it is too long for that. */
export function countHost(vm: Machine, url: string): boolean {
  const authority = OTHER_SCHEME.test(url) ? '' : AUTHORITY.exec(url)![0];
  if (!MAYBE_PUNYCODE.test(authority)) return true;
  if (authority.length > LONGEST_AUTHORITY) return false;
  vm.spend(200 + authority.length ** 2);
  return true;
}

function partsOf(vm: Machine, parsed: URL): string[] {
  vm.produce(16 * PARTS.length + 3 * parsed.href.length);
  vm.spend(60);
  return PARTS.map((part) => parsed[part]);
}

export function newUrl(vm: Machine, parsed: URL): BrandedObj {
  vm.heap.allocate(CELL_BYTES);
  return new BrandedObj('URL', [...partsOf(vm, parsed), undefined]);
}

/** `owner` is the `URL` whose query it is. */
export function newParams(vm: Machine, list: ArrayObj, owner?: BrandedObj): BrandedObj {
  vm.heap.allocate(CELL_BYTES);
  return new BrandedObj('URLSearchParams', [list, owner]);
}

/** The host tries a quick way to decode each name and value, and is slow to fail. */
const STEPS_PER_ESCAPED_PAIR = 400;

export function parseQuery(vm: Machine, query: string): ArrayObj {
  vm.produce(query.length);
  vm.spend(20 + 2 * query.length);
  for (const [pair] of query.matchAll(/[^&]+/g)) {
    vm.heap.allocate(32);
    vm.spend(pair.includes('%') ? STEPS_PER_ESCAPED_PAIR : 20);
  }
  return newArray(vm, [...new URLSearchParams(query)].flat());
}

const formEncoded = (text: string) => new URLSearchParams([['', text]]).toString().slice(1);

export function printQuery(vm: Machine, params: BrandedObj): string {
  const texts = listOf(params).items as string[];
  const pieces = texts.map((text, i) => {
    vm.spend(20 + text.length);
    return (i % 2 === 1 ? '=' : i > 0 ? '&' : '') + transform(vm, text, formEncoded);
  });
  return pieces.join('');
}

export function paramsOf(vm: Machine, url: BrandedObj): BrandedObj {
  if (!url.fields[PARAMS]) writeField(vm, url, PARAMS, newParams(vm, parseQuery(vm, partOf(url, 'search')), url));
  return url.fields[PARAMS] as BrandedObj;
}

function writeParts(vm: Machine, url: BrandedObj, parsed: URL): void {
  partsOf(vm, parsed).forEach((text, i) => writeField(vm, url, i, text));
}

/** Gives the URL a new value, and its `searchParams` the new query. */
export function replaceUrl(vm: Machine, url: BrandedObj, parsed: URL): void {
  const params = url.fields[PARAMS] as BrandedObj | undefined;
  if (params && parsed.search !== partOf(url, 'search')) writeField(vm, params, LIST, parseQuery(vm, parsed.search));
  writeParts(vm, url, parsed);
}

/** The host's URL, with that part changed. A host name that is too long is ignored, as any invalid one is. */
export function withPart(vm: Machine, url: BrandedObj, part: Exclude<Part, 'href' | 'origin'>, text: string): URL {
  const href = partOf(url, 'href');
  const hostname = partOf(url, 'hostname');
  countParsing(vm, href);
  countParsing(vm, text);
  if (MAYBE_PUNYCODE.test(hostname)) vm.spend(hostname.length ** 2);
  const parsed = new URL(href);
  if (!part.startsWith('host') || countHost(vm, `//${text}`)) parsed[part] = text;
  // Node 20 lets ":a" empty the host of a URL that has a user name, and then cannot read the result.
  return part === 'host' && !URL.canParse(parsed.href) ? new URL(href) : parsed;
}

/** To be called after a change to the list. */
export function updateOwner(vm: Machine, params: BrandedObj): void {
  const url = params.fields[OWNER] as BrandedObj | undefined;
  if (url) writeParts(vm, url, withPart(vm, url, 'search', printQuery(vm, params)));
}

export function replaceList(vm: Machine, params: BrandedObj, texts: string[]): void {
  writeField(vm, params, LIST, newArray(vm, texts));
  updateOwner(vm, params);
}
