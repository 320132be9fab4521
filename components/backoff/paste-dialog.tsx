import { useDeferredValue, useMemo, useState } from 'react';
import { Button } from '@/components/ui/button';
import { Dialog, DialogButtons } from '@/components/ui/dialog';
import { Field } from '@/components/ui/field';
import { Notice } from '@/components/ui/states';
import type { Dialect } from '@/lib/backoff/dialects/registry';
import type { Draft } from '@/lib/client/configurator/draft';
import { readRubyClass, type Remark } from '@/lib/client/configurator/ruby-class';
import { formOf } from '@/lib/client/configurator/forms';

const MOST_LISTED = 50;

export function PasteDialog({
  dialect,
  onFill,
  onClose,
}: {
  dialect: Dialect;
  onFill(draft: Draft): void;
  onClose(): void;
}) {
  const [source, setSource] = useState('');
  const read = useDeferredValue(source);
  const { draft, notUnderstood, notes } = useMemo(() => readRubyClass(read, dialect), [read, dialect]);
  return (
    <Dialog place="wide" title="Paste a Ruby job or queue class" onClose={onClose}>
      <Field
        label="Ruby code"
        help="Its @setting = value lines are read in this browser. Nothing is run or sent."
      >
        {(control) => (
          <textarea
            {...control}
            className="control h-56 w-full font-mono text-xs"
            spellCheck={false}
            value={source}
            onChange={(event) => setSource(event.target.value)}
          />
        )}
      </Field>
      {draft ? (
        <Notice tone="accent">
          Read as {formOf(draft.dialect).title}: {Object.keys(draft.values).join(', ')}
        </Notice>
      ) : (
        read.trim() && <Notice>No retry setting was found, such as @retry_limit = 5.</Notice>
      )}
      <Remarks title="Not understood" remarks={notUnderstood} />
      <Remarks title="Check these" remarks={notes} />
      <DialogButtons onCancel={onClose}>
        <Button
          look="primary"
          disabled={!draft || read !== source}
          onClick={() => {
            if (draft) onFill(draft);
            onClose();
          }}
        >
          Fill the form
        </Button>
      </DialogButtons>
    </Dialog>
  );
}

function Remarks({ title, remarks }: { title: string; remarks: Remark[] }) {
  if (remarks.length === 0) return null;
  return (
    <Notice tone="warning">
      <p className="font-medium">{title}</p>
      <ul aria-label={title} className="space-y-1 text-xs">
        {remarks.slice(0, MOST_LISTED).map(({ line, text, why }, i) => (
          <li key={i}>
            Line {line}: <code>{text}</code> ({why})
          </li>
        ))}
        {remarks.length > MOST_LISTED && <li>and {remarks.length - MOST_LISTED} more</li>}
      </ul>
    </Notice>
  );
}
