import { useQueryState } from 'nuqs';
import { useMemo } from 'react';
import { preview } from '@/lib/backoff/calculator';
import type { Preview } from '@/lib/backoff/types';
import { DEFAULT_DIALECT, type Schedule } from '@/lib/backoff/dialects/registry';
import { decodeDrafts, type Draft, encodeDrafts, readDraft } from '@/lib/client/configurator/draft';
import { presetAt, presetNameOf } from '@/lib/client/configurator/presets';
import { formOf } from '@/lib/client/configurator/forms';

/** A schedule without errors, and its place among those compared. */
export interface Previewed {
  index: number;
  title: string;
  isInDoubt?: boolean;
  schedule: Schedule;
  preview: Preview;
}

export const letterOf = (index: number): string => 'ABC'.charAt(index);

/** The schedules in the page's address. */
export function useDrafts() {
  const [text, setText] = useQueryState('schedules');
  const state = useMemo(() => {
    const linked = text === null ? undefined : decodeDrafts(text);
    const drafts = linked ?? [presetAt(DEFAULT_DIALECT, 0)];
    const readings = drafts.map(readDraft);
    const previewed = drafts.flatMap((draft, index): Previewed[] => {
      const schedule = readings[index]?.schedule;
      const title = `${letterOf(index)}: ${presetNameOf(draft) ?? formOf(draft.dialect).title}`;
      return schedule
        ? [{ index, title, isInDoubt: draft.isInDoubt, schedule, preview: preview(schedule) }]
        : [];
    });
    return { drafts, readings, previewed, isLinkBroken: text !== null && !linked };
  }, [text]);
  return {
    ...state,
    isExample: text === null,
    /** Typing replaces the address. A change that takes a schedule away or adds one is a step for Back. */
    setDrafts: (drafts: Draft[], history: 'replace' | 'push' = 'replace') =>
      void setText(encodeDrafts(drafts), { history }),
  };
}
