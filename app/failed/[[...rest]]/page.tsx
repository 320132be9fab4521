import { notFound, redirect } from 'next/navigation';
import { screenForFailed } from '@/lib/server/old-bookmarks';
import { requireSession } from '@/lib/server/page-guard';

interface PageProps {
  params: Promise<{ rest?: string[] }>;
  searchParams: Promise<{ class?: string | string[] }>;
}

export default async function Page({ params, searchParams }: PageProps) {
  await requireSession();
  redirect(screenForFailed((await params).rest ?? [], (await searchParams).class?.toString()) ?? notFound());
}
