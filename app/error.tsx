'use client';

import { Button } from '@/components/ui/button';
import { Message } from '@/components/ui/states';

export default function ScreenError({ error }: { error: Error }) {
  return (
    <div className="panel" role="alert">
      <Message title="This screen could not be drawn">
        <p>{error.message}</p>
        <Button onClick={() => location.reload()}>Reload</Button>
      </Message>
    </div>
  );
}
