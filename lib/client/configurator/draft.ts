import { z } from 'zod';
import { messageOf } from '../../contract/problem';
import { scheduleSchema } from '../../backoff/schema';
import { definitionOf, DIALECTS, type Schedule } from '../../backoff/dialects/registry';
import { complaintsOf } from '../../util/json/issues';
import { isRecord, parseJson } from '../../util/json/scan';
import { parseDuration, parseDurations, parseNumber } from '../../util/duration';
import { bareMsOf, formOf } from './forms';
import type { Setting } from '../../backoff/dialects/definition';

export const MOST_SCHEDULES = 3;

const draftSchema = z.object({ dialect: z.enum(DIALECTS), values: z.record(z.string(), z.string()) });

/** A schedule as typed, by setting name, so that a shared link shows "10 min" and not 600000. */
export type Draft = z.infer<typeof draftSchema>;

export interface Reading {
  /** Absent while any setting is wrong. */
  schedule?: Schedule;
  errors: Record<string, string>;
}

function valueOf(setting: Setting, text: string, bareMs: number): unknown {
  if (setting.kind === 'duration') return parseDuration(text, bareMs);
  if (setting.kind === 'durations') return parseDurations(text, bareMs);
  if (setting.kind === 'number') return parseNumber(text);
  return text === 'true' || text === 'false' ? text === 'true' : text;
}

export function readDraft({ dialect, values }: Draft): Reading {
  const errors: Reading['errors'] = {};
  const settings: Record<string, unknown> = {};
  for (const setting of formOf(dialect).settings) {
    const text = values[setting.name]?.trim() || (setting.kind === 'choice' && setting.choices[0]);
    if (!text) continue;
    try {
      const value = valueOf(setting, text, bareMsOf(dialect));
      const [outer = '', inner] = setting.name.split('.');
      const siblings = settings[outer];
      settings[outer] = inner ? { ...(isRecord(siblings) && siblings), [inner]: value } : value;
    } catch (error) {
      errors[setting.name] = messageOf(error);
    }
  }
  const parsed = scheduleSchema.safeParse({ dialect, settings });
  for (const { path, message } of complaintsOf(parsed.error?.issues ?? [])) {
    errors[path.replace(/^settings\.|\.\d+$/g, '')] ??= message;
  }
  return { schedule: Object.keys(errors).length === 0 ? parsed.data : undefined, errors };
}

export function draftOf({ dialect, settings }: Schedule): Draft {
  const values: Draft['values'] = {};
  const add = (name: string, value: unknown) => {
    if (isRecord(value)) for (const [inner, part] of Object.entries(value)) add(`${name}.${inner}`, part);
    else if (value !== undefined) values[name] = Array.isArray(value) ? value.join(', ') : String(value);
  };
  const inFull = definitionOf(dialect).inFull?.(settings) ?? settings;
  for (const [name, value] of Object.entries<unknown>({ ...inFull })) add(name, value);
  return { dialect, values };
}

export const encodeDrafts = (drafts: Draft[]): string => JSON.stringify(drafts);

export const decodeDrafts = (text: string): Draft[] | undefined =>
  z.array(draftSchema).min(1).max(MOST_SCHEDULES).safeParse(parseJson(text)).data;
