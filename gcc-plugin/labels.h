// The labels whose addresses are taken. Each is a constant of its own, which `.GOTO` looks for in a list.
#pragma once

#include "versions.h"

inline tree labelIn(tree value) {
  return TREE_CODE(value) == ADDR_EXPR && TREE_CODE(TREE_OPERAND(value, 0)) == LABEL_DECL ? TREE_OPERAND(value, 0)
                                                                                          : nullptr;
}

// No initializer of the IR can hold the difference of two addresses. In a function whose tables hold differences of
// labels, each label is therefore a small number.
class LabelNumbers {
public:
  void findDifferencesIn(tree initializer) {
    walk_tree_fn visit = [](tree *node, int *, void *self) {
      if (TREE_CODE(*node) != MINUS_EXPR && TREE_CODE(*node) != POINTER_DIFF_EXPR) return NULL_TREE;
      tree right = TREE_OPERAND(*node, 1);
      while (CONVERT_EXPR_P(right)) right = TREE_OPERAND(right, 0);
      if (tree label = labelIn(right))
        static_cast<LabelNumbers *>(self)->functions.insert(DECL_UID(DECL_CONTEXT(label)));
      return NULL_TREE;
    };
    walk_tree(&initializer, visit, this, nullptr);
  }

  // Zero for a label that has an address.
  unsigned numberOf(tree label) {
    if (!functions.count(DECL_UID(DECL_CONTEXT(label)))) return 0;
    return numbers.emplace(DECL_UID(label), numbers.size() + 1).first->second;
  }

  // A constant expression, with numbers in place of the labels that have one.
  tree substitute(tree value) {
    if (functions.empty()) return value;
    tree type = TREE_TYPE(value);
    if (tree label = labelIn(value); label && numberOf(label)) return build_int_cst(type, numberOf(label));
    if (CONVERT_EXPR_P(value)) return fold_convert(type, substitute(TREE_OPERAND(value, 0)));
    if (!BINARY_CLASS_P(value)) return value;
    return fold_build2(TREE_CODE(value), type, substitute(TREE_OPERAND(value, 0)), substitute(TREE_OPERAND(value, 1)));
  }

private:
  std::unordered_set<unsigned> functions;
  std::unordered_map<unsigned, unsigned> numbers;
};
