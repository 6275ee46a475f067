// The output file, gathered piece by piece. A piece is written only if it is kept or a written piece uses it.
#pragma once

#include "versions.h"

enum Section { RECORDS, PROTOTYPES, VARIABLES, FUNCTIONS, SECTION_COUNT };

// Pieces hold text and never a tree, which GCC may collect between two functions.
struct Piece {
  string text;
  std::unordered_set<Piece *> uses;
  bool kept = false;
  // Pieces of one section are written in this order, and else in the order in which they were placed.
  location_t rank = 0;
};

// What optc's answer may name, when a function is printed in order to come back.
struct Originals {
  // By the number after `@` in the listing. Null stands for the end of a block that has no jump.
  std::vector<gimple *> statements;
  // Variables and functions, by their names in the listing.
  std::unordered_map<string, tree> objects;
  // Opaque constants pose as parameters, so that no pass moves or copies them. These are their SSA versions.
  std::unordered_map<unsigned, tree> constants;
  // A line for each debug statement: its number, its block, and the versions of the names that it reads.
  string debugTable;
};

class Listing {
public:
  // Present when the listing holds one function that will come back. It must then show all that each statement reads.
  Originals *const originals;

  explicit Listing(Originals *originals = nullptr) : originals(originals) {}

  // While one of these lives, whatever is used is used by its piece.
  class Writing {
  public:
    Writing(Listing &listing, Piece &piece) : listing(listing), outer(listing.current) { listing.current = &piece; }
    ~Writing() { listing.current = outer; }

  private:
    Listing &listing;
    Piece *outer;
  };

  Piece &create() { return pieces.emplace_back(); }
  void place(Section section, Piece &piece) { sections[section].push_back(&piece); }

  void use(Piece &piece) {
    if (current) current->uses.insert(&piece);
  }

  string text() {
    keepWhatIsUsed();
    string text;
    for (auto &section : sections) {
      std::stable_sort(section.begin(), section.end(), [](Piece *a, Piece *b) { return a->rank < b->rank; });
      string part;
      for (Piece *piece : section)
        if (piece->kept) part += piece->text;
      if (!part.empty()) text += (part[0] == '\n' ? "" : "\n") + part;
    }
    return text;
  }

  // Removes the pieces that have been placed in a section, used or not, and returns their text.
  string take(Section section) {
    string text;
    for (Piece *piece : std::exchange(sections[section], {})) text += piece->text;
    return text;
  }

private:
  std::deque<Piece> pieces;
  std::vector<Piece *> sections[SECTION_COUNT];
  Piece *current = nullptr;

  void keepWhatIsUsed() {
    std::vector<Piece *> pending;
    for (Piece &piece : pieces)
      if (piece.kept) pending.push_back(&piece);
    while (!pending.empty()) {
      Piece *user = pending.back();
      pending.pop_back();
      for (Piece *used : user->uses) {
        if (!used->kept) pending.push_back(used);
        used->kept = true;
      }
    }
  }
};

inline string join(const std::vector<string> &items) {
  string text;
  for (const string &item : items) text += (&item == &items[0] ? "" : ", ") + item;
  return text;
}
