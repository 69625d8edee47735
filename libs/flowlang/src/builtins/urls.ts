/** `URL`. */
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import type { Routine } from '../vm/routines';
import { BrandedObj, protos, Value } from '../vm/values';
import { needsNew, receiver, withConverted } from './arguments';
import { defineAccessors, defineConstructor, defineMembers, defineMethods, defineTag, Getter } from './define';
import { subclassable } from './subclassing';
import { countHost, countParsing, newUrl, paramsOf, Part, partOf, PARTS, replaceUrl, withPart } from './url-state';
import { failWith, requireArguments } from './web-errors';

/** The host takes this long to say that a URL is invalid. */
const FAILURE_STEPS = 500;

function parse(vm: Machine, text: string, base?: string): URL | undefined {
  for (const given of base === undefined ? [text] : [text, base]) {
    countParsing(vm, given);
    if (!countHost(vm, given)) return undefined;
  }
  try {
    return new URL(text, base);
  } catch {
    return void vm.spend(FAILURE_STEPS);
  }
}

function parseOrFail(vm: Machine, input: string, base?: string): URL {
  return parse(vm, input, base) ?? failWith(vm, 'TypeError', 'Invalid URL', { code: 'ERR_INVALID_URL', input });
}

function ofUrlAndBase(code: (vm: Machine, text: string, base?: string) => Value) {
  return (vm: Machine, args: Value[]): Value | Routine => {
    requireArguments(vm, args, 'url');
    return withConverted(vm, args, 'ss', ([text, base]) => code(vm, String(text), base as string | undefined));
  };
}

const create = ofUrlAndBase((vm, text, base) => newUrl(vm, parseOrFail(vm, text, base)));
const canParse = ofUrlAndBase((vm, text, base) => parse(vm, text, base) !== undefined);
const parseOrNull = ofUrlAndBase((vm, text, base) => {
  const parsed = parse(vm, text, base);
  return parsed ? newUrl(vm, parsed) : null;
});

defineConstructor('URL', 1, needsNew('URL'), subclassable('URL', create));
defineMembers('URL', {
  canParse: [1, (vm, _, args) => canParse(vm, args)],
  parse: [1, (vm, _, args) => parseOrNull(vm, args)],
});

const urlOf = (vm: Machine, self: Value) => receiver<BrandedObj>(vm, self, 'URL');

function getter(part: Part): Getter {
  return (vm, self) => partOf(urlOf(vm, self), part);
}

function setter(part: Exclude<Part, 'origin'>): NativeCode {
  return (vm, self, args) => {
    const url = urlOf(vm, self);
    return withConverted(vm, args, 's', ([value]) => {
      const text = String(value);
      return void replaceUrl(vm, url, part === 'href' ? parseOrFail(vm, text) : withPart(vm, url, part, text));
    });
  };
}

defineAccessors('URL', {
  ...Object.fromEntries(PARTS.map((part) => [part, part === 'origin' ? getter(part) : [getter(part), setter(part)]])),
  searchParams: (vm, self) => paramsOf(vm, urlOf(vm, self)),
});
defineMethods('URL', { toJSON: [0, getter('href')], toString: [0, getter('href')] });
defineTag(protos.URL, 'URL');
