// Translates between GCC's GIMPLE and optc, in one of two ways.
//
//   -fplugin-arg-optc-from=PASS [-fplugin-arg-optc-tags=1]   prints the C file as a listing (docs/ir.md)
//   -fplugin-arg-optc-at=PASS -fplugin-arg-optc-fd=N         hands each function to optc, and takes it back
//
// The plugin is one translation unit, because most of its build time goes into reading GCC's headers.

#include "exchange.h"
#include "exporter.h"

int plugin_is_GPL_compatible;

namespace {

Exporter exporter;
Exchange exchange;

// What is refused outside a function's body stops the whole import.
template <typename Step> void orRefuseFile(Step step) {
  try {
    step();
  } catch (const Unsupported &failure) {
    fatal_error(UNKNOWN_LOCATION, "optc does not support %s", failure.construct.c_str());
  }
}

void startExporting(const char *plugin) {
  auto onFunction = [](void *decl, void *) { keepOfferedBody(static_cast<tree>(decl)); };
  auto onGate = [](void *runs, void *) { orRefuseFile([=] { exporter.beforePass(*static_cast<bool *>(runs)); }); };
  auto onFinish = [](void *, void *) { orRefuseFile([] { exporter.write(); }); };
  register_callback(plugin, PLUGIN_PRE_GENERICIZE, onFunction, nullptr);
  register_callback(plugin, PLUGIN_OVERRIDE_GATE, onGate, nullptr);
  register_callback(plugin, PLUGIN_FINISH_UNIT, onFinish, nullptr);
}

void startExchanging(const char *plugin) {
  auto onGate = [](void *runs, void *) { exchange.beforePass(*static_cast<bool *>(runs)); };
  auto onFinish = [](void *, void *) { exchange.finish(); };
  register_callback(plugin, PLUGIN_OVERRIDE_GATE, onGate, nullptr);
  register_callback(plugin, PLUGIN_FINISH_UNIT, onFinish, nullptr);
}

} // namespace

int plugin_init(plugin_name_args *plugin, plugin_gcc_version *version) {
  if (!wasBuiltFor(version)) return 1;
  for (int at = 0; at < plugin->argc; at++) {
    auto [key, value] = plugin->argv[at];
    if (!value) return 1;
    if (strcmp(key, "from") == 0) exporter.from = value;
    else if (strcmp(key, "tags") == 0) exporter.addTags();
    else if (strcmp(key, "at") == 0) exchange.point = value;
    else if (strcmp(key, "fd") == 0) exchange.channel.descriptor = atoi(value);
    else return 1;
  }
  if (exchange.channel.descriptor >= 0) startExchanging(plugin->base_name);
  else startExporting(plugin->base_name);
  return 0;
}
