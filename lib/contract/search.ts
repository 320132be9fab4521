// The grammar of the `search` term. docs/api.md describes it.

export interface SearchTerm {
  text: string;
  isExcluded: boolean;
}

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
/** A key of JSON with its value is one term, whatever spaces it was printed with. */
const MEMBER = String.raw`[{[]*${STRING}\s*(?::|=>)\s*(?:[{[]*${STRING})?\S*`;
const TERM = new RegExp(String.raw`(-(?=[^\s-]))?(?:(${MEMBER})|["“]([^"“”]*)["”](?!\S)|(\S+))`, 'g');

export function parseSearch(search: string): SearchTerm[] {
  return [...search.matchAll(TERM)].flatMap(([, minus, member, phrase, word]) => {
    // A phrase that is still being typed has no closing quote yet.
    const text = (member ?? phrase ?? word?.replace(/^["“](?=[^"”]*$)/, '') ?? '').trim();
    // The screens set names apart with a dot, which gets copied along with them.
    return text && word !== '·' ? { text, isExcluded: Boolean(minus) } : [];
  });
}
