import { endOfString } from './numbers';

/** The exact text of each member of an object, by name. `json` must be valid. */
export function splitMembers(json: string): Map<string, string> {
  const members = new Map<string, string>();
  let depth = 0;
  let name: string | undefined;
  let start = 0;
  for (let at = 0; at < json.length; at++) {
    const char = json[at];
    if (char === '"') {
      const end = endOfString(json, at);
      name ??= JSON.parse(json.slice(at, end)) as string;
      at = end - 1;
    } else if (depth === 1 && char === ':') start = at + 1;
    else if (depth === 1 && (char === ',' || char === '}')) {
      if (name !== undefined) members.set(name, json.slice(start, at).trim());
      name = undefined;
    } else if (char === '{' || char === '[') depth++;
    else if (char === '}' || char === ']') depth--;
  }
  return members;
}
