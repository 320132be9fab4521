import { useState } from 'react';
import { Button } from '@/components/ui/button';
import { CodeBox } from '@/components/ui/code-box';
import { CopyButton } from '@/components/ui/copy-button';
import { Notice } from '@/components/ui/states';
import { useSession } from '@/lib/client/hooks';
import { codeOf, csvOf, summaryOf, workerCodeOf } from '@/lib/client/configurator/describe';
import { RetryTable } from './retry-table';
import { SavePolicyDialog } from './save-policy-dialog';
import { letterOf, type Previewed } from './use-drafts';

function download(name: string, csv: string): void {
  const href = URL.createObjectURL(new Blob([csv], { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

export function ScheduleResult({ index, schedule, preview }: Previewed) {
  const { restriction } = useSession();
  const [isSaving, setSaving] = useState(false);
  return (
    <>
      <p className="text-base font-medium" aria-live="polite">
        {summaryOf(preview)}
      </p>
      {preview.warnings.length > 0 && (
        <ul aria-label="Warnings" className="space-y-1.5 text-xs">
          {preview.warnings.map(({ code, message }) => (
            <li key={code}>
              <Notice tone="warning">{message}</Notice>
            </li>
          ))}
        </ul>
      )}
      {preview.retries.length > 0 && <RetryTable label={`Retries of ${letterOf(index)}`} preview={preview} />}
      <div className="flex flex-wrap gap-2">
        <CopyButton what="code" text={() => codeOf(schedule)} />
        <CopyButton what="for withRetries" text={() => workerCodeOf(schedule)} />
        <Button small onClick={() => download(`${schedule.dialect}-schedule.csv`, csvOf(preview))}>
          Download CSV
        </Button>
        {!restriction && (
          <Button small look="primary" onClick={() => setSaving(true)}>
            Save as policy
          </Button>
        )}
      </div>
      <details>
        <summary className="cursor-pointer py-1 text-xs text-muted">Show the code</summary>
        <CodeBox label="Code">{codeOf(schedule)}</CodeBox>
      </details>
      {isSaving && <SavePolicyDialog schedule={schedule} onClose={() => setSaving(false)} />}
    </>
  );
}
