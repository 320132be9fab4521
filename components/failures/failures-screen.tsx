'use client';

import { FilterBar } from '@/components/jobs/filter-bar';
import { JobDialog } from '@/components/jobs/job-dialog';
import { useFilter } from '@/components/jobs/use-filter';
import { SourceNotices } from '@/components/shell/source-notices';
import { ScreenHeading } from '@/components/ui/headings';
import { GroupList } from './group-list';

export function FailuresScreen() {
  const { filter } = useFilter();
  return (
    <>
      <ScreenHeading title="Failures" about="Pending retries by cause, largest first." />
      <SourceNotices />
      <FilterBar state="retrying" />
      <GroupList area="pending" filter={{ ...filter, state: 'retrying' }} />
      <JobDialog />
    </>
  );
}
