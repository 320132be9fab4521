import { CheckField } from '@/components/ui/field';
import { Notice } from '@/components/ui/states';
import { FORCEABLE, type Forceable } from '@/lib/contract/operations';

const LABELS: Record<Forceable, string> = {
  'still-retrying': 'Jobs that may still be retrying',
  'already-retried': 'Jobs that resque-web has already requeued',
  repeat: 'Every repeat of a payload, not only the newest',
};

/** Lets the operator overrule each guess about whether a dead job is really dead. */
export function ForceFields({ force, onChange }: { force: Forceable[]; onChange(force: Forceable[]): void }) {
  const toggle = (reason: Forceable) =>
    onChange(force.includes(reason) ? force.filter((other) => other !== reason) : [...force, reason]);
  return (
    <>
      <fieldset className="space-y-1">
        <legend className="text-muted">Force: also queue</legend>
        {FORCEABLE.map((reason) => (
          <CheckField key={reason} checked={force.includes(reason)} onChange={() => toggle(reason)}>
            {LABELS[reason]}
          </CheckField>
        ))}
      </fieldset>
      {force.length > 0 && <Notice tone="warning">A job that is not really dead will run twice.</Notice>}
    </>
  );
}
