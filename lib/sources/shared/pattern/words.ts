// Judges the tokens that stand outside quotes.
import { describesFailure } from '../../../util/words';
import { type Part, type PartKind, textAfter, type Token, WordBefore } from './context';
import { hasRandomPart, isTechnicalTerm, looksRandom } from './identifiers';
import { introducesCode, kindOfNumber } from './numbers';
import {
  BEFORE_HOST,
  BEFORE_ID,
  BEFORE_MESSAGE,
  BEFORE_NAME,
  BEFORE_STATUS,
  BEFORE_VALUE,
  FILE_EXTENSIONS,
  TOP_LEVEL_DOMAINS,
  UNITS,
} from './vocabulary';

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const NUMBER = /^[-+#$€£~]?\d[\d.,]*(?:e[-+]?\d+)?$/;
const QUANTITY = new RegExp(`^\\d[\\d.,]*(?=(?:${UNITS}|%)$)`);
const MEDIA_TYPE =
  /^(?:(?:application|text|image|audio|video|multipart)\/[\w.+-]+|HTTP\/[\d.]+|[A-Z]+\/[A-Z]+|and\/or)$/;
/** Such as P2025, E11000, 23P01 or 0x80070005. */
const ERROR_CODE = /^(?:[A-Z]{1,8}[-_]?\d{1,6}[A-Z]?|\d[\dA-Z]{4}|0x[\da-fA-F]{1,8})$/;
const ERROR_CODE_ANYWHERE =
  /^(?:(?:ORA|PLS|TNS)-\d+|(?:http|status|error|err|code)[-_]?\d{1,5}(?:[-_]?[a-z]+)?|\d{3}-\d\.\d\.\d+)$/i;
const CONSTANT = /^(?:true|false|null|nil|none|undefined|nan)$/i;

function isErrorCode({ text, neighbour }: Token, before: WordBefore): boolean {
  if (!ERROR_CODE.test(text) || BEFORE_VALUE.has(before.noun)) return false;
  if (!neighbour && (introducesCode(before) || BEFORE_STATUS.has(before.noun))) return true;
  const isProminent =
    before.text === '' || before.noun === 'with' || before.noun === 'failed' || /[[(]$/.test(before.gap);
  return isProminent && /^[A-Z]{1,2}\d{3,5}$/.test(text);
}

function kindOfDotted(token: Token, before: WordBefore): PartKind | null {
  const [{ text }, after] = [token, textAfter(token)];
  const ending = text.slice(text.lastIndexOf('.') + 1).toLowerCase();
  if (/^(?:\(| is not (?:a |def|iter))/.test(after)) return null;
  if (FILE_EXTENSIONS.has(ending)) return 'path';
  if (!/^[a-z\d*][a-z\d.-]*$/i.test(text) || !/^[a-z]+$/.test(ending)) return null;
  const hasDomain = TOP_LEVEL_DOMAINS.has(ending) || (ending.length === 2 && ending !== 'id');
  const isColumn = before.noun === 'failed' && before.earlier.noun === 'constraint';
  return !isColumn && (hasDomain || text.includes('-') || BEFORE_HOST.has(before.noun) || /^:\d/.test(after))
    ? 'host'
    : null;
}

/** Whether this is a name with an id inside, such as `items.3.price` or `oauth2_grant_expired`, and no id as a whole. */
function isCompoundName(text: string): boolean {
  const words = text
    .split(/[._]/)
    .filter((piece) => /^(?:[a-z]{2,}|[A-Z]{2,})$/.test(piece) && !looksRandom(piece));
  return (
    (words.length >= 2 && !text.includes('-')) ||
    (/[._-]/.test(text) &&
      text.split(/[._-]/).some((piece) => /^[a-z]{4,}$/i.test(piece) && describesFailure(piece)))
  );
}

function kindOfName(token: Token, before: WordBefore): PartKind | 'compound' | null {
  const { text } = token;
  const isInSchema = BEFORE_NAME.has(before.noun) && /^[A-Za-z_][\w.]*$/.test(text) && !token.neighbour;
  if (
    isInSchema &&
    (before.noun === 'constraint' || !hasRandomPart(text)) &&
    !/\.(?:com|org|net)$/.test(text)
  )
    return null;
  if (text.includes('/')) return MEDIA_TYPE.test(text) ? null : /^[\d/]+$/.test(text) ? 'n' : 'path';
  if (isTechnicalTerm(text) || ERROR_CODE_ANYWHERE.test(text) || isErrorCode(token, before)) return null;
  const dotted = text.includes('.') && kindOfDotted(token, before);
  if (dotted) return dotted;
  if (
    before.gap.endsWith('::') ||
    textAfter(token).startsWith('::') ||
    /^[A-Z]\w*(?:Error|Exception)$/.test(text)
  )
    return null;
  if (/\d/.test(text) || hasRandomPart(text))
    return isCompoundName(text) && !BEFORE_VALUE.has(before.noun) ? 'compound' : 'id';

  if (CONSTANT.test(text) || describesFailure(text)) return null;
  if (
    /^:\d{2,5}\b/.test(textAfter(token)) &&
    (text === 'localhost' || /^(?:to|tcp|e[a-z]{5,})$/.test(before.noun))
  )
    return 'host';
  if (before.assigns) return introducesCode(before) || BEFORE_MESSAGE.has(before.noun) ? null : 'value';
  if (/^: ?$/.test(before.gap) && BEFORE_ID.has(before.noun)) return 'value';
  const isSlug = /^[a-z]+(?:[._-][a-z]+)+$/.test(text) && !/(?:ed|ing|only|able)$/.test(text);
  return isSlug && /^:? $/.test(before.gap) && BEFORE_VALUE.has(before.telling.noun) ? 'value' : null;
}

/** Most words are ordinary ones in a sentence, and this spares them the other tests. */
function isOrdinary({ text, start, whole }: Token): boolean {
  const [last, beforeLast] = [whole[start - 1], whole[start - 2]];
  const isInSentence = start === 0 || (last === ' ' && beforeLast !== ':' && beforeLast !== '=');
  return (
    isInSentence && whole[start + text.length] !== ':' && /^[A-Za-z][a-z]*$/.test(text) && !looksRandom(text)
  );
}

export function partsOfWord(token: Token): Part[] {
  if (isOrdinary(token)) return [];
  const { text, start } = token;
  const part = (kind: PartKind | null, length = text.length) =>
    kind ? [{ start, end: start + length, kind }] : [];

  if (/^\d{1,3}(?:\.\d{1,3}){3}$/.test(text)) return part('address');
  if (NUMBER.test(text)) return part(kindOfNumber(token));
  if (UUID.test(text)) return part('uuid');
  if (text.indexOf('@') > 0) return part('email');
  const quantity = QUANTITY.exec(text);
  if (quantity) return part('n', quantity[0].length);

  const kind = kindOfName(token, new WordBefore(token.whole, start));
  if (kind !== 'compound') return part(kind);
  return [...text.matchAll(/[A-Za-z\d]+/g)]
    .filter(([piece]) => /^\d+$/.test(piece) || hasRandomPart(piece))
    .map(({ 0: piece, index }) => ({ start: start + index, end: start + index + piece.length, kind: 'id' }));
}
