/** The prototypes of generators and async generators. */
import { Resumption } from '../compiler/opcodes';
import { show } from '../vm/describe';
import { newError } from '../vm/errors';
import { GeneratorObj } from '../vm/frames';
import { request, resumeGeneratorNow } from '../vm/generators';
import type { NativeCode } from '../vm/natives';
import { newPromise, settle } from '../vm/promises';
import { CONFIGURABLE, protos } from '../vm/values';
import { incompatible } from './arguments';
import { defineMethods, defineTag, defineValue } from './define';

function resuming(how: Resumption): NativeCode {
  return (vm, self, args) =>
    self instanceof GeneratorObj && !self.isAsync
      ? resumeGeneratorNow(vm, self, how, args[0])
      : incompatible(vm, 'Generator', self);
}

function requesting(how: Resumption): NativeCode {
  return (vm, self, args) => {
    if (self instanceof GeneratorObj && self.isAsync) return request(vm, self, how, args[0]);
    const error = newError(vm, 'TypeError', `A method of AsyncGenerator was called on ${show(self)}`);
    return settle(vm, newPromise(vm), false, error);
  };
}

for (const [kind, method] of Object.entries({ Generator: resuming, AsyncGenerator: requesting })) {
  const ofFunctions = protos[`${kind}Function`];
  defineValue(ofFunctions, 'prototype', protos[kind], CONFIGURABLE);
  defineValue(protos[kind], 'constructor', ofFunctions, CONFIGURABLE);
  defineMethods(kind, {
    next: [1, method(Resumption.Next)],
    return: [1, method(Resumption.Return)],
    throw: [1, method(Resumption.Throw)],
  });
  defineTag(protos[kind], kind);
}
