// Points in GCC's pipeline.
#pragma once

#include "gcc.h"

inline bool holds(opt_pass *group, opt_pass *pass) {
  for (opt_pass *member = group->sub; member; member = member->next)
    if (member == pass || holds(member, pass)) return true;
  return false;
}

// The pass before which functions are printed. Passes are named as in `-fdump-tree-NAME`.
inline opt_pass *findPass(const string &name) {
  gcc::pass_manager *passes = g->get_passes();
  opt_pass *pass = passes->get_pass_by_name(("tree-" + name).c_str());
  if (!pass) pass = passes->get_pass_by_name(("tree-" + name + "1").c_str());
  if (!pass || pass->type != GIMPLE_PASS)
    fatal_error(UNKNOWN_LOCATION, "GCC has no GIMPLE pass %qs; %<gcc -O2 -fdump-passes%> lists them after %<tree-%>",
                name.c_str());
  // A function that must be inlined may mean nothing until it is, as when it hands on its variadic arguments.
  if (name == "ssa") return findPass("einline")->next;
  // Like `ssa`, this one is known for the state that it leaves.
  return name == "optimized" ? pass->next : pass;
}

// GCC asks about every pass in turn, whether or not the pass is on, but skips the members of a group that is off.
inline bool hasReached(opt_pass *pass, bool currentRuns) {
  return current_pass == pass || (!currentRuns && holds(current_pass, pass));
}
