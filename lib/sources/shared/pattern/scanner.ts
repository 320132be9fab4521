// Splits a message into tokens. Each search ends at the next token or after a fixed length, which keeps it linear.
import { type Part, type PartKind, type Token, WordBefore } from './context';
import { type Verdict, verdictOnQuoted } from './quotes';
import { partsOfWord } from './words';

const WEEKDAY = '(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6}';
const MONTH =
  '(?:Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?|Sep(?:t|tember)?|Oct(?:ober)?|(?:Nov|Dec)(?:ember)?)';
const DAY = String.raw`\d\d?(?:st|nd|rd|th)?`;
const DATE = String.raw`(?:${WEEKDAY},? )?(?:${DAY}[ -]${MONTH}(?:,?[ -]\d{2,4})?|${MONTH} (?:\d{4}| ?${DAY}(?:,? \d{4})?)|\d{4}[-/]\d\d[-/]\d\d)`;
const ZONE = String.raw`(?:Z| (?:[A-Z]{1,3}T|UTC))?(?: ?[+-]\d\d(?::?\d\d)?)?(?: UTC| \([A-Z][\w ]{1,40}\))?`;
const CLOCK = String.raw`\d\d?:\d\d(?::\d\d(?:[.,]\d{1,9})?)?(?: ?[AaPp][Mm])?${ZONE}`;
/** Scripts that use no spaces are left out, or a whole sentence with a number in it would be one id. */
const WORD = String.raw`[\w@./#$%+~*€£\u00c0-\u024f-]`;
const UNBROKEN = String.raw`[^\s"'<>\x60]`;
const EXTENSION = String.raw`\.[a-z][a-z\d]{1,3}\b`;

const TOKENS = {
  space: String.raw`\s{2,}|[^\S ]`,
  page: String.raw`<(?:!DOCTYPE html|!doctype html|html|HTML)\b`,
  dump: String.raw`#<[A-Z][\w:]{0,200}`,
  // PostgreSQL's "Key (email)=(…)" and "Failing row contains (…)".
  row: String.raw`\((?<=\)=\(|contains \()[^\n]{1,500}(?=\))`,
  quoted: [
    String.raw`\\{1,3}"[^"\\\n]{0,500}\\{1,3}"`,
    String.raw`"(?<!\w")(?:[^"\\\n]|\\.){0,1000}"(?!\w)`,
    String.raw`'(?<!\w\w'|[^\Wbu]')(?:[^'\n]|\b'\b){0,300}'(?!\w)`,
    String.raw`\x60[^\x60'\n]{0,200}[\x60']`,
    String.raw`[“‘«「][^“‘«「”’»」\n]{0,300}[”’»」]`,
    String.raw`>(?<=\w>)[^<>\n]{1,300}<(?=\/)`,
  ].join('|'),
  tag: String.raw`<\/\w{1,40}`,
  url: String.raw`[a-z][a-z+]{1,15}:\/\/${UNBROKEN}*[^\s"'<>\x60.,:;!?)\]}\\]`,
  // A file's name may have spaces, where it ends the line or is a numbered copy.
  path: String.raw`(?<![\w>)\]])(?:[A-Z]:\\|[.~]{0,2}\/)[^\s"'<>\x60,;:()]+(?:(?<!\.\w{1,4})(?:(?: [^\s:]{1,40}){1,5}${EXTENSION}$|(?: [\w-]{1,40}){0,3} \(\d\d?\)${EXTENSION}))?`,
  time: String.raw`(?<![\w:])(?:${DATE}(?:(?:T|,? |,? at )${CLOCK}(?: \d{4})?)?|${CLOCK})(?![\w-]|:\w)`,
  ipv6: String.raw`(?<![\w:])(?=[\da-f:]{0,30}::|(?:[\da-f]{1,4}:){5})(?=[a-f:]{0,40}\d)[\da-f:]{2,44}[\da-f](?:(?:\.\d{1,3}){3})?(?!\w)`,
  word: String.raw`\d{1,3}(?:,\d{3})+(?:\.\d+)?(?!\w)|${WORD}{0,1000}[\w%\u00c0-\u024f]`,
  punctuation: `${WORD}+`,
};
type TokenName = keyof typeof TOKENS;
const TOKEN_NAMES = Object.keys(TOKENS) as TokenName[];
const ANY_TOKEN = new RegExp(
  Object.values(TOKENS)
    .map((source) => `(${source})`)
    .join('|'),
  'gm',
);

/** Lines that say where, and not why: stack frames, excerpts of code or SQL, and suggestions. */
const ASIDE =
  /(?:(?<=[ \t])at \S|from \S{1,500}:\d|File "|(?:(?<= )|[→>] *)\d+(?: |$)|LINE \d|\^+ *$|Did you mean\?).*/my;
/** Before 3.4, Ruby printed the whole receiver: `undefined method 'x' for {"a"=>1}:Hash`. */
const RECEIVER = /^(?:undefined|private) method \S{1,200} (?:called )?for (?=[["{:\d-])/;
const DEEPEST_QUOTE = 3;

/** The index of the `>` that closes an object's dump, or of the line's end. */
function endOfDump(text: string, from: number): number {
  let [depth, isQuoted] = [1, false];
  for (let at = from; at < text.length; at++) {
    const char = text[at];
    if (char === '\n') return at;
    if (char === '\\') at++;
    else if (char === '"') isQuoted = !isQuoted;
    else if (isQuoted) continue;
    else if (char === '<') depth++;
    else if (char === '>' && text[at - 1] !== '=' && --depth === 0) return at;
  }
  return text.length;
}

class Scanner {
  readonly parts: Part[] = [];
  private at = 0;
  private lastQuoted: { end: number; verdict: Verdict } | undefined;

  constructor(
    private readonly whole: string,
    private readonly depth: number,
  ) {
    this.skipReceiver();
    for (let match; (match = this.next());) {
      const { 0: text, index: start } = match;
      let group = 1;
      while (match[group] === undefined) group++;
      this.at = start + text.length;
      this.take(TOKEN_NAMES[group - 1], { text, start, whole, neighbour: this.neighbourOf(start) });
    }
  }

  private next() {
    ANY_TOKEN.lastIndex = this.at;
    return ANY_TOKEN.exec(this.whole);
  }

  private neighbourOf(start: number): Part | undefined {
    const last = this.parts.at(-1);
    const isNear = last && last.kind !== 'space' && start - last.end <= 5;
    return isNear && !/\w/.test(this.whole.slice(last.end, start)) ? last : undefined;
  }

  private add(start: number, end: number, kind: PartKind): void {
    this.parts.push({ start, end, kind });
    this.at = Math.max(this.at, end);
  }

  private scanInside(start: number, end: number): void {
    if (this.depth >= DEEPEST_QUOTE) return;
    for (const part of new Scanner(this.whole.slice(start, end), this.depth + 1).parts)
      this.add(start + part.start, start + part.end, part.kind);
  }

  private take(name: TokenName | undefined, token: Token): void {
    const { text, start } = token;
    if (name === 'word') this.parts.push(...partsOfWord(token));
    else if (name === 'quoted') this.takeQuoted(token);
    else if (name === 'space') this.takeSpace(token);
    else if (name === 'dump') this.takeDump(token);
    else if (name === 'page') this.takePage(start);
    else if (name === 'ipv6') this.takeIpv6(token);
    else if (name === 'row') this.add(start + 1, this.at, 'value');
    else if (name === 'path' || name === 'time') this.add(start, this.at, name);
    // Any other scheme says which kind of service it was.
    else if (name === 'url')
      this.add(start + (/^http/.test(text) ? 0 : text.indexOf('://') + 3), this.at, 'url');
  }

  private takeQuoted(token: Token): void {
    const quote = /^\\+"/.exec(token.text)?.[0].length ?? 1;
    const [start, end] = [token.start + quote, this.at - quote];
    const { lastQuoted: last } = this;
    const isListed =
      last &&
      token.start - last.end < 7 &&
      /^,? ?(?:and |or )?$/.test(this.whole.slice(last.end, token.start));
    const verdict = verdictOnQuoted(token, this.whole.slice(start, end), isListed ? last.verdict : undefined);
    this.lastQuoted = { end: this.at, verdict };
    if (verdict === 'mask') this.add(start, end, 'value');
    else if (verdict === 'scan') this.scanInside(start, end);
  }

  private takeSpace({ text, start }: Token): void {
    ASIDE.lastIndex = this.at;
    const end = text.includes('\n') && ASIDE.test(this.whole) ? ASIDE.lastIndex : this.at;
    const last = this.parts.at(-1);
    if (last?.kind === 'space' && last.end === start) this.at = last.end = end;
    else this.add(start, end, 'space');
  }

  private takeDump({ text }: Token): void {
    // An exception is dumped with its message, as in "#<Errno::EPIPE: Broken pipe>".
    if (/^#<Class:$|(?:Error|Exception|Timeout|Errno::\w+):$/.test(text)) return;
    const address = /:0x\w*$/.exec(text)?.[0].length ?? 0;
    const [start, end] = [this.at - address, endOfDump(this.whole, this.at)];
    if (end > start) this.add(Math.min(start + 1, end), end, 'value');
  }

  /** Of an HTML page, only the title says what went wrong. */
  private takePage(start: number): void {
    const title = /(?<=<title>)[^<]{1,200}/i.exec(this.whole.slice(start));
    if (!title) return this.add(start, this.whole.length, 'value');
    const [from, to] = [start + title.index, start + title.index + title[0].length];
    this.add(start, from, 'space');
    this.scanInside(from, to);
    this.add(to, this.whole.length, 'space');
  }

  private takeIpv6({ text, start }: Token): void {
    // After an error's code, Node prints the port with no brackets: "ECONNREFUSED ::1:6379".
    const { text: word, gap } = new WordBefore(this.whole, start);
    const port = gap === ' ' && /^E[A-Z]+$/.test(word) ? (/[^:]:(\d{2,5})$/.exec(text)?.[1]?.length ?? 0) : 0;
    const bracket = gap.endsWith('[') && this.whole[this.at] === ']' ? 1 : 0;
    const end = this.at;
    this.add(start - bracket, port ? end - port - 1 : end + bracket, 'address');
    if (port) this.add(end - port, end, 'port');
  }

  private skipReceiver(): void {
    const start = RECEIVER.exec(this.whole)?.[0].length;
    const end = start && this.whole.search(/:[A-Z]\w{0,20}$/m);
    if (start && end && end > start) this.add(start, end, 'value');
  }
}

/** Takes a message whose digits are all zeros. */
export const scan = (shape: string): Part[] => new Scanner(shape, 0).parts;
