export interface Token {
  text: string;
  kind?: string;
}

const KEYWORDS =
  'async|await|break|case|catch|class|const|continue|default|do|else|export|extends|finally|for|from|function|if|' +
  'import|in|instanceof|let|new|of|return|static|super|switch|this|throw|try|typeof|var|while|yield';

/** It only colours, so a mistake costs nothing. Each opening mark matches whether or not it is closed, which keeps it linear. */
const COMMON = [
  /(?<string>"(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n])*'?)/.source,
  /(?<literal>\b(?:\d[\w.]*|true|false|null|undefined)\b)/.source,
  /(?<api>\b(?:Task|Workflow|Signal|Timer|Inputs)\b)/.source,
];
const SCRIPT = [
  /(?<comment>\/\/.*|\/\*[^]*?(?:\*\/|$))/.source,
  /(?<template>`(?:\\[^]|[^`\\])*`?)/.source,
  `(?<keyword>(?<![.$])\\b(?:${KEYWORDS})\\b)`,
];
const YAML = [/(?<comment>(?<!\S)#.*)/.source, /(?<keyword>(?<![\w-])[\w-]+(?=:\s))/.source];

/** The tokens of each line. */
export function highlight(source: string, language: string): Token[][] {
  const lines: Token[][] = [[]];
  const add = (piece: string, kind?: string) =>
    piece.split('\n').forEach((text, index) => {
      if (index > 0) lines.push([]);
      if (text) lines.at(-1)!.push({ text, kind });
    });
  const text = source.trimEnd();
  let at = 0;
  for (const match of text.matchAll(new RegExp([...(language === 'yaml' ? YAML : SCRIPT), ...COMMON].join('|'), 'g'))) {
    add(text.slice(at, match.index));
    add(match[0], Object.entries(match.groups!).find(([, found]) => found !== undefined)![0]);
    at = match.index + match[0].length;
  }
  add(text.slice(at));
  return lines;
}
