/** Makes an element. Strings among the children become text nodes, so nothing from the input is read as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function button(className: string, onClick: () => void, ...children: (Node | string)[]): HTMLButtonElement {
  const made = element('button', className, ...children);
  made.addEventListener('click', onClick);
  return made;
}

export function byId<Found extends HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found;
}

/** Moves a class to the elements under `root` that match a selector, or takes it off all when there is none. */
export function markOnly(root: Element, className: string, selector: string | undefined): void {
  for (const marked of root.querySelectorAll(`.${className}`)) marked.classList.remove(className);
  if (selector) for (const chosen of root.querySelectorAll(selector)) chosen.classList.add(className);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}
