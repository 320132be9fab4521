import { redirect } from 'next/navigation';
import { requireSession } from '@/lib/server/page-guard';

export default async function Page() {
  await requireSession();
  redirect('/retry');
}
