import { endOfValue, parseJson, skipSpace } from './scan';

const DEEPEST_INDENT = 40;

/** Indents JSON without rewriting any value. Text that is not JSON comes back unchanged. */
export function formatJson(text: string): string {
  if (parseJson(text) === undefined) return text;
  const parts: string[] = [];
  let depth = 0;
  const newLine = () => `\n${'  '.repeat(Math.min(depth, DEEPEST_INDENT))}`;

  for (let at = skipSpace(text, 0); at < text.length; at = skipSpace(text, at)) {
    const char = text.charAt(at);
    let end = at + 1;
    if (char === '{' || char === '[') {
      const next = skipSpace(text, end);
      if ('}]'.includes(text.charAt(next))) {
        parts.push(char, text.charAt(next));
        end = next + 1;
      } else {
        depth++;
        parts.push(char, newLine());
      }
    } else if (char === '}' || char === ']') {
      depth--;
      parts.push(newLine(), char);
    } else if (char === ',') parts.push(char, newLine());
    else if (char === ':') parts.push(': ');
    else parts.push(text.slice(at, (end = endOfValue(text, at))));
    at = end;
  }
  return parts.join('');
}
