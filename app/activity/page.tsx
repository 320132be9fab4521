import { ActivityScreen } from '@/components/activity/activity-screen';
import { requireSession } from '@/lib/server/page-guard';

export const metadata = { title: 'Activity' };

export default async function Page() {
  await requireSession();
  return <ActivityScreen />;
}
