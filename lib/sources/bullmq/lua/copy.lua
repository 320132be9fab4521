-- A discarded job's copy is its own hash, renamed. The keys that belong to the job stand beside it, with their endings.
return {
  addedFields = {
    'rb.id', 'rb.set', 'rb.score', 'rb.deduplicationTtl', 'rb.alone', 'rb.v', 'rb.operation', 'rb.discardedAt',
  },
  -- What a parent remembers of children that have been removed.
  childRecords = {':processed', ':failed', ':unsuccessful'},
}
