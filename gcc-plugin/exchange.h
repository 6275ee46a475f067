// Hands each function to optc at the point that optc has asked for, and takes back those that it changed.
#pragma once

#include "abi.h"
#include "functions.h"
#include "points.h"
#include "rebuild.h"

class Exchange {
public:
  Channel channel;
  string point;

  void beforePass(bool runs) {
    // The link-time compiler may run in parallel with its like, and so cannot share the connection.
    if (!cfun || in_lto_p || !optimize || seen_error()) return;
    if (!pass) pass = findPass(point);
    if (!hasReached(pass, runs)) return;
    if (!gimple_in_ssa_p(cfun)) fatal_error(UNKNOWN_LOCATION, "GCC runs %qs before it builds SSA form", point.c_str());
    handOver();
  }

  void finish() {
    if (!in_lto_p) ask("end\n" + string(main_input_filename) + "\n");
  }

private:
  // Each record is defined once, in the first listing that needs it. Both sides start afresh when optc answers that
  // it has left a listing unread.
  struct Records {
    Listing listing;
    Types types;
    Records() : types(listing) { types.endsRuns = true; }
  };

  opt_pass *pass = nullptr;
  std::optional<Records> records;

  Words ask(const string &message) {
    channel.send(message);
    Words answer(channel.receive());
    if (answer.accept("failed")) fatal_error(UNKNOWN_LOCATION, "optc has failed");
    if (answer.accept("unread")) records.reset();
    return answer;
  }

  void handOver() {
    Originals originals;
    Listing listing(&originals);
    if (!records) records.emplace();
    Types &types = records->types;
    types.aliasTags = Tags();
    types.aliasTags.wanted = true;
    Symbols symbols(listing, types);
    string header = string(main_input_filename) + "\n" + plainName(cfun->decl) + "\n";
    location_t location = DECL_SOURCE_LOCATION(cfun->decl);
    try {
      string text = abiPragma(), definition = printAlone(listing, types, symbols, location);
      text += records->listing.take(RECORDS) + definition;
      Words answer = ask("function\n" + header + to_string(num_ssa_names) + "\n" + originals.debugTable + "\n" + text);
      if (!answer.atEnd() && answer.accept("changed")) Rebuilder(cfun, originals, answer).run();
    } catch (const Unsupported &failure) {
      expanded_location place = expand_location(location);
      ask("left\n" + header + (place.file ? place.file : "") + "\n" + to_string(place.line) + "\n" + failure.construct);
    }
  }

  // Sets `location` to the place of a construct that is refused.
  static string printAlone(Listing &listing, Types &types, Symbols &symbols, location_t &location) {
    Piece &definition = listing.create();
    Listing::Writing writing(listing, definition);
    // The function has first pick of the names.
    symbols.bodyOf(cfun->decl);
    FunctionPrinter printer(cfun, types, symbols);
    try {
      definition.text = printer.print();
    } catch (const Unsupported &) {
      location = printer.location;
      throw;
    }
    definition.kept = true;
    listing.place(FUNCTIONS, definition);
    return listing.text();
  }
};
