import { BackoffScreen } from '@/components/backoff/backoff-screen';
import { requireSession } from '@/lib/server/page-guard';

export const metadata = { title: 'Backoff' };

export default async function Page() {
  await requireSession();
  return <BackoffScreen />;
}
