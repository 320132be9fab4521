// Undoes what editors, terminals, chat programs and web pages do to code. Every line keeps its number.
import { stripVTControlCharacters } from 'node:util';

const FENCE = /^\s*(?:`{3,}|~{3,})[\w+#-]*\s*$/;

function withoutPrefix(lines: string[], prefix: RegExp): string[] {
  const [first = '', ...others] = lines
    .filter((line) => line.trim())
    .map((line) => prefix.exec(line)?.[0] ?? '');
  const shortest = others.reduce((least, each) => Math.min(least, each.length), first.length);
  return lines.map((line) => line.slice(shortest));
}

function withinFences(lines: string[]): string[] {
  const fences = lines.filter((line) => FENCE.test(line)).length;
  if (fences === 0) return lines;
  // A lone fence at the end was copied without its partner.
  let isInside = fences === 1 && FENCE.test(lines.findLast((line) => line.trim()) ?? '');
  return lines.map((line) => {
    if (!FENCE.test(line)) return isInside ? line : '';
    isInside = !isInside;
    return '';
  });
}

/** The likeliest spelling first. Curly quotes may be damage, or may stand rightly inside a string. */
export function spellingsOf(paste: string): string[] {
  const lines = paste
    .replace(/[\ufeff\u200b-\u200d\u2060\u00ad]/g, '')
    .replace(/\p{Zs}/gu, ' ')
    .replace(/[\u2212\u2013](?=\d|>| )/g, '-')
    .split(/\r\n|[\r\n\u2028\u2029]/)
    .map((line) => stripVTControlCharacters(line));
  const code = withoutPrefix(withinFences(withoutPrefix(lines, /^>/)), /^[ \t]*/)
    .join('\n')
    .replace(/^(\s*)(`{1,3})([^`]+)\2\s*$/, '$1$3');
  return [...new Set([code.replace(/[‘’‚]/g, "'").replace(/[“”„]/g, '"'), code])];
}
