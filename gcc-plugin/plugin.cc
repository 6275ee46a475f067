// Prints a C file's GIMPLE as an optc listing (docs/ir.md).
//
//   gcc -S -o /dev/null -fplugin=./optc.so [-fplugin-arg-optc-from=PASS] file.c > file.ir
//
// The plugin is one translation unit, because most of its build time goes into reading GCC's headers.

#include "functions.h"

int plugin_is_GPL_compatible;

namespace {

// The name that docs/ir.md gives the data layout, judged by the types themselves so that `-m32` counts.
string abiName() {
#if defined(TARGET_80387)
  if (POINTER_SIZE == 32 && !TARGET_64BIT) return "i686";
  string name = "x86-64";
#elif defined(GCC_AARCH64_H)
  string name = "aarch64";
#elif defined(GCC_RISCV_H)
  string name = "riscv64";
#elif defined(RS6000_BTM_ALWAYS) || defined(TARGET_POWERPC64)
  string name = "powerpc64";
#else
  string name;
#endif
  if (name.empty() || POINTER_SIZE != 64 || TYPE_PRECISION(long_integer_type_node) != 64)
    fatal_error(UNKNOWN_LOCATION, "optc knows the data layouts of x86-64, i686, aarch64, riscv64 and powerpc64 only");
  if (bool(BYTES_BIG_ENDIAN) == (name == "powerpc64")) return name;
  return name + (BYTES_BIG_ENDIAN ? " big-endian" : " little-endian");
}

// The flag, if any, that makes calls or types differ from what the ABI's name says.
const char *departureFromAbi() {
  if (!flag_pcc_struct_return && POINTER_SIZE == 32) return "-freg-struct-return";
#if defined(TARGET_80387)
  if (TYPE_PRECISION(long_double_type_node) == 128) return "-mlong-double-128";
  if (TARGET_64BIT ? ix86_abi != SYSV_ABI : ix86_regparm != 0 || TARGET_RTD) return "-mabi=ms, -mregparm or -mrtd";
  if (!TARGET_64BIT && (TARGET_ALIGN_DOUBLE || TARGET_128BIT_LONG_DOUBLE))
    return "-malign-double or -m128bit-long-double";
#endif
  return flag_pcc_struct_return && POINTER_SIZE == 64 ? "-fpcc-struct-return" : nullptr;
}

bool holds(opt_pass *group, opt_pass *pass) {
  for (opt_pass *member = group->sub; member; member = member->next)
    if (member == pass || holds(member, pass)) return true;
  return false;
}

// The pass before which functions are printed. Passes are named as in `-fdump-tree-NAME`.
opt_pass *findPass(const string &name) {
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

class Exporter {
public:
  string from = "ssa";

  // GCC asks about every pass in turn, whether or not the pass is on, but skips the members of a group that is off.
  void beforePass(bool runs) {
    if (!pass) {
      pass = findPass(from);
      symbols.declareAssembly();
    }
    if (current_pass == pass || (!runs && holds(current_pass, pass))) {
      if (cfun) addCurrentFunction();
    } else if (!cfun && inEarlyGroup && !seen_error()) {
      // Every function has been through the group, and nothing that GCC would go on to do is needed.
      write();
      exit(SUCCESS_EXIT_CODE);
    }
    if (!cfun && holds(current_pass, pass)) inEarlyGroup = true;
  }

  void write() {
    if (const char *flag = departureFromAbi()) fatal_error(UNKNOWN_LOCATION, "optc does not support %s", flag);
    start();
    string text = "#pragma optc abi " + abiName() + "\n" + listing.text();
    if (fwrite(text.data(), 1, text.size(), stdout) != text.size() || fflush(stdout) != 0)
      fatal_error(UNKNOWN_LOCATION, "cannot write the listing: %m");
  }

private:
  Listing listing;
  Types types{listing};
  Symbols symbols{listing, types};
  opt_pass *pass = nullptr;
  bool started = false;
  bool inEarlyGroup = false;
  std::unordered_set<unsigned> printed;

  void start() {
    if (!started) symbols.declareUnit();
    started = true;
  }

  void addCurrentFunction() {
    bool isOnlyOffered = DECL_EXTERNAL(cfun->decl) && !isTakenInline(cfun->decl);
    if (seen_error() || isOnlyOffered || !printed.insert(DECL_UID(cfun->decl)).second) return;
    if (!gimple_in_ssa_p(cfun)) fatal_error(UNKNOWN_LOCATION, "GCC runs %qs before it builds SSA form", from.c_str());
    start();
    addFunction(cfun, listing, types, symbols);
  }
};

Exporter exporter;

} // namespace

int plugin_init(plugin_name_args *plugin, plugin_gcc_version *version) {
  if (!wasBuiltFor(version)) return 1;
  for (int at = 0; at < plugin->argc; at++) {
    auto [key, value] = plugin->argv[at];
    if (!value || strcmp(key, "from") != 0) return 1;
    exporter.from = value;
  }
  auto onGate = [](void *runs, void *) { exporter.beforePass(*static_cast<bool *>(runs)); };
  auto onFinish = [](void *, void *) { exporter.write(); };
  auto onFunction = [](void *decl, void *) { keepOfferedBody(static_cast<tree>(decl)); };
  register_callback(plugin->base_name, PLUGIN_PRE_GENERICIZE, onFunction, nullptr);
  register_callback(plugin->base_name, PLUGIN_OVERRIDE_GATE, onGate, nullptr);
  register_callback(plugin->base_name, PLUGIN_FINISH_UNIT, onFinish, nullptr);
  return 0;
}
