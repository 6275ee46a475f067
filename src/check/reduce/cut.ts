import type { Module } from '../../ir/module.ts';

/** One way to make a module smaller, at any of several sites. */
export type Cut = (module: Module) => Sites;

export interface Sites {
  readonly count: number;
  /** The module with the sites from `start` to below `end` cut. It need not be valid. */
  cut(start: number, end: number): Module;
}

export function sitesIn<Site>(sites: readonly Site[], cut: (chosen: ReadonlySet<Site>) => Module): Sites {
  return { count: sites.length, cut: (start, end) => cut(new Set(sites.slice(start, end))) };
}
