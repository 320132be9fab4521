import { notFound, redirect } from 'next/navigation';
import { screenForDelayed } from '@/lib/server/old-bookmarks';
import { requireSession } from '@/lib/server/page-guard';

export default async function Page({ params }: { params: Promise<{ rest?: string[] }> }) {
  await requireSession();
  redirect(screenForDelayed((await params).rest ?? []) ?? notFound());
}
