/** Sources at the edges of JavaScript's grammar. In each list `¶` is a line break, `«2028»` a character by its number, and ` ‖ ` parts the cases of a line. */
const cases = (text: string) =>
  text
    .trim()
    .split(/\n| ‖ /)
    .map((source) => source.replaceAll('¶', '\n').replaceAll('´', '`').replaceAll('§', '$'))
    .map((source) => source.replace(/«(\w+)»/g, (_, hex) => String.fromCodePoint(parseInt(hex, 16))));

/** Node refuses each of these before it runs anything. */
export const INVALID = cases(String.raw`
const x; ‖ let [a]; ‖ var {a}; ‖ const a = 1, b; ‖ for (const x;;); ‖ let a, ; ‖ let let ‖ let 1
let a; let a ‖ let a; var a ‖ var a; const a = 1 ‖ let a; { var a } ‖ { var a } let a ‖ let [a, a] = [] ‖ let {a, b: a} = {}
function f() {} let f ‖ { function f() {} function f() {} } ‖ { function f() {} var f } ‖ { async function f() {} let f }
function f(a, a) {} ‖ (a, a) => 1 ‖ ([a], {a}) => 1 ‖ function f(a) { let a } ‖ (a) => { const a = 1 } ‖ ({ m(a, a) {} })
try {} catch (e) { let e } ‖ try {} catch ([e]) { var e } ‖ try {} catch ([e, e]) {} ‖ try {} catch (e) { function e() {} }
try {} ‖ try {} catch () {} ‖ try {} catch (e = 1) {} ‖ try {} catch (a, b) {} ‖ try 1; finally {} ‖ catch (e) {}
switch (1) { case 1: let a; case 2: let a } ‖ switch (1) { default: default: } ‖ switch (1) { 1 } ‖ switch (1) { case 1: continue }
for (let a, a;;); ‖ for (let a;;) { var a } ‖ for (const a of []) { var a } ‖ for (let [a, a] in {}); ‖ for (let let of []);
for (var a = 1 in {}); ‖ for (let a = 1 of []); ‖ for (let a, b of []); ‖ for (a of 1, 2); ‖ for (1 of []); ‖ for (async of []);
for (a in b;;); ‖ for (let a = 1 in b;;); ‖ for (;;¶); 1 2 ‖ for (;); ‖ for (a = () => {}¶[b];); ‖ a /? b : c ‖ for (let a = 0¶a < 1;); ‖ for await (a in {}); ‖ for await (;;);
break ‖ continue ‖ break a ‖ a: { continue a } ‖ a: a: 1 ‖ a: { a: 1 } ‖ while (1) { () => { break } } ‖ a: while (1) { function f() { break a } }
if (1) let a ‖ if (1) const a = 1 ‖ if (1) function f() {} ‖ while (0) function f() {} ‖ a: function f() {} ‖ a: let b ‖ if (1) async function f() {}
if (1) ‖ if (1) else 2 ‖ if (1) 1 else 2 ‖ if (1) {}; else 2 ‖ else {} ‖ do 1 while (0) ‖ while (); ‖ if (1)¶else 2
1 = 2 ‖ a + b = 1 ‖ (a, b) = 1 ‖ a?.b = 1 ‖ a?.b++ ‖ ++1 ‖ 1++ ‖ ++a++ ‖ [a] += 1 ‖ ({a}) = 1 ‖ ([a]) = 1 ‖ [a + 1] = [] ‖ ({a: 1} = {}) ‖ [a?.b] = []
-a = 1 ‖ a || b = 1 ‖ a ? b : c + d = 1 ‖ null = 1 ‖ true = 1 ‖ await a = 1 ‖ ´a´ = 1 ‖ [([a])] = [] ‖ ({a() {}} = {}) ‖ [(a = 1)] = []
[...a, b] = [] ‖ [...a,] = [] ‖ [...a = 1] = [] ‖ ({...{a}} = {}) ‖ ({...a, b} = {}) ‖ let {...[a]} = {} ‖ let [a.b] = [] ‖ let {a: b.c} = {} ‖ let [(a)] = []
(...a, b) => 1 ‖ (...a,) => 1 ‖ function f(...a = []) {} ‖ function f(,) {} ‖ function f(a,,b) {} ‖ ((a)) => 1 ‖ (a.b) => 1 ‖ (1) => 1
({a = 1}) ‖ ({a: 1,,}) ‖ ({,}) ‖ ({1}) ‖ ({"a"}) ‖ ({[a]}) ‖ ({if}) ‖ ({a b}) ‖ ({__proto__: 1, "__proto__": 2}) ‖ ({static a() {}}) ‖ ({async¶a() {}})
f(,) ‖ f(a,,b) ‖ (a,) ‖ () ‖ (...a) ‖ ...a ‖ a[] ‖ a. ‖ a.1 ‖ a..b ‖ a?.´b´ ‖ a?.b´c´ ‖ new a?.b() ‖ new ‖ a ? b ‖ a ? b : ‖ a +
a ?? b || c ‖ a || b ?? c ‖ a && b ?? c ‖ a ?? b && c ‖ -1 ** 2 ‖ typeof a ** 2 ‖ await a ** 2 ‖ !a ** 2
a¶=> 1 ‖ ()¶=> 1 ‖ async¶() => 1 ‖ () => {} () ‖ () => {} + 1 ‖ () => {} ? 1 : 2 ‖ 1 + () => 1 ‖ !() => 1 ‖ a || b => 1 ‖ () => {}.a ‖ new () => {}
() => { a: 1, b: 2 } ‖ () => { ...a } ‖ { a: 1, b: 2 } ‖ function () {} ‖ function () {}() ‖ async function () {} ‖ {a} = b
throw ‖ throw¶1 ‖ a b ‖ let a = 1 let b = 2 ‖ a¶++ ‖ return 1 2 ‖ 1 /* */ 2
delete a ‖ delete (a) ‖ with (a) {} ‖ eval = 1 ‖ arguments++ ‖ let eval ‖ function arguments() {} ‖ (eval) => 1 ‖ [eval] = [] ‖ ({eval} = {})
let yield ‖ let await ‖ let static ‖ let enum ‖ let interface ‖ let public ‖ var if ‖ yield: 1 ‖ await: 1 ‖ let v\u0061r ‖ \u0069f (1); ‖ let \u0031a ‖ let \uD83B\uDE00
() => await a ‖ function f() { await a } ‖ async (a = await 1) => 1 ‖ async function f(a = await 1) {} ‖ () => { for await (a of b); } ‖ await ‖ await;
function f(a = 1) { "use strict" } ‖ ({a}) => { "use strict" } ‖ (...a) => { 'a'; 'use strict' }
010 ‖ 08 ‖ 0_1 ‖ 1__0 ‖ 1_ ‖ 1._1 ‖ 0x ‖ 0b2 ‖ 0o8 ‖ 1e ‖ 1a ‖ 3in [] ‖ 1.toString() ‖ 1.5n
"\01" ‖ "\8" ‖ "\xZ" ‖ "\u12" ‖ "\u{110000}" ‖ "\u{}" ‖ "a¶b" ‖ "a ‖ 'a" ‖ ´\01´ ‖ ´\u´ ‖ ´a ‖ ´§{}´ ‖ ´§{a´ ‖ ´§{a b}´
/(/ ‖ /a/gg ‖ /a/x ‖ /[b-a]/ ‖ /a¶/ ‖ /(?<a>.)(?<a>.)/ ‖ /\p{Nope}/u ‖ /+/ ‖ /* a ‖ a # b ‖ @a ‖ a \ b ‖ } ‖ ) ‖ ] ‖ { ‖ ( ‖ [ ‖ }) ; (function () {
class {} ‖ class A ‖ class A extends {} ‖ class A extends a, b {} ‖ class A extends a = b {} ‖ class A extends () => {} {} ‖ class A extends !a {} ‖ class A {} class A {} ‖ class A {} var A ‖ if (a) class A {} ‖ a: class A {} ‖ class {}.a ‖ function* () {}
class let {} ‖ class yield {} ‖ class await {} ‖ class static {} ‖ class eval {} ‖ (class arguments {}) ‖ class l\u0065t {}
class A { a b } ‖ class A { a, b } ‖ class A { a: 1 } ‖ class A { a = 1 b() {} } ‖ class A { a *b() {} } ‖ class A { a = 1¶*b() {} } ‖ class A { a = b¶[c]() {} } ‖ class A { get¶a } ‖ class A { a = 1, b } ‖ class A { a /* b *//* c */ d } ‖ class A { a¶() }
class A { constructor() {} constructor() {} } ‖ class A { constructor() {} "constructor"() {} } ‖ class A { get constructor() {} } ‖ class A { *constructor() {} } ‖ class A { async constructor() {} } ‖ class A { constructor } ‖ class A { static "constructor" = 1 } ‖ class A { #constructor } ‖ class A { #constructor() {} }
class A { static prototype() {} } ‖ class A { static prototype } ‖ class A { static get "prototype"() {} } ‖ class A { static static static a } ‖ class A { async get a() {} } ‖ class A { get *a() {} } ‖ class A { async a } ‖ class A { *a } ‖ class A { st\u0061tic a() {} } ‖ class A { \u0061sync a() {} } ‖ ({ g\u0065t a() {} })
class A { get a(b) {} } ‖ class A { set a() {} } ‖ ({ set a(b, c) {} }) ‖ ({ set a(...b) {} }) ‖ ({ get a }) ‖ ({ *a: 1 }) ‖ ({ async *a }) ‖ ({ async¶*a() {} }) ‖ class A { m(a, a) {} } ‖ class A { m(a = 1) { "use strict" } } ‖ function* f([a]) { "use strict" }
class A { #a; #a } ‖ class A { #a; #a() {} } ‖ class A { get #a() {} get #a() {} } ‖ class A { get #a() {} static set #a(b) {} } ‖ class A { get #a() {} set #a(b) {} #a } ‖ class A { #a; #\u0061 } ‖ class A { # a } ‖ class A { #1 } ‖ class A { #«200D»a } ‖ class A { \u0023a } ‖ class A { #\u0000 }
a.#b ‖ #a in b ‖ class A { m() { this.#a } } ‖ class A extends a.#b { #b } ‖ class A { a = class { #b }; c = this.#b } ‖ class A { #a; m() { #a } } ‖ class A { #a; m() { 1 + #a in b } } ‖ class A { #a; m() { #a in #a in b } } ‖ class A { #a; m() { (#a) in b } } ‖ class A { #a; m() { for (#a in b); } } ‖ class A { #a; m() { for (#a in b;;); } } ‖ class A { #a; m() { #a in () => {} } }
class A { #a; m() { delete this.#a } } ‖ class A { #a; m() { delete (this?.#a) } } ‖ class A { #a; m() { super.#a } } ‖ class A { #a; m() { ({ #a: 1 }) } } ‖ class A { #a; m() { let { #a: b } = this } } ‖ ({ #a() {} }) ‖ class A { #a; m() { this. # a } }
super.a ‖ super() ‖ () => super.a ‖ function f(a = super.b) {} ‖ ({ a: function () { super.b } }) ‖ ({ a() { super() } }) ‖ class A { constructor() { super() } } ‖ class A extends B { m() { super() } } ‖ class A extends B { a = super() } ‖ class A extends B { static { super() } } ‖ class A extends B { static constructor() { super() } } ‖ class A { [super.a]() {} }
class A extends B { constructor() { super } } ‖ class A extends B { constructor() { new super() } } ‖ class A extends B { constructor() { super?.() } } ‖ ({ m() { super?.a } }) ‖ ({ m() { super?.[a] } }) ‖ ({ m() { super´a´ } }) ‖ ({ m() { (super).a } }) ‖ class A extends B { constructor() { function f() { super() } } }
class A { a = arguments } ‖ class A { a = () => ({ arguments }) } ‖ class A { static { argument\u0073 } } ‖ class A { a = class { [arguments] } } ‖ function f() { arguments = 1 } ‖ function f() { (arguments)++ } ‖ function f() { for (arguments of a); } ‖ new.target = 1 ‖ new.target++ ‖ new.a ‖ new.t\u0061rget ‖ this = 1 ‖ [this] = a
class A { static { return } } ‖ class A { static { await a } } ‖ class A { static { let await } } ‖ class A { static { (await) => 1 } } ‖ class A { static { for await (a of b); } } ‖ class A { a = await b } ‖ class A { static a = await } ‖ for (;;) class A { static { break } } ‖ a: { class A { static { break a } } } ‖ class A { static { let a; var a } } ‖ function* f() { class A { static { yield } } } ‖ function* f() { class A { a = yield } }
yield ‖ yield a ‖ function f() { yield } ‖ function* f() { () => yield } ‖ function* f(a = yield) {} ‖ function* f() { (a = yield) => 1 } ‖ function* f() { yield¶* a } ‖ function* f() { (yield¶a) } ‖ function* f() { yield* } ‖ function* f() { void yield } ‖ function* f() { a + yield } ‖ function* f() { yield = 1 } ‖ function* f() { yield ? a : b } ‖ function* f() { yield.a } ‖ function* f() { ({ yield }) } ‖ function* f() { yi\u0065ld } ‖ function* f() { for (yield a in b;;); } ‖ function* yield() {}
function await() {} ‖ (async function await() {}) ‖ (await) => 1 ‖ function f() { async (await) => 1 } ‖ function f() { async await => 1 } ‖ function f() { async (a = await) => 1 } ‖ aw\u0061it a ‖ ({ await }) ‖ async function* f(a = await 1) {} ‖ async function* f() { await yield } ‖ function f() { async function g() { await: ; } }
01n ‖ 1e3n ‖ 0_1n ‖ 1_n ‖ 1N ‖ .1n ‖ import() ‖ import(...a) ‖ import(a, b, c) ‖ new import(a) ‖ new import(a).b ‖ import ‖ import.a ‖ import(a) = 1 ‖ { import a from "a" } ‖ a«180E»= 1 ‖ a«0»b ‖ a«85»= 1 ‖ /a«2028»/ ‖ let [(a.b)] = c ‖ [(a, b)] = c ‖ ({a: ({b})} = c) ‖ ([(a)]) => 1
`);

/** Node runs each of these, and tree-sitter's grammar alone would misread or refuse many. */
export const VALID = cases(String.raw`
var a; var a; function a() {} ‖ function f(a) { var a; function a() {} } ‖ try {} catch (e) { var e } ‖ let a; { let a } ‖ (function f() { let f })
let async, of, get, set, from, as, target ‖ let undefined ‖ let é, $, _, ᚠ, \u0061b, \u{62}c ‖ let in_stock, instanceof_a, in2; a¶in_stock
async¶function f() {} ‖ async (a) ‖ async => async ‖ async async => 1 ‖ for (async.a of []); ‖ async: for (;;) break async
a.if.class.new.await ‖ ({if: 1, class() {}, async: 2, get: 3, set() {}, static: 4, async async() {}, await: 5}) ‖ ({get, set, async, of})
let {if: a, b = 1, [c]: d, "e": f = 2, 1: [g], ...h} = {} ‖ let [, a, , b = 1, [c], ...[d]] = [] ‖ [a.b, c[0], ...d.e] = [] ‖ ({a: b.c, ...d.e} = {})
(a) = 1 ‖ (a.b) += 1 ‖ (a)++ ‖ for ((a) of []); ‖ (a?.b).c = 1 ‖ a = b = c
a &&= b ||= c ??= 1 ‖ a ? b = 1 : c = 2 ‖ a ? b : c ? d : e ‖ a?.5:1 ‖ (a ?? b) || c ‖ a ?? b | c ‖ a ?? b ?? c ‖ a ? (b) : c => d
2 ** 3 ** 2 ‖ (-1) ** 2 ‖ 2 ** -1 ‖ ++a ** 2 ‖ a++ ** 2 ‖ - -a ‖ a+++b ‖ a < b > c ‖ a < b >> c ‖ !a in b ‖ typeof a === b ‖ void a, delete b.c
await a + await b ‖ await await a ‖ await a.b() ‖ await (a).b ‖ await (a)(b) ‖ await [a] ‖ await -a ‖ -await a ‖ await a ? b : c ‖ await¶a ‖ await /a/ ‖ await ´a´
new Map ‖ new Map().size ‖ new a.b.c() ‖ new (a())() ‖ new new a()() ‖ new a()() ‖ new (a?.b)() ‖ a?.b?.[c]?.(d).e ‖ (a?.b)() ‖ a´b´´c´ ‖ new a´b´
a => { b: 1 } ‖ a => {} ‖ a => ({}) ‖ a => { b } ‖ a => { b, c } ‖ a => { b(c)¶{ d } } ‖ a => b => c ‖ (a, b,) => 1 ‖ async (a, {b}, ...c) => 1 ‖ f(a => {}, b,)
{ a: 1 } ‖ { a } ‖ {} [1] ‖ {} /a/g ‖ {} + 1 ‖ { a, b } ‖ if (a) {} else {} ‖ if (a) { b } (c) ‖ { f(a)¶{ b } } ‖ function f() {} (1) ‖ function f() {} /a/
a¶b ‖ a¶++b ‖ a¶++¶b ‖ a++¶(b) ‖ a¶(b) ‖ a¶[b] ‖ a¶.b ‖ a¶?.b ‖ a¶? b¶: c ‖ a¶+ b ‖ a¶/b/g ‖ a¶´b´ ‖ a¶!b ‖ a¶!= b ‖ a¶in b ‖ a¶instanceof b ‖ a¶.5 ‖ a¶, b
return¶a ‖ return¶(a) ‖ return¶-1 ‖ return /*¶*/ a ‖ return¶´a´ ‖ return // a¶[b] ‖ a: for (;;) { break¶a } ‖ a: for (;;) { continue a¶(b) } ‖ for (;;) { break¶[a] }
let a¶[b] = c ‖ let a¶(b) ‖ let a¶= 1 ‖ let¶a ‖ var a, b¶/c/ ‖ a = () => {}¶(b) ‖ a = () => {}¶[b] ‖ a = function () {}¶(b) ‖ a /*¶*/ b ‖ throw a /* b¶c */ d
do a; while (b) c ‖ do {} while (a); b ‖ do a¶while (b) ‖ if (a) b¶else c ‖ if (a) if (b) c; else d ‖ if (a); else; ‖ if (a) do; while (b); else c ‖ debugger¶a
for (;;); ‖ for (a, b; c, d; e, f); ‖ for (let a = (b in c);;); ‖ for (a ? b in c : d;;); ‖ for (a in b, c); ‖ for ([a, b] of c); ‖ for ({a} of b); ‖ for (a.b in c); ‖ for (var [a] of b);
for (let a = 0, b;¶a;¶) ; ‖ for await (const a of b); ‖ for (let a;;) { let a } ‖ a: b: while (c) continue a ‖ a: { break a } a: ; ‖ a: if (b) break a
switch (a) {} ‖ switch (a, b) { case c, d: default: case 1: { e } let f } ‖ try {} catch {} finally {} ‖ try {} catch ({a, b: [c]}) {}
0, 0.0, .5, 5., 5..a, 1e3, 1E-3, 1.e+3, 0e0, 1_000.0_1, 0xFf, 0B1, 0o7, 0.e1
"\0 \x41 \u0041 \u{1F600} \a \' \"", 'a\¶b' ‖ ´a¶b §{´c§{d}´} \´ \§{ § §§{e, f}´ ‖ a´\u \01´ ‖ "// a", '/* b */', ´// c´ ‖ "<!--"
/[/]\/(a|b)*/gi ‖ /=/ ‖ a / b / c ‖ a /= b ‖ /a/.test(b) ‖ a = /'/ ‖ a++ / 2 ‖ if (a) /b/.c ‖ /a/ in b ‖ /a/¶g ‖ /[\]]/ ‖ / /
#!/usr/bin/env rhythm¶a ‖ /**/ ‖ // a ‖ ; ‖ a /* b */ . /* c */ d ‖ "use strict"; 'b' ‖ ({__proto__: 1, ["__proto__"]: 2, __proto__() {}})
class A {} ‖ class A {}; ‖ class A { ;; } ‖ (class {}) ‖ (class A extends A {}) ‖ class A {} (b) ‖ class A {} [b] ‖ class A {} /b/g ‖ a = class {}¶(b) ‖ new class {} ‖ new class {}().a ‖ class A {} class B {} ‖ class async {} ‖ class of extends get {} ‖ class undefined {} ‖ class¶A¶extends¶B¶{}
class A extends null {} ‖ class A extends a.b(c) {} ‖ class A extends new a {} ‖ class A extends (a, b) {} ‖ class A extends {} { get¶a() {} } ‖ class A extends class { a¶*b() {} } { c¶[d] } ‖ class A extends function () {} { a¶*b() {} } ‖ class A extends async function () {} {} ‖ class A extends [] {} ‖ class A extends a?.b {} ‖ class A extends a´b´ {}
class A { a; b = 1; 'c'; 1; .5 = 1; 1n; [d]; #e; static f; static #g = 1; static [h] } ‖ class A { a¶b¶'c'¶1¶#d¶static e } ‖ class A { a() {} b() {}; *c() {} async d() {} async *e() {} get f() {} set f(g) {} } ‖ class A { static async *#a() {} static get #b() {} static set #b(c) {} static *[d]() {} }
class A { a¶*b() {} } ‖ class A { #a¶*#b() {} } ‖ class A { a¶[b] } ‖ class A { [a]¶[b]¶*[c]() {} } ‖ class A { "a"¶['b'] = 1¶c } ‖ class A { a = b¶[c] } ‖ class A { a = b¶* c } ‖ class A { a = b++¶[c] } ‖ class A { a = () => {}¶[b] = 1¶c¶[d] } ‖ class A { a = () => {}¶*b() {} } ‖ class A { a¶in¶b } ‖ class A { a = b¶in¶c } ‖ class A { a¶instanceof } ‖ class A { a¶= 1 } ‖ class A { a¶() {} } ‖ class A { a = typeof¶b¶c¶*d() {} } ‖ class A { a = b.new¶c¶[d] } ‖ class A { a = ´b´¶c¶[d] } ‖ class A { a = function () {}¶b¶[c] }
class A { get; set; static; async; await; yield; let; of } ‖ class A { get = 1; set = 2; static = 3; async = 4 } ‖ class A { get() {} set() {} static() {} async() {} await() {} yield() {} } ‖ class A { static static; static get; static async; static set = 1 } ‖ class A { static static() {} static async async() {} get get() {} set set(a) {} get static() {} async get() {} *set() {} } ‖ class A { get } ‖ class A { static }
class A { get¶a() {} } ‖ class A { set¶a(b) {} } ‖ class A { static¶a } ‖ class A { static¶a() {} } ‖ class A { async¶a() {} } ‖ class A { get¶*a() {} } ‖ class A { set¶*a(b) {} } ‖ class A { async¶*a() {} } ‖ class A { static¶*a() {} } ‖ class A { static get¶a() {} } ‖ class A { static get¶*a() {} } ‖ class A { static get¶() {} } ‖ class A { static get¶} ‖ class A { static¶get¶#a() {} } ‖ class A { static¶static¶static } ‖ class A { static async¶a() {} } ‖ class A { get // a¶b() {} } ‖ class A { get¶[a]() {} } ‖ class A { async¶[a]() {} } ‖ class A { static¶async *¶a() {} } ‖ class A { a = 1¶static¶b }
class A { if; class = 1; function() {} new() {} import; export; in() {} this; null; undefined; var¶a; \u0069f() {} } ‖ class A { #if; #await; #yield; #static; #class() {} m() { this.#await } } ‖ class A { § = 1; _; \u{6F}; \u2118; ZW_\u200C_NJ; ZW_«200D»_J; ℘; «1D49C» } ‖ class A { #§; #\u{6F}; #℘; #ZW_«200C»_NJ; #«1D49C»; m() { return this.#o + this.#\u2118 + this.#\u{1D49C} } }
class A { constructor() {} static constructor() {} ["constructor"]() {} prototype() {} static ["prototype"]() {} static #prototype } ‖ class A { static get constructor() {} static async *constructor() {} } ‖ class A { ["constructor"] = 1; prototype } ‖ class A extends B { "constructor"(a = super()) { () => super(...a); super.b(); super[c] = 1; new super.d(); delete super.e } }
class A { static {} static { var a; let b } static¶{ var a } } ‖ let a; class A { static { var a } } ‖ a: { class A { static { a: ; } } } ‖ class A { static { super.a; new.target; this; () => { return }; function f() { arguments } } } ‖ class A { static { (function await(await) {}); () => { class await {} } } } ‖ class A { a = super.b; c = new.target; d = function () { arguments } } ‖ function f() { class A { [arguments] } } ‖ class A extends (await a) { [await b]() {} [await c] } ‖ function* f() { class A extends (yield) { [yield]() {} get [yield a]() {} } }
class A { #a; m() { #a in b; #a in b in c; b && #a in c; #a in b << c; b?.#a; b?.c.#a; b.#a´c´; b.#a++; [b.#a, ...c.#a] = d; ({ e: b.#a } = d); for (b.#a of c); delete b.#a.c; new b.#a } } ‖ class A { [this.#a] = class extends this.#a { b = this.#a }; #a } ‖ class A { #a; m() { b¶#a in c; this¶.#a } } ‖ for (class { a = b in c; [d in e]() {} };;);
({ get a() {}, set a(b) {}, get 1() {}, get "b"() {}, get [c]() {}, get get() {}, get if() {}, set d({ e } = {}) {}, get¶f() {} }) ‖ ({ *a() {}, async *b() {}, *[c]() {}, *yield() {}, async *await() {}, 1n: 1, 0x1n() {}, m() { super.a } }) ‖ ({ get __proto__() {}, __proto__: 1 }) ‖ ({ __proto__: a, __proto__: b } = c) ‖ let { 1n: a } = b ‖ ({ class: 1, function: 2, a: {} }) ‖ { get¶a } ‖ ({ set a(b,) {} })
function* f() { yield; yield a; yield* a; yield *¶a; yield yield; yield yield* yield a, b; [yield, ...yield]; ({ [yield]: yield, ...yield }); (yield) ? yield : yield; ´§{yield}´; a = yield b = c; f(yield) } ‖ function* f() { yield¶a } ‖ function* f() { yield¶(a) } ‖ function* f() { yield¶[a] } ‖ function* f() { yield¶/a/g } ‖ function* f() { yield /a/g } ‖ function* f() { yield¶-1 } ‖ function* f() { yield /*¶*/ a } ‖ function* f() { yield -1; yield a ? b : c; yield a ?? b; yield a => b; yield {}; yield class {} }
function* f() { [a = yield, b[yield], ...c[yield]] = d; ({ a = yield, b: c[yield] } = d); for ([a = yield] of b); } ‖ async function* f() { yield await a; await (yield); for await (a of yield); } ‖ function*f(){} (a) ‖ (function* () {}) ‖ function¶*¶f() {} ‖ function* f() { (function (a) {}); (a = function* () { yield }) => 1 }
this; this.a; new.target; new¶.¶target; new new.target(); new.target?.a; () => new.target ‖ function f() { arguments[0] = arguments.length; () => arguments } ‖ 0n, 1_0n, 0xFn, 0B1n, 0o7n, -1n, 1n.a, 123456789012345678901234567890n ‖ import("a").then(b) ‖ await import(a, b) ‖ new (import(a)) ‖ import¶(a)
function f() { var await; await = 1; await; await.a; await(a); await[a]; await + 1; await´a´; await++; ({ await }); await: ; } ‖ function f(await) { return await } ‖ (function await() {}) ‖ () => { let await } ‖ () => await ‖ function f() { await => 1; class await {} } ‖ function f() { await¶a } ‖ function f() { await / 2 / a } ‖ function f() { for (await of a); await in a; await instanceof a } ‖ function f() { async function await() { await (a) } } ‖ class A { a = await } ‖ class A { a = await // b¶} ‖ function f() { aw\u0061it; await: for (;;) break await } ‖ function* f() { yield await }
for (async of => 1;;); ‖ for await (async of a); ‖ for ((async) of a); ‖ for (\u0061sync of a); ‖ for (let async of a); ‖ for (async in a); ‖ for (let of of of); ‖ for (of of of); ‖ for (var of;;); ‖ for (let of = 1;;); ‖ for (let a¶of¶b); ‖ for (var [a, b = c]¶of¶d); ‖ for (const {a}¶of b); ‖ for (let a¶in b); ‖ for (a¶of b); ‖ for (let a // b¶of c); ‖ for (get of a); ‖ for (undefined of a);
for ([a = b in c] of d); ‖ for ({ a = b in c } of d); ‖ for (var { a = b in c } = d;;); ‖ for ([a.b, ...c[d]] in e); ‖ for ([{}[a]] of b); ‖ for ({ a: {}.b = c } of d); ‖ for ([[]] of a); ‖ for ({} of a); ‖ for await ([{ get a() {} }.b] of c); ‖ for (a of b = c); ‖ for (a of /b/); ‖ for (a of {}); ‖ [{ a: b }.c = 1, [d][0], ...{}[e]] = f ‖ a = { b = function () {}, c: [d] = e } = f ‖ [(a)] = b ‖ [(a.b) = 1, ...(c)] = d ‖ ({ a: (b), c: ((d)) = 1 } = e)
undefined => 1 ‖ ({ undefined, undefined: 1 }) ‖ undefined: ; ‖ function f(undefined) { undefined += 1; ({ undefined } = a) } ‖ ({ let: 1, let() {} }).let ‖ a.let¶b ‖ a.return¶(b) ‖ a.yield¶[b] ‖ from¶"a"
/a/g«2028»b ‖ /a/g«2029»; ‖ /a/«FEFF»; ‖ /a/g«1680»; ‖ a«2028»«2028»=«2028»1«2029»b ‖ var«2028»a«2028»=«2028»1«2028»; ‖ a¶«2028».b ‖ «A0»a«B»=«C»1«3000» ‖ "«2028»«180E»«0»", ´«2029»«0»´, /«180E»«0»/ ‖ // «180E»«0»«2028»a ‖ a /*«2029»*/ b ‖ return /* a *//* b */ c ‖ return«2028»a
`);

/** Node runs each of these as a CommonJS file, which is sloppy. */
export const SLOPPY = cases(String.raw`
010, 08, 09.5, 00, "\01 \8 \400 \08 \\1" ‖ var let, static, yield, await, package, interface ‖ let = 1; let.a; let(a); let in a; for (let in a); ‖ let¶a ‖ static += 1; static: ; ‖ yield = 1; yield(a); yield * 2; yield[a]; ({ yield }); yield: ; ‖ function yield(yield) { yield } ‖ function* f() { yield (a); (function () { yield (a) }) } ‖ await (a); await¶a ‖ async function f() { await (a) }
function f(a, a) {} ‖ (function* (a, a) {}) ‖ { function f() {} function f() {} } ‖ switch (a) { case 1: function f() {} default: function f() {} } ‖ if (a) function f() {} else function g() {} ‖ delete a ‖ arguments = 1; eval++; var eval; function arguments() {} ‖ return new.target ‖ "a"; 1; "use strict"; 010 ‖ "use\x20strict"; 010 ‖ function f() { "use strict" } 010
`);

/** Node refuses each of these even there. */
export const NOT_EVEN_SLOPPY = cases(String.raw`
"use strict"; 010 ‖ "\01"; "use strict" ‖ ´\01´ ‖ 01n ‖ 0_1 ‖ 01.5 ‖ function f() { "use strict"; var let } ‖ function static() { "use strict" } ‖ function f(eval) { "use strict" } ‖ (yield) => { "use strict" } ‖ class A { m() { delete a } } ‖ let let ‖ function* f(yield) {} ‖ function* f() { (a = yield) => 1 } ‖ await a ‖ for await (a of b); ‖ yield a ‖ var enum
function f(a, a) { "use strict" } ‖ function f(a, [a]) {} ‖ (a, a) => 1 ‖ ({ m(a, a) {} }) ‖ class A { m(a, a) {} } ‖ { function f() {} function* f() {} } ‖ { function f() {} let f } ‖ { function f() {} var f } ‖ let f = function () {}; function f() {} ‖ function f([a], a) {} ‖ "use strict"; { function f() {} function f() {} } ‖ if (a) async function f() {} ‖ while (a) function f() {} ‖ try {} catch ([a, a]) {}
`);
