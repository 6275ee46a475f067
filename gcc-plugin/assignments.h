// Assignments: operations on registers, loads, stores and copies.
#pragma once

#include "expressions.h"

// GCC returns two integers from some operations as one complex value. The listing computes each half where it is read.
inline bool definesPair(gimple *statement) {
  if (!is_gimple_assign(statement) && !is_gimple_call(statement)) return false;
  tree result = gimple_get_lhs(statement);
  if (!result || TREE_CODE(result) != SSA_NAME || TREE_CODE(TREE_TYPE(result)) != COMPLEX_TYPE) return false;
  if (!INTEGRAL_TYPE_P(TREE_TYPE(TREE_TYPE(result)))) return false;
  imm_use_iterator uses;
  use_operand_p use;
  FOR_EACH_IMM_USE_FAST(use, uses, result) {
    gimple *user = USE_STMT(use);
    tree_code code = is_gimple_assign(user) ? gimple_assign_rhs_code(user) : ERROR_MARK;
    if (!is_gimple_debug(user) && code != REALPART_EXPR && code != IMAGPART_EXPR) return false;
  }
  if (is_gimple_assign(statement))
    return gimple_assign_rhs_code(statement) == COMPLEX_CST || gimple_assign_rhs_code(statement) == COMPLEX_EXPR;
  for (internal_fn known : {IFN_ADD_OVERFLOW, IFN_SUB_OVERFLOW, IFN_MUL_OVERFLOW, IFN_DIVMOD})
    if (gimple_call_internal_p(statement, known)) return true;
  return false;
}

class Assignments {
public:
  explicit Assignments(Expressions &out) : out(out) {}

  void print(gassign *statement) {
    tree target = gimple_assign_lhs(statement);
    tree source = gimple_assign_rhs1(statement);
    tree type = TREE_TYPE(target);
    bool inRegister = TREE_CODE(target) == SSA_NAME;
    string equals = gimple_has_volatile_ops(statement)            ? " ={v} "
                    : gimple_assign_nontemporal_move_p(statement) ? " ={nt} "
                                                                  : " = ";

    if (gimple_clobber_p(statement)) {
      if (inRegister) out.emit(out.operand(target) + " = " + out.operand(build_zero_cst(type)));
      else if (int_size_in_bytes(type) > 0)
        out.emit(out.reference(target) + (endsLife(source) ? " ={v} {CLOBBER(eol)}" : " ={v} {CLOBBER}"));
    } else if (inRegister || isScalar(type) || (isOpaque(type) && !initializer_zerop(source))) {
      string value = inRegister ? operation(statement) : out.operand(source);
      out.emit((inRegister ? out.operand(target) : out.reference(target)) + equals + value,
               gimple_vuse(statement) ? out.types.aliasTags.noteFor(inRegister ? source : target) : "");
    } else {
      string value = contents(source, type);
      out.emit(out.reference(target) + equals + value);
    }
  }

  // One side is enough to give the type.
  string comparison(tree_code code, tree a, tree b) {
    string left = isNumber(b) ? out.typedOperand(a) : out.operand(a);
    return left + " " + op_symbol_code(code) + " " + (isNumber(a) ? out.typedOperand(b) : out.operand(b));
  }

private:
  Expressions &out;

  string contents(tree source, tree type) {
    if (TREE_CODE(source) == STRING_CST && !isWideString(source)) return stringContents(source);
    if ((TREE_CODE(source) == CONSTRUCTOR || CONSTANT_CLASS_P(source)) && initializer_zerop(source)) return "{}";
    if (int_size_in_bytes(TREE_TYPE(source)) == int_size_in_bytes(type) || TREE_CODE(source) == WITH_SIZE_EXPR)
      return out.reference(source);
    return "MEM[(" + out.types.declarePointerTo(type) + ")" + out.compute(ptr_type_node, out.address(source)) + "]";
  }

  string operation(gassign *statement) {
    tree_code code = gimple_assign_rhs_code(statement);
    tree type = TREE_TYPE(gimple_assign_lhs(statement));
    tree a = gimple_assign_rhs1(statement);
    tree b = gimple_assign_rhs2(statement);
    if (gimple_assign_single_p(statement)) return single(a, type);
    if (TREE_CODE_CLASS(code) == tcc_comparison) return comparison(code, a, b);
    switch (code) {
    case NOP_EXPR:
    case CONVERT_EXPR:
    case FLOAT_EXPR:
    case FIX_TRUNC_EXPR:
      return out.cast(type) + out.typedOperand(a);
    case PAREN_EXPR:
      return out.operand(a);
    case NEGATE_EXPR:
    case BIT_NOT_EXPR:
      return op_symbol_code(code) + (out.isLiteral(a) ? out.compute(type, number(a)) : out.operand(a));
    case ABS_EXPR:
    case ABSU_EXPR:
      return (code == ABS_EXPR ? "ABS_EXPR <" : "ABSU_EXPR <") + out.typedOperand(a) + ">";
    case MIN_EXPR:
    case MAX_EXPR:
      if (SCALAR_FLOAT_TYPE_P(type)) return selection(comparison(code == MIN_EXPR ? LT_EXPR : GT_EXPR, a, b), a, b);
      return (code == MIN_EXPR ? "MIN_EXPR <" : "MAX_EXPR <") + join({out.operand(a), out.operand(b)}) + ">";
    case COND_EXPR:
      if (COMPARISON_CLASS_P(a)) return selection(comparison(a), b, gimple_assign_rhs3(statement));
      return out.typedOperand(a) + " ? " + out.operand(b) + " : " + out.operand(gimple_assign_rhs3(statement));
    case WIDEN_MULT_EXPR:
      return out.typedOperand(a) + " w* " + out.typedOperand(b);
    case PLUS_EXPR:
    case MINUS_EXPR:
    case MULT_EXPR:
    case MULT_HIGHPART_EXPR:
    case RDIV_EXPR:
    case TRUNC_DIV_EXPR:
    case EXACT_DIV_EXPR:
    case TRUNC_MOD_EXPR:
    case BIT_AND_EXPR:
    case BIT_IOR_EXPR:
    case BIT_XOR_EXPR:
    case POINTER_PLUS_EXPR:
    case POINTER_DIFF_EXPR:
    case LSHIFT_EXPR:
    case RSHIFT_EXPR:
    case LROTATE_EXPR:
    case RROTATE_EXPR:
      return infix(code, a, b);
    default:
      return treeCode(statement);
    }
  }

  string infix(tree_code code, tree a, tree b) {
    string left = out.operand(a);
    string right = code == POINTER_PLUS_EXPR && !isNumber(b) ? out.converted(b, sizetype) : out.operand(b);
    return left + " " + op_symbol_code(code) + " " + right;
  }

  // `VEC_PERM_EXPR <a, b, c>`, and so any code that has no spelling of its own.
  string treeCode(gassign *statement) {
    string name = get_tree_code_name(gimple_assign_rhs_code(statement));
    for (char &letter : name) letter = TOUPPER(letter);
    std::vector<string> operands;
    for (unsigned at = 1; at < gimple_num_ops(statement); at++) {
      tree operand = gimple_op(statement, at);
      bool isPosition = at == 3 && gimple_assign_rhs_code(statement) == BIT_INSERT_EXPR;
      if (!COMPARISON_CLASS_P(operand)) operands.push_back(isPosition ? decimal(operand) : out.typedOperand(operand));
      else operands.push_back(out.compute(TREE_TYPE(operand), comparison(operand)));
    }
    return name + " <" + join(operands) + ">";
  }

  string comparison(tree test) { return comparison(TREE_CODE(test), TREE_OPERAND(test, 0), TREE_OPERAND(test, 1)); }

  string selection(const string &comparison, tree ifTrue, tree ifFalse) {
    return out.compute(boolean_type_node, comparison) + " ? " + out.operand(ifTrue) + " : " + out.operand(ifFalse);
  }

  string single(tree source, tree type) {
    tree_code code = TREE_CODE(source);
    if (code == OBJ_TYPE_REF) return out.operand(OBJ_TYPE_REF_EXPR(source));
    if (code == ADDR_EXPR) return out.address(TREE_OPERAND(source, 0));
    if (isOpaque(type) && (CONSTANT_CLASS_P(source) || code == CONSTRUCTOR)) return out.built(source);
    if (code == SSA_NAME || isNumber(source)) return out.operand(source);
    tree inner = handled_component_p(source) ? TREE_OPERAND(source, 0) : NULL_TREE;
    if (!inner || !is_gimple_val(inner)) return out.reference(source);
    if (TREE_CODE(inner) == SSA_NAME && !out.comesBack() && definesPair(SSA_NAME_DEF_STMT(inner)))
      return half(SSA_NAME_DEF_STMT(inner), code == REALPART_EXPR);
    tree whole = TREE_TYPE(inner);
    if (code == REALPART_EXPR || code == IMAGPART_EXPR)
      return (code == REALPART_EXPR ? "REALPART_EXPR <" : "IMAGPART_EXPR <") + out.operand(inner) + ">";
    if (code == BIT_FIELD_REF && isOpaque(whole)) {
      string vector = out.operand(inner);
      return "BIT_FIELD_REF <" + join({vector, decimal(TREE_OPERAND(source, 1)), decimal(TREE_OPERAND(source, 2))}) +
             ">";
    }
    bool keepsBits =
        isScalar(type) && isScalar(whole) ? TYPE_PRECISION(type) == TYPE_PRECISION(whole) : fitsRegister(whole);
    if (code == VIEW_CONVERT_EXPR && keepsBits)
      return "VIEW_CONVERT_EXPR<" + out.types.declare(type) + ">(" + out.typedOperand(inner) + ")";
    return out.reference(source);
  }

  string half(gimple *pair, bool first) {
    if (is_gimple_assign(pair)) {
      tree value = gimple_assign_rhs1(pair);
      if (TREE_CODE(value) == COMPLEX_CST) return number(first ? TREE_REALPART(value) : TREE_IMAGPART(value));
      return out.operand(first ? value : gimple_assign_rhs2(pair));
    }
    string a = out.typedOperand(gimple_call_arg(pair, 0));
    string b = out.typedOperand(gimple_call_arg(pair, 1));
    if (gimple_call_internal_p(pair, IFN_DIVMOD)) return a + (first ? " / " : " % ") + b;
    string name = internal_fn_name(gimple_call_internal_fn(pair));
    return (first ? "REALPART_EXPR <." : "IMAGPART_EXPR <.") + name + " (" + a + ", " + b + ")>";
  }
};
