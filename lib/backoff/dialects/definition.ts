import type { Plan } from '../types';
import type { Shape } from './shape';

/** One field of a dialect's form. */
export type Setting = {
  /** The library's own name; dotted where it stands inside another setting. */
  name: string;
  help: string;
  /** What the library takes when it is left empty. */
  fallback?: string;
  /** What it takes beside values of its kind. */
  words?: readonly string[];
} & (
  | { kind: 'number' | 'flag' | 'text' }
  // `durations` is always a list, and `waits` is one only if several are typed, or brackets.
  | { kind: 'duration' | 'durations' | 'waits' | 'waits-by-exception' }
  | { kind: 'choice'; choices: string[] }
);

/** Settings as typed into the form, by name. */
export type FormValues = Record<string, string>;

export interface DialectForm {
  title: string;
  /** The unit of a bare number. */
  unit: 'seconds' | 'ms';
  settings: Setting[];
  /** By name. The first three are an exponential, an incremental or jittered, and a fixed schedule, in that order. */
  presets: Record<string, FormValues>;
  /** Dialects of one family share their settings, so switching between them keeps what was typed. */
  family?: string;
}

/** All that is known of one library's retry settings. */
export interface DialectDefinition<Name extends string, Settings> {
  name: Name;
  /** A zod schema. Its type names only this method, because the published types must not need zod. */
  schema: { parse(input: unknown): Settings };
  plan(settings: Settings): Plan;
  form: DialectForm;
  /** The settings as their library's users write them. */
  codeOf(settings: Settings): string;
  settingsFor(shape: Shape): Settings;
  /** Spells out a short form of the settings that the form has no field for. */
  inFull?(settings: Settings): Settings;
}
