import { childrenOf, decodeString, endOfValue, skipSpace } from './scan';

/** A JSON value that keeps its own text, and so its numbers as they were written. */
export interface JsonNode {
  text: string;
  /** The same for equal values, however they are spaced or escaped. 10 and 10.0 differ. */
  canonical: string;
  /** Of an array. */
  items?: JsonNode[];
  /** Of an object. */
  members?: { name: string; key: string; value: JsonNode }[];
}

/** Takes valid JSON. It recurses, so the caller must limit the nesting. */
export function treeOf(json: string, start = skipSpace(json, 0), end = endOfValue(json, start)): JsonNode {
  const text = json.slice(start, end);
  if (text.startsWith('"')) return { text, canonical: JSON.stringify(decodeString(text)) };
  if (!/^[[{]/.test(text)) return { text, canonical: text };

  const children = childrenOf(json, start).map((child) => treeOf(json, child.start, child.end));
  if (text.startsWith('['))
    return { text, canonical: `[${children.map(({ canonical }) => canonical).join()}]`, items: children };
  const members = children.flatMap(({ text: key }, i) => {
    const value = children[i + 1];
    return i % 2 === 0 && value ? { name: decodeString(key), key, value } : [];
  });
  const parts = members.map(({ name, value }) => `${JSON.stringify(name)}:${value.canonical}`);
  return { text, canonical: `{${parts.join()}}`, members };
}
