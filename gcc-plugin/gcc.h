// GCC's own headers, which work only in this order and after those of the standard library.
#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "gcc-plugin.h"
#include "plugin-version.h"

#include "backend.h"
#include "tree.h"
#include "gimple.h"
#include "tree-pass.h"
#include "ssa.h"
#include "cgraph.h"
#include "context.h"
#include "pass_manager.h"
#include "diagnostic-core.h"
#include "fold-const.h"
#include "stor-layout.h"
#include "attribs.h"
#include "gimple-iterator.h"
#include "gimple-walk.h"
#include "internal-fn.h"
#include "tree-cfg.h"
#include "tree-dfa.h"
#include "tree-pretty-print.h"
#include "builtins.h"

using std::string;
using std::to_string;
