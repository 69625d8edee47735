/** `/` goes to the search, and `j` and `k` from row to row. All else is reached with Tab. */
export function onShortcut(event: KeyboardEvent): void {
  const target = event.target as Element;
  if (event.ctrlKey || event.metaKey || event.altKey || target.closest('input, textarea, select, dialog')) return;
  if (event.key === '/') {
    const search = document.querySelector<HTMLElement>('input[type=search]');
    if (search) event.preventDefault();
    search?.focus();
  } else if (event.key === 'j' || event.key === 'k') {
    const rows = [...document.querySelectorAll('tbody tr')].filter((row) => row.querySelector('a'));
    const next = rows.findIndex((row) => row.contains(target)) + (event.key === 'j' ? 1 : -1);
    rows[Math.max(next, 0)]?.querySelector('a')!.focus();
  }
}
