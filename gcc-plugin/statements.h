// Builds the statements of an answer: new ones, and copies of GCC's own with other operands.
#pragma once

#include "values.h"

class Statements {
public:
  // GCC's statement that the next ones stand for, if any.
  gimple *origin = nullptr;
  // Each copy with its original.
  std::vector<std::pair<gimple *, gimple *>> copies;

  Statements(Values &values, Words &words) : values(values), words(words) {}

  // Returns false if the word does not start a statement.
  bool read(const string &word) {
    if (word == "copy") copy();
    else if (word == "reset") reset();
    else if (word == "set") set();
    else if (word == "store") store();
    else if (word == "fill") fill();
    else if (word == "call") call();
    else return false;
    return true;
  }

  // A value, or an aggregate that is passed whole.
  tree passed(tree type) {
    if (!words.accept("whole")) return values.as(type, values.value());
    return retyped(values.place(), type);
  }

private:
  Values &values;
  Words &words;
  std::unordered_map<unsigned, tree> replacements;
  std::unordered_set<gimple *> copiedBefore;
  bool keepsAliasSets = true, keepsRestrict = true;

  static tree retyped(tree place, tree type) {
    if (useless_type_conversion_p(type, TREE_TYPE(place))) return place;
    if (TREE_ADDRESSABLE(type)) throw Unsupported{"moving a C++ object"};
    if (TREE_CODE(place) != MEM_REF) return build2(MEM_REF, type, build_fold_addr_expr(place), Values::anyAlias(0));
    TREE_TYPE(place) = build_aligned_type(type, std::min(TYPE_ALIGN(type), TYPE_ALIGN(TREE_TYPE(place))));
    return place;
  }

  gimple *duplicate() {
    gimple *statement = gimple_copy(origin);
    if (gimple_has_mem_ops(statement)) {
      gimple_set_vuse(statement, NULL_TREE);
      gimple_set_vdef(statement, NULL_TREE);
    }
    copies.emplace_back(statement, origin);
    return statement;
  }

  void copy() {
    keepsAliasSets = words.number();
    replacements.clear();
    for (int count = words.number(); count > 0; count--) {
      tree old = ssa_name(words.number());
      replacements[SSA_NAME_VERSION(old)] = words.accept("unused") ? values.freshCopy(old) : values.value();
    }
    // What `restrict` says of an inlined call holds within that call, and not between two copies of it.
    keepsRestrict = replacements.empty() && copiedBefore.insert(origin).second;
    gimple *statement = duplicate();
    forgetObject(statement);
    if (gimple_debug_bind_p(statement)) renameDebug(statement);
    else if (!is_gimple_debug(statement))
      for (unsigned at = 0; at < gimple_num_ops(statement); at++) rename(*gimple_op_ptr(statement, at), true);
    define(statement);
    values.add(statement);
  }

  // The listing does not show whose virtual function is meant, unless that object is also the first argument.
  static void forgetObject(gimple *statement) {
    if (!is_gimple_call(statement) && !gimple_assign_single_p(statement)) return;
    tree callee = gimple_op(statement, 1);
    if (!callee || TREE_CODE(callee) != OBJ_TYPE_REF) return;
    bool hasArgument = is_gimple_call(statement) && gimple_call_num_args(statement) > 0;
    if (hasArgument && OBJ_TYPE_REF_OBJECT(callee) == gimple_call_arg(statement, 0)) return;
    gimple_set_op(statement, 1, OBJ_TYPE_REF_EXPR(callee));
    if (is_gimple_assign(statement)) gimple_assign_set_rhs_code(statement, TREE_CODE(OBJ_TYPE_REF_EXPR(callee)));
  }

  static void define(gimple *statement) {
    if (is_gimple_assign(statement) || is_gimple_call(statement)) gimple_set_lhs(statement, gimple_get_lhs(statement));
    gasm *assembly = dyn_cast<gasm *>(statement);
    for (unsigned at = 0; assembly && at < gimple_asm_noutputs(assembly); at++)
      if (tree output = TREE_VALUE(gimple_asm_output_op(assembly, at)); TREE_CODE(output) == SSA_NAME)
        SSA_NAME_DEF_STMT(output) = statement;
  }

  tree replacementOf(tree name) {
    auto found = replacements.find(SSA_NAME_VERSION(name));
    return found == replacements.end() ? values.name(SSA_NAME_VERSION(name)) : found->second;
  }

  // Inside a reference, a constant would have to be folded in. GCC's later passes see to that.
  void rename(tree &node, bool takesConstant) {
    if (!node) return;
    if (TREE_CODE(node) == SSA_NAME) {
      node = values.as(TREE_TYPE(node), replacementOf(node));
      if (!takesConstant) node = values.inRegister(node);
    } else if (TREE_CODE(node) == TREE_LIST) {
      rename(TREE_VALUE(node), true);
    } else if (TREE_CODE(node) == CONSTRUCTOR) {
      for (unsigned at = 0; at < CONSTRUCTOR_NELTS(node); at++) rename(CONSTRUCTOR_ELT(node, at)->value, false);
    } else if (EXPR_P(node) && !is_gimple_min_invariant(node)) {
      if (TREE_CODE(node) == MEM_REF || TREE_CODE(node) == TARGET_MEM_REF) weaken(node);
      for (int at = 0; at < TREE_OPERAND_LENGTH(node); at++) rename(TREE_OPERAND(node, at), false);
    }
  }

  void weaken(tree memory) {
    if (!keepsAliasSets) TREE_OPERAND(memory, 1) = fold_convert(ptr_type_node, TREE_OPERAND(memory, 1));
    if (!keepsRestrict) MR_DEPENDENCE_CLIQUE(memory) = MR_DEPENDENCE_BASE(memory) = 0;
  }

  // A debug statement may add no other, so optc gives it only names.
  void renameDebug(gimple *statement) {
    walk_tree_fn visit = [](tree *node, int *, void *self) {
      if (TREE_CODE(*node) == SSA_NAME) *node = static_cast<Statements *>(self)->replacementOf(*node);
      return NULL_TREE;
    };
    walk_tree(gimple_debug_bind_get_value_ptr(statement), visit, this, nullptr);
  }

  // The variable of a debug binding has no known value from here on.
  void reset() {
    if (!gimple_debug_bind_p(origin)) return;
    gimple *statement = duplicate();
    gimple_debug_bind_reset_value(statement);
    values.add(statement);
  }

  void assign(tree name, tree value) {
    value = values.as(TREE_TYPE(name), value);
    gimple *last = gimple_seq_last_stmt(values.sequence);
    bool isFresh = last && value == values.lastTemporary && gimple_get_lhs(last) == value;
    if (!isFresh || !types_compatible_p(TREE_TYPE(name), TREE_TYPE(value)))
      return values.addNew(gimple_build_assign(name, value));
    gimple_set_lhs(last, name);
    SSA_NAME_DEF_STMT(value) = nullptr;
  }

  void set() {
    tree name = values.name(words.number());
    values.lastTemporary = NULL_TREE;
    assign(name, values.value());
  }

  void store() {
    bool bypassesCache = words.number();
    tree target = values.place();
    gassign *statement = gimple_build_assign(target, passed(TREE_TYPE(target)));
    gimple_assign_set_nontemporal_move(statement, bypassesCache);
    values.addNew(statement);
  }

  void fill() {
    string kind = words.next();
    tree target = values.place(), type = TREE_TYPE(target);
    values.addNew(gimple_build_assign(target, kind == "zero" ? build_zero_cst(type) : endOfLife(type)));
  }

  // A call with the arguments of its origin's number and types keeps the origin's type and flags.
  gcall *callLikeOrigin(tree callee) {
    gcall *statement = as_a<gcall *>(duplicate());
    gimple_call_set_fn(statement, callee);
    gimple_call_set_return_slot_opt(statement, false);
    gimple_call_set_tail(statement, false);
    if (words.number() != gimple_call_num_args(statement)) throw Unsupported{"a change to this call"};
    for (unsigned at = 0; at < gimple_call_num_args(statement); at++)
      gimple_call_set_arg(statement, at, passed(TREE_TYPE(gimple_call_arg(statement, at))));
    return statement;
  }

  void call() {
    bool isLikeOrigin = words.number() && is_gimple_call(origin) && !gimple_call_internal_p(origin);
    tree callee = values.value();
    if (!isLikeOrigin && TREE_CODE(callee) != ADDR_EXPR) throw Unsupported{"a new call through a pointer"};
    gcall *statement =
        isLikeOrigin ? callLikeOrigin(values.as(TREE_TYPE(gimple_call_fn(origin)), callee)) : values.newCall(callee);
    tree type = isLikeOrigin && gimple_call_lhs(origin) ? TREE_TYPE(gimple_call_lhs(origin))
                                                        : gimple_call_return_type(statement);
    string destination = words.next();
    if (destination == "whole" && TREE_ADDRESSABLE(type)) throw Unsupported{"moving a C++ object"};
    tree result = destination == "-"       ? NULL_TREE
                  : destination == "whole" ? retyped(values.place(), type)
                                           : values.temporary(type);
    gimple_call_set_lhs(statement, result);
    if (isLikeOrigin) values.add(statement);
    else values.addNew(statement);
    if (destination[0] == '%') assign(values.name(atoi(destination.c_str() + 1)), result);
  }
};
