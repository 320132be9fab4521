import { notFound, redirect } from 'next/navigation';
import { screenForDelayed } from '@/lib/server/old-bookmarks';
import { requireSession } from '@/lib/server/page-guard';

interface PageProps {
  params: Promise<{ rest?: string[] }>;
  searchParams: Promise<{ args?: string | string[] }>;
}

export default async function Page({ params, searchParams }: PageProps) {
  await requireSession();
  redirect(screenForDelayed((await params).rest ?? [], (await searchParams).args?.toString()) ?? notFound());
}
