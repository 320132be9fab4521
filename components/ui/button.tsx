import type { ComponentProps } from 'react';

const LOOKS = {
  plain: 'border-edge bg-panel hover:bg-inset',
  primary: 'border-accent bg-accent text-panel hover:opacity-90',
  danger: 'border-danger bg-danger text-panel hover:opacity-90',
  quiet: 'border-transparent text-accent hover:bg-accent-soft',
};

export const buttonClass = (look: keyof typeof LOOKS = 'plain', small = false): string =>
  `inline-flex shrink-0 cursor-pointer items-center justify-center rounded-md border font-medium whitespace-nowrap disabled:cursor-default disabled:opacity-50 ${LOOKS[look]} ${small ? 'h-7 px-2 text-xs' : 'h-8 px-3'}`;

interface ButtonProps extends Omit<ComponentProps<'button'>, 'className'> {
  look?: keyof typeof LOOKS;
  small?: boolean;
}

export function Button({ look, small, ...props }: ButtonProps) {
  return <button type="button" className={buttonClass(look, small)} {...props} />;
}
