import type { Metadata } from 'next';
import type { ReactNode } from 'react';
import { Providers } from '@/components/shell/providers';
import { Shell } from '@/components/shell/shell';
import { requireSession } from '@/lib/server/page-guard';
import './globals.css';

export const metadata: Metadata = { title: { default: 'Retryboard', template: '%s · Retryboard' } };

export default async function RootLayout({ children }: { children: ReactNode }) {
  const session = await requireSession();
  return (
    <html lang="en">
      <body>
        <Providers session={session}>
          <Shell>{children}</Shell>
        </Providers>
      </body>
    </html>
  );
}
