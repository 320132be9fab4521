// Tells the numbers that name a cause, such as a status or a port, from ids and counts.
import { wordsIn } from '../../../util/words';
import { type PartKind, textAfter, type Token, WordBefore } from './context';
import {
  BEFORE_CODE,
  BEFORE_MESSAGE,
  BEFORE_STATUS,
  BEFORE_VALUE,
  KINDS_OF_DATA_CODE,
  MAYBE_BEFORE_STATUS,
  REASON_PHRASES,
  UNITS,
} from './vocabulary';

const COUNTED = new RegExp(
  `^(?:%| (?:${UNITS}|of|out of|more|(?!(?:as|was|has|is|does|this|says|means|status|alias)\\b)[a-z]+[^\\Ws]s)\\b)`,
);
const REASON = new RegExp(
  `^[\\s:(,"'-]{1,4}(?:${REASON_PHRASES.join('|')}|error|response|status|reply)\\b`,
  'i',
);
/** "Order 404 not found" says this of the order. */
const SAID_OF_A_RECORD =
  /^[\s:]+(?:not |gone|locked|forbidden|conflict|created|accepted|found|processing|unauth|error)/;

/** Whether an error code is to be expected after this word. */
export function introducesCode({ telling }: WordBefore): boolean {
  const { noun, text, earlier } = telling;
  if (noun === 'with') return earlier.noun === 'exited';
  if (noun === 'number') return earlier.noun === 'error' || /^err/i.test(text);
  if (noun !== 'code') return BEFORE_CODE.has(noun);
  return !KINDS_OF_DATA_CODE.has((wordsIn(text).at(-2) ?? earlier.noun).toLowerCase());
}

function mayBeStatus(token: Token, before: WordBefore, after: string): boolean {
  const { gap, text } = before;
  const { noun, earlier } = before.telling;
  if (token.neighbour) return token.neighbour.kind !== 'n' || /[:>(]/.test(gap);
  if (
    text === '' ||
    gap.includes('\n') ||
    /HTTP\/\d(?:\.\d)? $/.test(token.whole.slice(Math.max(0, token.start - 9), token.start))
  )
    return true;
  if (REASON.test(after) && !SAID_OF_A_RECORD.test(after) && !BEFORE_VALUE.has(noun)) return true;
  if (MAYBE_BEFORE_STATUS.has(noun) || BEFORE_MESSAGE.has(noun) || earlier.noun === 'due') return true;
  if (/[a-z]{3}ed$/.test(before.noun)) return !before.assigns;
  if (/(?:[(\[] ?|[-=]> | - )$/.test(gap) && !/["'\]]/.test(gap)) return /^[)\]:,]|^$| /.test(after);
  if (BEFORE_VALUE.has(noun) || /^(?:found|exists?|missing)$/.test(before.noun)) return false;
  if (gap === ': ')
    return !/^(?:such|unknown|no|missing|invalid)$/.test(earlier.noun) && /^(?:$|[ .:(-])/.test(after);
  return gap === ' ' && (/^[A-Z]{3,}$/.test(text) || (/^[A-Z]/.test(text) && /^(?::| [(-])/.test(after)));
}

/** What a number is, or null if it belongs in the pattern. */
export function kindOfNumber(token: Token): PartKind | null {
  const { text, neighbour } = token;
  const [before, after] = [new WordBefore(token.whole, token.start), textAfter(token)];
  const isAfterHost = neighbour?.kind === 'host' || neighbour?.kind === 'address';
  if (/^\d{1,5}$/.test(text) && (before.noun === 'port' || (isAfterHost && /^\]?:$/.test(before.gap))))
    return 'port';
  // SMTP's enhanced status, as in "550 5.1.1".
  if (/^\d\.\d\.\d{1,3}$/.test(text))
    return neighbour?.kind === 'status' || /^\d{3}$|^$/.test(before.text) || introducesCode(before)
      ? null
      : 'n';
  if (!/^[-#]?\d{1,7}$/.test(text) || COUNTED.test(after)) return 'n';
  if (!neighbour && introducesCode(before) && !/[,;.]/.test(before.gap)) return null;
  if (!/^\d{3}$/.test(text)) return 'n';
  if (BEFORE_STATUS.has(before.noun)) return null;
  return mayBeStatus(token, before, after) ? 'status' : 'n';
}
