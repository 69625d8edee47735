/** Sources at the edges of JavaScript's grammar. In each list `¶` is a line break and ` ‖ ` parts the cases of a line. */
const cases = (text: string) =>
  text
    .trim()
    .split(/\n| ‖ /)
    .map((source) => source.replaceAll('¶', '\n').replaceAll('´', '`').replaceAll('§', '$'));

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
`);
