/** Makes the passes build the tables that they build on first use, so that this counts as part of loading. */
import { optimize, parse } from '../../src/index.ts';

optimize(parse('void f (void) { return; }'), { passes: 'forwprop,plusminus-mult' });
