import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { useEffect, useState } from 'react';
import { Badge } from '@/components/ui/badge';
import { Button } from '@/components/ui/button';
import { Dialog, DialogButtons } from '@/components/ui/dialog';
import { Field } from '@/components/ui/field';
import { Notice } from '@/components/ui/states';
import { preview } from '@/lib/backoff/calculator';
import { summaryOf } from '@/lib/client/configurator/describe';
import { type Draft, draftOf } from '@/lib/client/configurator/draft';
import { formOf } from '@/lib/client/configurator/forms';
import { useApi } from '@/lib/client/hooks';
import type { CodeReading } from '@/lib/contract/code';

const TYPING_PAUSE_MS = 250;

function useReading(source: string) {
  const api = useApi();
  const [code, setCode] = useState(source);
  useEffect(() => {
    const timer = setTimeout(() => setCode(source), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [source]);
  const isEmpty = code.trim() === '';
  const { data, error, isFetching } = useQuery({
    queryKey: ['code', code],
    queryFn: async () => ({
      ...(await api<CodeReading>('backoff/read', { method: 'POST', body: { code } })),
      code,
    }),
    enabled: !isEmpty,
    retry: false,
    staleTime: Infinity,
    gcTime: 0,
    placeholderData: keepPreviousData,
  });
  return { reading: isEmpty || error ? undefined : data, error, isBehind: isFetching || code !== source };
}

export function PasteDialog({ onFill, onClose }: { onFill(draft: Draft): void; onClose(): void }) {
  const [source, setSource] = useState('');
  const [picked, setPicked] = useState<string>();
  const { reading, error, isBehind } = useReading(source);
  const { schedules = [], notes = [], code = '' } = reading ?? {};
  const chosen = schedules.find(({ name }, i) => `${i} ${name}` === picked) ?? schedules.at(-1);
  const lines = code.split(/\r\n|[\r\n]/);
  return (
    <Dialog place="wide" title="Paste code" onClose={onClose}>
      <Field
        label="Ruby, JavaScript or TypeScript"
        help="A job class with its parents, or just its retry options. Retryboard’s server reads it, and neither runs nor keeps it."
      >
        {(control) => (
          <textarea
            {...control}
            className="control h-52 w-full font-mono text-xs"
            spellCheck={false}
            value={source}
            onChange={(event) => setSource(event.target.value)}
          />
        )}
      </Field>
      {error && <Notice tone="danger">{error.message}</Notice>}
      {schedules.length > 0 && (
        <div role="radiogroup" aria-label="Schedules found" className="max-h-56 space-y-2 overflow-y-auto">
          {schedules.map((schedule, i) => (
            <label key={i} className="flex items-start gap-2">
              <input
                type="radio"
                name="schedule"
                className="mt-1"
                checked={schedule === chosen}
                onChange={() => setPicked(`${i} ${schedule.name}`)}
              />
              <span className="min-w-0 wrap-anywhere">
                <span className="font-medium">{schedule.name}</span>{' '}
                <span className="text-muted">{formOf(schedule.dialect).title}</span>{' '}
                <Badge tone={schedule.certain ? 'accent' : 'warning'}>
                  {schedule.certain ? 'Certain' : 'Not certain'}
                </Badge>
                <span className="block text-xs leading-5 text-muted">
                  {!schedule.certain && 'With defaults for what is not known: '}
                  {summaryOf(preview(schedule))}
                </span>
              </span>
            </label>
          ))}
        </div>
      )}
      {notes.length > 0 && (
        <Notice
          tone={schedules.length > 0 && schedules.every(({ certain }) => certain) ? 'neutral' : 'warning'}
        >
          <ul aria-label="Notes" tabIndex={0} className="max-h-44 space-y-2 overflow-y-auto text-xs">
            {notes.map(({ line, message }, i) => (
              <li key={i}>
                <code className="block truncate">
                  Line {line}: {lines[line - 1]?.trim().slice(0, 200)}
                </code>
                {message}
              </li>
            ))}
          </ul>
        </Notice>
      )}
      <DialogButtons onCancel={onClose}>
        <Button
          look="primary"
          disabled={!chosen || isBehind}
          onClick={() => {
            const why = `Not certain, and defaults stand in. ${notes.map(({ line, message }) => `Line ${line}: ${message}`).join(' ')}`;
            if (chosen)
              onFill(
                chosen.certain
                  ? draftOf(chosen, `Pasted: ${chosen.name}`)
                  : { ...draftOf(chosen, why), isInDoubt: true },
              );
            onClose();
          }}
        >
          Fill the form
        </Button>
      </DialogButtons>
    </Dialog>
  );
}
