import { DeadScreen } from '@/components/dead/dead-screen';
import { requireSession } from '@/lib/server/page-guard';

export const metadata = { title: 'Dead' };

export default async function Page() {
  await requireSession();
  return <DeadScreen />;
}
