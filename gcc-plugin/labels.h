// The labels whose addresses are taken. Each is a constant of its own, which `.GOTO` looks for in a list.
#pragma once

#include "versions.h"

inline tree labelIn(tree value) {
  return TREE_CODE(value) == ADDR_EXPR && TREE_CODE(TREE_OPERAND(value, 0)) == LABEL_DECL ? TREE_OPERAND(value, 0)
                                                                                          : nullptr;
}

// Two objects of the IR have no fixed distance. In a function that works with the differences of its labels, each label
// is therefore a small number.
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

  // A jump to `base + offset` comes from the statement that adds them, directly or through a PHI.
  void findOffsetJump(function *fun, tree destination, int depth = 3) {
    if (TREE_CODE(destination) != SSA_NAME || depth == 0) return;
    gimple *definition = SSA_NAME_DEF_STMT(destination);
    if (gphi *phi = dyn_cast<gphi *>(definition))
      for (unsigned at = 0; at < gimple_phi_num_args(phi); at++)
        findOffsetJump(fun, gimple_phi_arg_def(phi, at), depth - 1);
    if (gimple_assign_ssa_name_copy_p(definition)) findOffsetJump(fun, gimple_assign_rhs1(definition), depth - 1);
    if (is_gimple_assign(definition) && gimple_assign_rhs_code(definition) == POINTER_PLUS_EXPR)
      functions.insert(DECL_UID(fun->decl));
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
