import { FailuresScreen } from '@/components/failures/failures-screen';
import { requireSession } from '@/lib/server/page-guard';

export const metadata = { title: 'Failures' };

export default async function Page() {
  await requireSession();
  return <FailuresScreen />;
}
