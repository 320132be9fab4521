import { RetriesScreen } from '@/components/retries/retries-screen';
import { requireSession } from '@/lib/server/page-guard';

export const metadata = { title: 'Retries' };

export default async function Page() {
  await requireSession();
  return <RetriesScreen />;
}
