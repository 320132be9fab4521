import { Button } from '@/components/ui/button';
import { Dialog, DialogButtons } from '@/components/ui/dialog';
import { MOST_SCHEDULES } from '@/lib/client/configurator/draft';
import { letterOf } from './use-drafts';

export function ReplaceDialog({ onReplace, onClose }: { onReplace(index: number): void; onClose(): void }) {
  return (
    <Dialog title="Which schedule should make room?" onClose={onClose}>
      <p>No more than {MOST_SCHEDULES} can be compared. Back brings the replaced one again.</p>
      <DialogButtons onCancel={onClose}>
        {Array.from({ length: MOST_SCHEDULES }, (_, index) => (
          <Button key={index} onClick={() => onReplace(index)}>
            Replace {letterOf(index)}
          </Button>
        ))}
      </DialogButtons>
    </Dialog>
  );
}
