// GCC's own headers, which work only in this order and after those of the standard library.
#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include "gcc-plugin.h"
#include "plugin-version.h"

#include "backend.h"
#include "tree.h"
#include "gimple.h"
#include "tree-pass.h"
#include "ssa.h"
#include "cgraph.h"
#include "cfghooks.h"
#include "cfgloop.h"
#include "context.h"
#include "pass_manager.h"
#include "diagnostic-core.h"
#include "fold-const.h"
#include "stor-layout.h"
#include "attribs.h"
#include "gimple-iterator.h"
#include "gimple-walk.h"
#include "gimplify.h"
#include "internal-fn.h"
#include "tree-cfg.h"
#include "tree-cfgcleanup.h"
#include "tree-dfa.h"
#include "tree-eh.h"
#include "tree-into-ssa.h"
#include "tree-scalar-evolution.h"
#include "tree-ssa.h"
#include "tree-ssa-loop-manip.h"
#include "tree-ssa-loop-niter.h"
#include "predict.h"
#include "value-prof.h"
#include "tree-pretty-print.h"
#include <calls.h>
#include "memmodel.h"
#include "target.h"
#include "tm_p.h"

// From builtins.h, which needs MPC's headers although no plugin does.
tree mathfn_built_in(tree type, combined_fn function);

using std::string;
using std::to_string;

// Thrown at a construct that the IR cannot express, and caught at the function or variable that holds it.
struct Unsupported {
  string construct;
};
