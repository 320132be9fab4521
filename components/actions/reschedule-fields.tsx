import { Field, SelectField, TextField } from '@/components/ui/field';
import { Notice } from '@/components/ui/states';
import { useNow, useZone } from '@/components/ui/time';
import { formatClock, formatClockRange } from '@/lib/util/format';
import type { Timing, TimingReading } from './timing';

interface RescheduleFieldsProps {
  timing: Timing;
  reading: TimingReading;
  count: number;
  onChange(timing: Timing): void;
}

export function RescheduleFields({ timing, reading, count, onChange }: RescheduleFieldsProps) {
  const [zone, now] = [useZone(), useNow()];
  const { request, startError, spreadError } = reading;
  const set = (change: Partial<Timing>) => onChange({ ...timing, ...change });
  const startMs = Date.parse(request?.dueAt ?? '');
  const lengthMs = request?.perSecond ? (count * 1000) / request.perSecond : (request?.spreadMs ?? 0);
  const inAnHour = formatClock(now + 3_600_000, zone).replace(' ', 'T');
  return (
    <>
      <div className="grid gap-3 sm:grid-cols-2">
        <SelectField
          label="Start"
          value={timing.start}
          options={[
            ['after', 'After a wait'],
            ['at', 'At a time'],
            ['now', 'Now'],
          ]}
          onChange={(start) => set({ start, at: timing.at || inAnHour })}
        />
        {timing.start === 'after' && (
          <TextField
            label="Wait"
            help="A bare number is seconds."
            error={startError}
            value={timing.after}
            onChange={(after) => set({ after })}
          />
        )}
        {timing.start === 'at' && (
          <Field label={zone === 'utc' ? 'Time (UTC)' : 'Local time'} error={startError}>
            {(control) => (
              <input
                {...control}
                type="datetime-local"
                step={1}
                value={timing.at}
                onChange={(event) => set({ at: event.target.value })}
              />
            )}
          </Field>
        )}
      </div>
      {count > 1 && (
        <div className="grid gap-3 sm:grid-cols-2">
          <SelectField
            label="Spread"
            value={timing.spread}
            options={[
              ['none', 'All at once'],
              ['window', 'Evenly over a window'],
              ['rate', 'At a rate'],
            ]}
            onChange={(spread) => set({ spread })}
          />
          {timing.spread === 'window' && (
            <TextField
              label="Window"
              help="A bare number is seconds."
              error={spreadError}
              value={timing.window}
              onChange={(window) => set({ window })}
            />
          )}
          {timing.spread === 'rate' && (
            <TextField
              label="Jobs a second"
              error={spreadError}
              value={timing.rate}
              onChange={(rate) => set({ rate })}
            />
          )}
        </div>
      )}
      {request && (
        <Notice>
          Due {formatClockRange(startMs, startMs + lengthMs, zone)}
          {zone === 'utc' && ' UTC'}. Only due times change: your own scheduler does the pacing.
        </Notice>
      )}
    </>
  );
}
