// Tells names that a programmer wrote from ids that a program made up.
import { wordSet, wordsIn } from '../../../util/words';

const SHORT_WORDS = wordSet(`
  api as at aws by csv db dns http https id if in io is json jwt my no of on or pdf pg rpc sdk sms smtp sql ssl tcp tls to
  up uri url xml`);

const isPronounceable = (word: string) =>
  SHORT_WORDS.has(word.toLowerCase()) ||
  (/^[A-Za-z][a-z]{2,}$/.test(word) &&
    /[aeiouy]/i.test(word) &&
    !/[^aeiouy]{5}|q[^u]|[jvwx][^aeiouyhnrstlpc]|^[^aeiouys][^aeiouyhlrw]/i.test(word));

/** Whether a run of letters with no digit among them is an id all the same. */
export function looksRandom(letters: string): boolean {
  if (letters.length < 6) return false;
  if (/^[a-f]+$/.test(letters)) return !/^(?:decade|facade|deface|efface)d?$/.test(letters);
  if (/^[A-Z]?[a-z]+$/.test(letters))
    return letters.length >= 8 && /[^aeiouy]{6}|q[^ul]|[jx]{2}/i.test(letters);
  if (!/[a-z]/.test(letters)) return false;
  const readable = wordsIn(letters).reduce((sum, word) => sum + (isPronounceable(word) ? word.length : 0), 0);
  return readable < letters.length * 0.65;
}

const TECHNICAL_TERM =
  /^(?:utf-?\d\d?(?:mb\d)?|(?:sha|aes|rsa|[hre]s)-?\d{1,3}|md\d|crc\d\d|base\d\d|u?int\d\d?|float\d\d?|ipv\d|tcp\d|oauth\d|https?\d|(?:tls|ssl)v?\d(?:\.\d)?|x\d{3}|[sv]\d|ec\d|mp\d|i\d\dn|k\ds|\d(?:fa|ds)|(?:mysql|sqlite)\d|iso-?\d{4}(?:-\d)?|ascii-\dbit)$/i;

/** Such as utf8, sha256 or S3. */
export const isTechnicalTerm = (word: string): boolean => TECHNICAL_TERM.test(word);

export const hasRandomPart = (word: string): boolean =>
  word
    .split(/[^A-Za-z\d]/)
    .some((run) =>
      /\d/.test(run)
        ? !/^[A-Za-z]*\d{1,2}(?:[A-Z][a-z]+)*$/.test(run) && !isTechnicalTerm(run)
        : looksRandom(run),
    );

/** Such as `quota_exceeded`, `ECONNRESET`, `firstName` or `Billing::Charge`. */
export const looksLikeCode = (word: string): boolean =>
  /^(?:[a-z]+(?:_[a-z]+)+|[A-Z]+(?:_[A-Z\d]+)+|E[A-Z]{4,}|[A-Za-z][a-z]+(?:[A-Z][a-z]+)+|[A-Z]\w*(?:(?:::|#)\w+[?!]?)+|[\w.]+\(\))$/.test(
    word,
  ) && !hasRandomPart(word);
