// Prints a whole C file as one listing.
#pragma once

#include "abi.h"
#include "functions.h"
#include "points.h"

class Exporter {
public:
  string from = "ssa";

  void addTags() { types.aliasTags.wanted = true; }

  void beforePass(bool runs) {
    if (!pass) {
      pass = findPass(from);
      symbols.declareAssembly();
    }
    if (!cfun && strcmp(current_pass->name, "opt_local_passes") == 0) releaseOfferedBodies();
    if (hasReached(pass, runs)) {
      if (cfun) addCurrentFunction();
    } else if (!cfun && inEarlyGroup && !seen_error()) {
      // Every function has been through the group, and nothing that GCC would go on to do is needed.
      write();
      exit(SUCCESS_EXIT_CODE);
    }
    if (!cfun && holds(current_pass, pass)) inEarlyGroup = true;
  }

  void write() {
    string text = abiPragma();
    start();
    text += listing.text();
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
