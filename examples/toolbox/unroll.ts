import * as optc from 'gimple-optc';

/** Replaces an innermost loop that goes round a few times with a copy of its body for each time. */
export const unroll = optc.definePass({
  name: 'unroll',
  summary: 'unroll short loops completely',
  options: { maxTrips: optc.integer(8, 'most trips of a loop to unroll', { max: 64 }) },
  run(fn, { analyses: given, options, permit, remarks }) {
    const innermost = given.loops.all.filter(({ children }) => children.length === 0);
    const { analyses, loops } = optc.shapeLoops(given, innermost);
    const editor = new optc.FunctionEditor(analyses.fn);
    const copies = loops.flatMap((loop) => {
      const site = optc.atLoop(loop, analyses);
      const count = analyses.get(optc.TRIP_COUNTS).of(loop);
      if (!count?.exact || count.constant === undefined || count.constant > options.maxTrips) {
        remarks.missed(site, `the loop is not sure to end within ${options.maxTrips} trips`);
        return [];
      }
      const trips = Number(count.constant);
      if (!permit('loops', site, `unrolled ${trips} trips`)) return [];
      // The test passes in every copy but the last, so nothing reaches the loop itself any more.
      const peeled = optc.peelLoop(editor, analyses, loop, trips + 1);
      for (const [trip, copy] of peeled.entries()) {
        const test = copy.block(count.exit.from);
        const [stay] = optc.successorsOf(editor.block(test).terminator).filter((to) => to !== count.exit.to);
        editor.setTerminator(test, optc.goto(trip < trips ? stay : count.exit.to));
      }
      return peeled;
    });
    return copies.length === 0 ? fn : optc.repairSsa(analyses.after(editor.commit()), optc.redefinitionsIn(copies));
  },
});
