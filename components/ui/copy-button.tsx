import { useEffect, useState } from 'react';
import { Button } from './button';

const SHOWN_MS = 2000;

/** The clipboard API is missing on plain HTTP and can be refused elsewhere. The old command then mostly works. */
async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return copyByCommand(text);
  }
}

function copyByCommand(text: string): boolean {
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
  const [hasFocus, setHasFocus] = useState(false);
  // The answer stays for as long as the user does, so that a busy page or a slow reader does not miss it.
  useEffect(() => {
    if (hasFocus) return;
    const timer = setTimeout(() => setResult(undefined), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [result, hasFocus]);
  return (
    <Button
      small
      aria-live="polite"
      onFocus={() => setHasFocus(true)}
      onBlur={() => setHasFocus(false)}
      onClick={async () => {
        setResult(undefined);
        setResult((await copy(text())) ? 'Copied' : 'Could not copy');
      }}
    >
      {result ?? `Copy ${what}`}
    </Button>
  );
}
