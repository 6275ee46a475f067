// Calls, GCC's internal functions, and the empty `asm` statements that serve as barriers.
#pragma once

#include "expressions.h"

class Calls {
public:
  explicit Calls(Expressions &out) : out(out) {}

  void print(gcall *call) {
    if (gimple_call_chain(call)) throw Unsupported{"nested function"};
    if (gimple_call_internal_p(call)) return printInternal(call);
    tree decl = gimple_call_fndecl(call);
    if (decl) checkBuiltin(decl);
    checkCallingConvention(gimple_call_fntype(call));

    Signature signature = calledAt(call);
    std::vector<string> arguments;
    for (unsigned at = 0; at < gimple_call_num_args(call); at++) {
      tree argument = gimple_call_arg(call, at);
      bool declared = at < signature.parameters.size() && isScalar(TREE_TYPE(argument));
      if (!declared && signature.variadic) checkVariadic(TREE_TYPE(argument));
      arguments.push_back(declared ? narrowed(argument, signature.parameters[at]) : out.value(argument));
    }
    tree pointer = gimple_call_fn(call);
    string callee = out.callee(call);
    if (!hasSignature(pointer, signature)) callee = "((" + signature.declare(out.types, "(*)") + ") " + callee + ")";
    deliver(gimple_call_lhs(call), callee + " (" + join(arguments) + ")");
  }

  void print(gasm *statement) {
    string text = gimple_asm_string(statement);
    if (gimple_asm_nlabels(statement) > 0 || text.find_first_not_of(" \t\n") != string::npos) throw Unsupported{"asm"};
    // An input that names an output by number gives it its value. Any other input is only seen.
    std::vector<tree> tied(gimple_asm_noutputs(statement));
    for (unsigned at = 0; at < gimple_asm_ninputs(statement); at++) {
      tree input = gimple_asm_input_op(statement, at);
      const char *constraint = TREE_STRING_POINTER(TREE_VALUE(TREE_PURPOSE(input)));
      if (ISDIGIT(constraint[0])) tied[atoi(constraint)] = TREE_VALUE(input);
      else expose(TREE_VALUE(input));
    }
    std::vector<string> values;
    for (unsigned at = 0; at < tied.size(); at++)
      values.push_back(tied[at] ? passedOn(tied[at], TREE_TYPE(TREE_VALUE(gimple_asm_output_op(statement, at)))) : "");
    bool hidesValue = false;
    for (unsigned at = 0; at < tied.size(); at++) {
      tree output = TREE_VALUE(gimple_asm_output_op(statement, at));
      tree type = TREE_TYPE(output);
      if (VAR_P(output) && DECL_HARD_REGISTER(output)) throw Unsupported{"asm that writes a named register"};
      if (tied[at] && !operand_equal_p(tied[at], output) && values[at].empty()) throw Unsupported{"asm"};
      if (TREE_CODE(output) == SSA_NAME || !values[at].empty()) {
        if (!isScalar(type)) throw Unsupported{describeType(type)};
        deliver(output, ".OPAQUE (" + (tied[at] ? values[at] : out.typedOperand(build_zero_cst(type))) + ")");
        hidesValue = true;
      } else expose(output);
    }
    if (!hidesValue) out.emit("__asm__ __volatile__(\"\" :  :  : \"memory\")");
  }

private:
  Expressions &out;

  // The value that an input leaves in the register of an output, or an empty string if that is no plain conversion.
  string passedOn(tree input, tree type) {
    tree from = TREE_TYPE(input);
    bool converts =
        isScalar(from) && isScalar(type) && (compatible(from, type) || (!FLOAT_TYPE_P(from) && !FLOAT_TYPE_P(type)));
    return converts ? out.converted(input, type) : "";
  }

  void expose(tree value) {
    if (is_gimple_val(value)) out.compute(TREE_TYPE(value), ".OPAQUE (" + out.typedOperand(value) + ")");
    else out.compute(ptr_type_node, ".OPAQUE (" + out.compute(ptr_type_node, out.address(value)) + ")");
  }

  void deliver(tree result, const string &call) {
    if (!result) return out.emit(call);
    tree type = TREE_TYPE(result);
    if (!isScalar(type) && !TREE_THIS_VOLATILE(result)) return out.emit(out.reference(result) + " = " + call);
    if (TREE_CODE(result) == SSA_NAME) return out.emit(out.operand(result) + " = " + call);
    string value = out.compute(type, call);
    out.emit(out.reference(result) + (TREE_THIS_VOLATILE(result) ? " ={v} " : " = ") + value);
  }

  // `_Float32` is `float` in a listing, but unlike `float` it is not promoted.
  static void checkVariadic(tree type) {
    if (SCALAR_FLOAT_TYPE_P(type) && TYPE_PRECISION(type) == 32) throw Unsupported{"_Float32 as a variadic argument"};
  }

  // These reach into the frame of the function that calls them.
  static void checkBuiltin(tree decl) {
    if (!fndecl_built_in_p(decl, BUILT_IN_NORMAL)) return;
    switch (DECL_FUNCTION_CODE(decl)) {
    case BUILT_IN_INIT_TRAMPOLINE:
    case BUILT_IN_ADJUST_TRAMPOLINE:
    case BUILT_IN_NONLOCAL_GOTO:
    case BUILT_IN_DWARF_CFA:
      throw Unsupported{"nested function"};
    case BUILT_IN_SETJMP_SETUP:
    case BUILT_IN_SETJMP_RECEIVER:
      throw Unsupported{"__builtin_setjmp"};
    case BUILT_IN_LONGJMP:
    case BUILT_IN_APPLY:
    case BUILT_IN_APPLY_ARGS:
    case BUILT_IN_RETURN:
    case BUILT_IN_RETURN_ADDRESS:
    case BUILT_IN_FRAME_ADDRESS:
    case BUILT_IN_EH_RETURN:
    case BUILT_IN_VA_ARG_PACK:
    case BUILT_IN_VA_ARG_PACK_LEN:
      throw Unsupported{sourceName(decl)};
    default:
      break;
    }
  }

  // Some targets have the caller widen a `char` or `short` argument, although the prototype is there.
  static bool accepts(tree parameter, tree argument) {
    if (compatible(parameter, argument)) return true;
    return INTEGRAL_TYPE_P(parameter) && INTEGRAL_TYPE_P(argument) &&
           TYPE_PRECISION(parameter) < TYPE_PRECISION(argument) &&
           TYPE_PRECISION(argument) == TYPE_PRECISION(integer_type_node);
  }

  string narrowed(tree argument, tree type) {
    if (compatible(TREE_TYPE(argument), type)) return out.typedOperand(argument);
    gimple *definition = TREE_CODE(argument) == SSA_NAME ? SSA_NAME_DEF_STMT(argument) : nullptr;
    if (definition && gimple_assign_cast_p(definition) && compatible(TREE_TYPE(gimple_assign_rhs1(definition)), type))
      return out.typedOperand(gimple_assign_rhs1(definition));
    return out.converted(argument, type);
  }

  static bool fits(const Signature &signature, gcall *call) {
    size_t count = gimple_call_num_args(call);
    tree result = gimple_call_lhs(call);
    if (result && !compatible(TREE_TYPE(result), signature.result)) return false;
    if (!signature.prototyped) return true;
    if (signature.variadic ? count < signature.parameters.size() : count != signature.parameters.size()) return false;
    for (size_t at = 0; at < signature.parameters.size(); at++)
      if (!accepts(signature.parameters[at], TREE_TYPE(gimple_call_arg(call, at)))) return false;
    return true;
  }

  // The callee's own type if the call suits it, else the type of the call, else the types of the arguments.
  static Signature calledAt(gcall *call) {
    if (tree decl = gimple_call_fndecl(call))
      if (Signature own = Signature::of(Symbols::resolve(decl)); fits(own, call)) return own;
    Signature signature(gimple_call_fntype(call));
    if (fits(signature, call)) return signature;
    if (tree result = gimple_call_lhs(call)) signature.result = TREE_TYPE(result);
    signature.parameters.clear();
    signature.prototyped = signature.variadic = false;
    return signature;
  }

  bool hasSignature(tree pointer, const Signature &signature) {
    string wanted = signature.declare(out.types, "");
    if (tree decl = gimple_call_addr_fndecl(pointer))
      return Signature::of(Symbols::resolve(decl)).declare(out.types, "") == wanted;
    if (TREE_CODE(pointer) != SSA_NAME) return false;
    for (tree declared : {pointer, SSA_NAME_VAR(pointer) ? SSA_NAME_VAR(pointer) : pointer}) {
      tree pointee = TREE_TYPE(TREE_TYPE(declared));
      if (TREE_CODE(pointee) != FUNCTION_TYPE || Signature(pointee).declare(out.types, "") != wanted) return false;
    }
    return true;
  }

  void printInternal(gcall *call) {
    internal_fn function = gimple_call_internal_fn(call);
    string name = internal_fn_name(function);
    tree result = gimple_call_lhs(call);
    tree first = gimple_call_num_args(call) > 0 ? gimple_call_arg(call, 0) : NULL_TREE;
    if (function == IFN_VA_ARG) {
      // An argument that is only skipped still needs a type.
      tree type = TREE_TYPE(TREE_TYPE(gimple_call_arg(call, 1)));
      if (hasVariableSize(type)) throw Unsupported{"variable-size object passed by value"};
      checkVariadic(type);
      string next = ".VA_ARG (" + out.operand(first) + ")";
      if (result) deliver(result, next);
      else out.compute(type, next);
    } else if (!result && !gimple_has_side_effects(call)) {
      return;
    } else if (function == IFN_POPCOUNT || function == IFN_CLZ || function == IFN_CTZ) {
      deliver(result, "." + name + " (" + out.typedOperand(first) + ")");
    } else if (function == IFN_XORSIGN) {
      deliver(result, ".XORSIGN (" + out.typedOperand(first) + ", " + out.typedOperand(gimple_call_arg(call, 1)) + ")");
    } else if (function == IFN_BUILTIN_EXPECT) {
      deliver(result, out.operand(first));
    } else if (tree decl = result ? mathfn_built_in(TREE_TYPE(result), as_combined_fn(function)) : NULL_TREE) {
      std::vector<string> arguments;
      for (unsigned at = 0; at < gimple_call_num_args(call); at++)
        arguments.push_back(out.value(gimple_call_arg(call, at)));
      deliver(result, out.address(decl) + " (" + join(arguments) + ")");
    } else {
      throw Unsupported{result && VECTOR_TYPE_P(TREE_TYPE(result)) ? "vector" : "." + name};
    }
  }
};
