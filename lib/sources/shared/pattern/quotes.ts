// Quotes hold names that belong to a cause as often as values that belong to a job.
import { describesFailure } from '../../../util/words';
import { textAfter, type Token, WordBefore } from './context';
import { hasRandomPart, looksLikeCode } from './identifiers';
import { introducesCode } from './numbers';
import { BEFORE_MESSAGE, BEFORE_NAME, BEFORE_VALUE } from './vocabulary';

/** `scan` means that the content is judged as text, token by token. */
export type Verdict = 'keep' | 'mask' | 'scan';

const SAID_OF_A_NAME =
  /^ (?:is (?:required|missing|undefined|null|empty|invalid|not (?:defined|set|a function|allowed|iterable|callable|present))|must|should|cannot|can't|may not|expected|object|field|column|property|attribute|parameter|argument|header|option|key|method)\b/;
const NAMES_A_FILE = /^(?:module|package|partial|template|view)$/;

function verdictOnName(content: string, noun: string): Verdict {
  if (noun === 'constraint' || NAMES_A_FILE.test(noun)) return 'keep';
  return /[\s@/]/.test(content) || hasRandomPart(content) ? 'scan' : 'keep';
}

/** The token has its quotes, and `content` does not. `earlier` is the verdict on the last item of the same list. */
export function verdictOnQuoted(token: Token, content: string, earlier: Verdict | undefined): Verdict {
  const [before, after] = [new WordBefore(token.whole, token.start), textAfter(token)];
  const isKey = /^ ?=/.test(after) || (/^ ?:/.test(after) && /[{,]\s*$/.test(before.gap));
  if (isKey || token.text.startsWith('`') || token.text === token.whole) return verdictOnName(content, '');
  if (earlier) return earlier === 'keep' ? verdictOnName(content, '') : earlier;

  const { noun } = before.telling;
  const isField = /["'] ?(?::|=>?)|=$|^>?$/.test(before.gap);
  if (introducesCode(before)) return /^[\w.-]{1,12}$/.test(content) ? 'keep' : verdictOnName(content, noun);
  if (BEFORE_MESSAGE.has(noun)) return 'scan';
  if (BEFORE_NAME.has(noun)) return verdictOnName(content, noun);
  if (BEFORE_VALUE.has(noun) && !isField) return 'mask';
  if (
    describesFailure(content) &&
    (content.includes(' ') || !(/[/@]/.test(content) || hasRandomPart(content)))
  )
    return 'scan';
  if (BEFORE_VALUE.has(noun)) return 'mask';
  if (SAID_OF_A_NAME.test(after)) return verdictOnName(content, noun);
  return looksLikeCode(content) ? 'keep' : 'mask';
}
