// An operator edits a job's arguments with their secrets masked. This puts the secrets back.
import { decodeString } from '../json/scan';
import { type JsonNode, treeOf } from '../json/tree';
import { MASK } from './echoes';

/** A value as it was shown, and as it is stored. */
interface Original {
  shown: JsonNode;
  stored: JsonNode;
}

/** Its message names the place in the arguments, and never a secret. */
export class EditRefused extends Error {}

const unplaceable = (path: string) =>
  new EditRefused(
    `it is not certain which secret the ${MASK} in ${path} stands for. Leave it in its place, make the changes around it one at a time, or type its value`,
  );

/** What each mask in a string hides, if there is only one way to read it. */
function secretsIn(shown: string, stored: string): string[] | undefined {
  const [first = '', ...pieces] = shown.split(MASK);
  const last = pieces.pop() ?? '';
  if (!stored.startsWith(first) || !stored.endsWith(last)) return undefined;
  let rest = stored.slice(first.length, stored.length - last.length);
  const secrets: string[] = [];
  for (const [i, piece] of pieces.entries()) {
    const at = rest.indexOf(piece);
    const expected = pieces.slice(i).join(MASK).split(piece).length;
    if (at < 0 || rest.split(piece).length !== expected) return undefined;
    secrets.push(rest.slice(0, at));
    rest = rest.slice(at + piece.length);
  }
  return [...secrets, rest];
}

function mergeString(content: string, path: string, original?: Original): string {
  if (!content.isWellFormed()) throw new EditRefused(`${path} holds half of a surrogate pair`);
  const pieces = content.split(MASK);
  if (pieces.length === 1) return JSON.stringify(content);
  const shown = original?.stored.text.startsWith('"') ? decodeString(original.shown.text) : '';
  const secrets = original && shown.includes(MASK) && secretsIn(shown, decodeString(original.stored.text));
  if (!secrets || secrets.length !== pieces.length - 1) throw unplaceable(path);
  // Masks are matched by their order, which the words before them must bear out.
  const labels = (text: string) =>
    text.split(MASK, secrets.length).map((piece) => /\w*\W*$/.exec(piece.slice(-100))?.[0]);
  if (secrets.length > 1 && labels(shown).join(MASK) !== labels(content).join(MASK)) throw unplaceable(path);
  return JSON.stringify(pieces.map((piece, i) => piece + (secrets[i] ?? '')).join(''));
}

/** Which original each item of an edited array is. Where that is in doubt it has none, and may hold no mask. */
function pairItems(items: JsonNode[], originals: Original[]): (Original | undefined)[] {
  const isInPlace = (item: JsonNode, i: number) => originals[i]?.shown.canonical === item.canonical;
  const byText = new Map<string, Original | null>();
  for (const original of originals) {
    const { canonical } = original.shown;
    const other = byText.get(canonical);
    const isAlone = other === undefined || other?.stored.canonical === original.stored.canonical;
    byText.set(canonical, isAlone ? original : null);
  }
  const hasMoved = items.some((item, i) => !isInPlace(item, i) && byText.has(item.canonical));
  const keptTexts = new Set(items.map(({ canonical }) => canonical));
  const lost = originals.filter(({ shown }) => !keptTexts.has(shown.canonical));
  const changed = items.filter(({ canonical }) => !byText.has(canonical));
  const withMask = (nodes: JsonNode[]) => nodes.filter(({ canonical }) => canonical.includes(MASK));

  if (items.length === originals.length && !hasMoved) {
    // Items that changed may also have changed places, which shows in what each still has of another.
    const mayHaveSwapped = (item: JsonNode, own: Original | undefined) =>
      lost.some((other) => own && likeness(item, other.shown) > likeness(item, own.shown));
    return items.map((item, i) =>
      withMask([item]).length > 0 && !isInPlace(item, i) && mayHaveSwapped(item, originals[i])
        ? undefined
        : originals[i],
    );
  }
  const candidates = lost.filter(({ shown }) => shown.canonical.includes(MASK));
  const only = candidates.length === 1 && withMask(changed).length === 1 ? candidates[0] : undefined;
  // Adding items at the end moves none.
  const onlyGrew = !hasMoved && items.length > originals.length && lost.length === 0;
  return items.map((item, i) =>
    onlyGrew ? originals[i] : byText.has(item.canonical) ? (byText.get(item.canonical) ?? undefined) : only,
  );
}

/** How many of their parts two values share. */
function likeness(a: JsonNode, b: JsonNode): number {
  const partsOf = ({ items = [], members = [] }: JsonNode) =>
    [...items, ...members.map(({ value }) => value)].map(({ canonical }) => canonical);
  const parts = new Set(partsOf(b));
  return partsOf(a).filter((part) => parts.has(part)).length;
}

function merge(edited: JsonNode, path: string, original?: Original): string {
  if (original?.shown.canonical === edited.canonical) return original.stored.text;
  const { shown, stored } = original ?? {};
  const originalOf = (before?: JsonNode, asStored?: JsonNode) =>
    before && asStored && { shown: before, stored: asStored };

  if (edited.items) {
    const originals = shown?.items?.flatMap((item, i) => originalOf(item, stored?.items?.[i]) ?? []) ?? [];
    const pairs = pairItems(edited.items, originals);
    return `[${edited.items.map((item, i) => merge(item, `${path}[${i}]`, pairs[i])).join()}]`;
  }
  if (edited.members) {
    const places = new Map(shown?.members?.map(({ name }, i) => [name, i]));
    const seen = new Set<string>();
    const parts = edited.members.map(({ name, value }) => {
      const [place, inner] = [places.get(name) ?? -1, `${path}.${name.slice(0, 100)}`];
      if (seen.has(name)) throw new EditRefused(`${inner} is given twice`);
      seen.add(name);
      const asStored = stored?.members?.[place];
      const key = asStored?.key ?? mergeString(name, inner);
      return `${key}:${merge(value, inner, originalOf(shown?.members?.[place]?.value, asStored?.value))}`;
    });
    return `{${parts.join()}}`;
  }
  if (edited.text.startsWith('"')) return mergeString(decodeString(edited.text), path, original);
  if (Math.abs(Number(edited.text)) === Infinity && /[.e]/i.test(edited.text))
    throw new EditRefused(`${path} is too large for a floating-point number`);
  return edited.text;
}

/**
 * The edited arguments as they are to be stored. Whatever was not touched keeps its stored text, and the rest is
 * written without spaces, as the libraries write it. All three texts are valid JSON.
 */
export const unmask = (texts: { stored: string; shown: string; edited: string }): string =>
  merge(treeOf(texts.edited), 'args', { shown: treeOf(texts.shown), stored: treeOf(texts.stored) });
