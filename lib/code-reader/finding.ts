import { definitionOf, type Dialect, type Schedule } from '../backoff/dialects/registry';
import { MOST_LISTED_WAITS } from '../backoff/dialects/fields';
import { scheduleSchema } from '../backoff/schema';
import type { CodeNote } from '../contract/code';
import { complaintsOf } from '../util/json/issues';

/** A value that the paste does not settle, with the place and the reason. */
export class Unknown implements CodeNote {
  constructor(
    readonly line: number,
    readonly message: string,
  ) {}
}

/** One schedule while it is being read. Any doubt makes it "not certain", and a remark does not. */
export class Finding {
  readonly settings: Record<string, unknown> = {};
  readonly doubts: CodeNote[] = [];
  readonly remarks: CodeNote[] = [];
  private readonly lines = new Map<string, number>();

  constructor(
    readonly name: string,
    public dialect: Dialect,
    readonly line: number,
  ) {}

  /** Takes the same arguments as `remark`, or what could not be followed. */
  doubt(where: number | Unknown | undefined, message = ''): void {
    if (where !== undefined) this.doubts.push(typeof where === 'number' ? { line: where, message } : where);
  }

  remark(line: number, message: string): void {
    this.remarks.push({ line, message });
  }

  set(name: string, value: unknown, line = this.line): void {
    this.lines.set(name, line);
    if (value === undefined || value === null || value instanceof Unknown)
      Reflect.deleteProperty(this.settings, name);
    else this.settings[name] = value;
    if (value instanceof Unknown) this.doubt(value.line, `${name} is not known: ${value.message}`);
  }

  /** What a block gives for each retry, as one wait or as a list without its repeating end. */
  tabulate(retries: number, line: number, waitBefore: (retry: number) => number | Unknown) {
    const waits: number[] = [];
    for (let retry = 1; retry <= Math.max(1, Math.min(retries, MOST_LISTED_WAITS)); retry++) {
      const wait = waitBefore(retry);
      if (wait instanceof Unknown) return wait;
      waits.push(Math.min(wait, Number.MAX_SAFE_INTEGER));
    }
    if (retries > waits.length && waits.at(-1) !== waits.at(-2))
      this.doubt(line, 'The waits still change after 1,000 retries, and only those were worked out.');
    while (waits.length > 1 && waits.at(-1) === waits.at(-2)) waits.pop();
    return waits.length === 1 ? (waits[0] as number) : waits;
  }

  /** Leaves out the settings that the library could not use, each with a doubt. */
  schedule(): Schedule | undefined {
    for (;;) {
      const parsed = scheduleSchema.safeParse({ dialect: this.dialect, settings: this.settings });
      if (parsed.success) return parsed.data;
      const [{ path = '', message = '' } = {}] = complaintsOf(parsed.error.issues);
      const name = path.split('.')[1] ?? '';
      const title = definitionOf(this.dialect).form.title;
      this.doubt(
        this.lines.get(name) ?? this.line,
        `For ${title}, ${path.replace('settings.', '')} ${message}.`,
      );
      if (!(name in this.settings)) return undefined;
      Reflect.deleteProperty(this.settings, name);
    }
  }
}

/** What one language's parser made of a paste. */
export interface Attempt {
  findings: Finding[];
  syntaxError?: CodeNote;
  /** About retry settings that belong to no schedule. */
  notes: CodeNote[];
}
