import { notFound } from 'next/navigation';
import { TimestampScreen } from '@/components/retries/timestamp-screen';
import { instantMs } from '@/lib/contract/filter';
import { requireSession } from '@/lib/server/page-guard';

export const metadata = { title: 'Retries at one time' };

export default async function Page({ params }: { params: Promise<{ timestamp: string }> }) {
  await requireSession();
  const ms = instantMs((await params).timestamp.replace(/%3A/gi, ':').replace(/%2B/gi, '+'));
  if (Number.isNaN(ms)) notFound();
  return <TimestampScreen second={Math.floor(ms / 1000)} />;
}
