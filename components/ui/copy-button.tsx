import { useEffect, useState } from 'react';
import { Button } from './button';

/** The clipboard API is missing on plain HTTP, where only the old command works. */
async function copy(text: string): Promise<boolean> {
  if (window.isSecureContext)
    return navigator.clipboard.writeText(text).then(
      () => true,
      () => false,
    );
  const fill = (event: ClipboardEvent) => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  };
  document.addEventListener('copy', fill);
  const isCopied = document.execCommand('copy');
  document.removeEventListener('copy', fill);
  return isCopied;
}

export function CopyButton({ what, text }: { what: string; text: () => string }) {
  const [result, setResult] = useState<string>();
  useEffect(() => {
    const timer = setTimeout(() => setResult(undefined), 2000);
    return () => clearTimeout(timer);
  }, [result]);
  return (
    <Button
      small
      aria-live="polite"
      onClick={async () => setResult((await copy(text())) ? 'Copied' : 'Could not copy')}
    >
      {result ?? `Copy ${what}`}
    </Button>
  );
}
