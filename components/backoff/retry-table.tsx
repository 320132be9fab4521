import { Fragment, useState } from 'react';
import { Button } from '@/components/ui/button';
import { useNow, useZone } from '@/components/ui/time';
import type { Preview } from '@/lib/backoff/types';
import { timedWaitsOf } from '@/lib/client/configurator/describe';
import { formatClock, formatClockRange, formatCount, formatRange } from '@/lib/util/format';

const FIRST_SHOWN = 25;

/** In a narrow table a range breaks after its dash, and a time after its date. */
function Breakable({ text }: { text: string }) {
  return text.split(/(?<=–|\d{4}-\d\d-\d\d) /).map((part, i) => (
    <Fragment key={i}>
      {i > 0 && ' '}
      <span className="whitespace-nowrap">{part}</span>
    </Fragment>
  ));
}

/** Clock times count from `startMs`, or from now. */
export function RetryTable({
  label,
  preview,
  startMs,
}: {
  label: string;
  preview: Preview;
  startMs?: number;
}) {
  const [zone, now] = [useZone(), useNow(60_000)];
  const [showsAll, setShowsAll] = useState(false);
  const start = startMs ?? now;
  const today = formatClock(now, zone).slice(0, 11);
  const steps = timedWaitsOf(preview);
  return (
    <div
      role="group"
      aria-label={label}
      tabIndex={0}
      className="max-h-80 overflow-auto rounded-md border border-line"
    >
      <table className="data-table table-auto text-xs [&_td]:py-1 [&_td]:pr-0 [&_th]:pr-0">
        <thead>
          <tr>
            <th>Retry</th>
            <th>Wait</th>
            <th>Elapsed</th>
            <th>
              {zone === 'utc' ? 'UTC' : 'Clock'} time{startMs === undefined && ', failing this minute'}
            </th>
          </tr>
        </thead>
        <tbody>
          {steps
            .slice(0, showsAll ? undefined : FIRST_SHOWN)
            .map(({ retry, minMs, maxMs, elapsedMinMs, elapsedMaxMs }) => (
              <tr key={retry}>
                <td>{retry}</td>
                <td>
                  <Breakable text={formatRange(minMs, maxMs)} />
                </td>
                <td>
                  <Breakable text={formatRange(elapsedMinMs, elapsedMaxMs)} />
                </td>
                <td className="text-muted">
                  {start > 0 && (
                    <Breakable
                      text={formatClockRange(start + elapsedMinMs, start + elapsedMaxMs, zone).replace(
                        today,
                        '',
                      )}
                    />
                  )}
                </td>
              </tr>
            ))}
        </tbody>
      </table>
      {!showsAll && steps.length > FIRST_SHOWN && (
        <Button small look="quiet" onClick={() => setShowsAll(true)}>
          Show all {formatCount(steps.length)}
        </Button>
      )}
    </div>
  );
}
