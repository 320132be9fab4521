import { hash } from 'node:crypto';

export interface Script {
  source: string;
  sha: string;
}

/** Takes the text of an imported .lua file. */
export const script = (source: string): Script => ({ source, sha: hash('sha1', source) });

/** JSON for `cjson.decode`, which refuses the escape of half a surrogate pair. */
export function jsonForLua(value: unknown): string {
  const json = JSON.stringify(value);
  return json.includes('\\ud')
    ? JSON.stringify(value, (_, member: unknown) =>
        typeof member === 'string' ? member.toWellFormed() : member,
      )
    : json;
}
