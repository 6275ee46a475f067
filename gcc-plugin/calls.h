// Calls, and GCC's internal functions.
#pragma once

#include "expressions.h"

class Calls {
public:
  explicit Calls(Expressions &out) : out(out) {}

  void print(gcall *call) {
    if (gimple_call_chain(call)) throw Unsupported{"nested function"};
    if (out.comesBack() && isReadOtherwise(call)) return printUnread(call);
    if (gimple_call_internal_p(call)) return printInternal(call);
    tree decl = gimple_call_fndecl(call);
    if (decl) checkBuiltin(decl);
    // As an ordinary call, it could overflow the stack.
    if (gimple_call_must_tail_p(call) && !out.comesBack()) throw Unsupported{"musttail"};
    if (decl && !out.comesBack() && isUnwritable(decl)) return printAsInstruction(call, sourceName(decl));
    if (gimple_call_va_arg_pack_p(call)) throw Unsupported{"__builtin_va_arg_pack"};
    if (decl && !out.comesBack() &&
        (sourceName(decl) == "__builtin_object_size" || sourceName(decl) == "__builtin_dynamic_object_size"))
      return printObjectSize(call);
    checkCallingConvention(gimple_call_fntype(call));

    Signature signature = calledAt(call);
    std::vector<string> arguments;
    for (unsigned at = 0; at < gimple_call_num_args(call); at++) {
      tree argument = gimple_call_arg(call, at);
      bool declared = at < signature.parameters.size() && isScalar(TREE_TYPE(argument));
      if (at >= signature.parameters.size() && signature.variadic && !isTypeGeneric(call) && !out.comesBack())
        checkVariadic(TREE_TYPE(argument));
      arguments.push_back(declared ? narrowed(argument, signature.parameters[at]) : out.value(argument));
    }
    tree pointer = calleeOf(call);
    string callee = out.callee(call);
    if (!hasSignature(pointer, signature)) callee = "((" + signature.declare(out.types, "(*)") + ") " + callee + ")";
    out.deliver(gimple_call_lhs(call), callee + " (" + join(arguments) + ")");
  }

private:
  Expressions &out;

  // Whether the listing has this call as something else, or gives it a meaning where GCC gives it none.
  static bool isReadOtherwise(gcall *call) {
    tree result = gimple_call_lhs(call);
    if (!gimple_call_internal_p(call) && !gimple_call_builtin_p(call, BUILT_IN_NORMAL)) return false;
    if (gimple_call_internal_p(call, IFN_VA_ARG)) return false;
    if (result && TREE_CODE(TREE_TYPE(result)) == COMPLEX_TYPE) return true;
    string name = nameOf(call);
    for (const char *start : {"CLZ", "CTZ", "VCOND", "ASSUME", "BUILTIN_EXPECT", "ACCESS_WITH_SIZE"})
      if (startsWith(name, start)) return true;
    return false;
  }

  static string nameOf(gcall *call) {
    if (gimple_call_internal_p(call)) return internal_fn_name(gimple_call_internal_fn(call));
    string name = sourceName(gimple_call_fndecl(call));
    if (startsWith(name, "__builtin_")) name.erase(0, strlen("__builtin_"));
    for (char &letter : name) letter = TOUPPER(letter);
    return name;
  }

  // Under a name that optc does not know, the call is foreign, and comes back as it is.
  void printUnread(gcall *call) {
    bool computes = !gimple_vuse(call) && !gimple_has_side_effects(call) && !gimple_call_internal_p(call, IFN_DIVMOD);
    std::vector<string> arguments;
    for (unsigned at = 0; at < gimple_call_num_args(call); at++)
      arguments.push_back(out.value(gimple_call_arg(call, at)));
    out.deliver(gimple_call_lhs(call), (computes ? ".CONST_" : ".GCC_") + nameOf(call) + " (" + join(arguments) + ")");
  }

  // GCC ends the name of a builtin with a space to keep programs from calling it.
  static bool isUnwritable(tree decl) {
    return fndecl_built_in_p(decl, BUILT_IN_MD) && sourceName(decl).find(' ') != string::npos;
  }

  // On x86, `+=` on an atomic float saves and restores the state of the x87 unit with these.
  void printAsInstruction(gcall *call, const string &builtin) {
    auto is = [&](const string &instruction) { return builtin == "__builtin_ia32_" + instruction + " "; };
    auto emit = [&](const string &text, const string &output, const string &input) {
      out.emit("__asm__ __volatile__(" + quote(text) + " : " + output + " : " + input + " : \"memory\")");
    };
    tree result = gimple_call_lhs(call);
    if (is("fnclex")) emit("fnclex", "", "");
    else if (is("fnstsw") && result) emit("fnstsw %0", "\"=a\" " + out.reference(result), "");
    else if (is("fnstenv") || is("fldenv"))
      emit(is("fldenv") ? "fldenv %a0" : "fnstenv %a0", "", "\"r\" " + out.typedOperand(gimple_call_arg(call, 0)));
    else if (!is("fnstsw")) throw Unsupported{builtin.substr(0, builtin.find(' '))};
  }

  // In a listing these are types that C would promote or extend, which it does not do to them.
  static void checkVariadic(tree type) {
    if (SCALAR_FLOAT_TYPE_P(type) && TYPE_PRECISION(type) == 32) throw Unsupported{"_Float32 as a variadic argument"};
    if (isBitInt(type) && isScalar(type)) throw Unsupported{"_BitInt as a variadic argument"};
  }

  static bool isTypeGeneric(gcall *call) {
    return lookup_attribute("type generic", TYPE_ATTRIBUTES(gimple_call_fntype(call)));
  }

  // Passes respell addresses freely, so the size of a member must be found now. Later only the whole object counts.
  void printObjectSize(gcall *call) {
    tree result = gimple_call_lhs(call);
    if (!result) return;
    tree decl = gimple_call_fndecl(call);
    tree pointer = gimple_call_arg(call, 0);
    tree kind = gimple_call_arg(call, 1);
    tree address = pointer;
    while (TREE_CODE(address) == SSA_NAME && gimple_assign_single_p(SSA_NAME_DEF_STMT(address)))
      address = gimple_assign_rhs1(SSA_NAME_DEF_STMT(address));
    tree fixed = builtin_decl_explicit(BUILT_IN_OBJECT_SIZE);
    tree size = TREE_CODE(address) == ADDR_EXPR ? fold(build_call_expr(fixed, 2, address, kind)) : NULL_TREE;
    if (size) STRIP_NOPS(size);
    if (tree_to_shwi(kind) == 3 && !(size && isNumber(size))) size = size_zero_node;
    if (size && isNumber(size)) return out.deliver(result, number(size));
    out.deliver(result,
                sourceName(decl) + " (" + out.typedOperand(pointer) + ", " + to_string(tree_to_shwi(kind) & 2) + ")");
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
    if (definition && !out.comesBack() && gimple_assign_cast_p(definition) &&
        compatible(TREE_TYPE(gimple_assign_rhs1(definition)), type))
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
      if (!FUNC_OR_METHOD_TYPE_P(pointee) || Signature(pointee).declare(out.types, "") != wanted) return false;
    }
    return true;
  }

  // The last argument is the number of a comparison, which differs from one GCC to the next.
  void printVectorChoice(gcall *call) {
    auto argument = [&](unsigned at) { return out.operand(gimple_call_arg(call, at)); };
    string symbol = op_symbol_code(tree_code(tree_to_shwi(gimple_call_arg(call, 4))));
    tree maskType = truth_type_for(TREE_TYPE(gimple_call_arg(call, 0)));
    string left = argument(0), mask = out.compute(maskType, left + " " + symbol + " " + argument(1));
    out.deliver(gimple_call_lhs(call), "VEC_COND_EXPR <" + join({mask, argument(2), argument(3)}) + ">");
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
      if (result) out.deliver(result, next);
      else out.compute(type, next);
    } else if (name == "ASSUME" || (!result && !gimple_has_side_effects(call))) {
      return;
    } else if (name == "VCOND" || name == "VCONDU" || name == "VCONDEQ") {
      printVectorChoice(call);
    } else if (name == "BUILTIN_EXPECT" || name == "ACCESS_WITH_SIZE") {
      if (result) out.deliver(result, out.operand(first));
    } else {
      std::vector<string> arguments;
      for (unsigned at = 0; at < gimple_call_num_args(call); at++)
        arguments.push_back(out.value(gimple_call_arg(call, at)));
      if ((function == IFN_CLZ || function == IFN_CTZ) && arguments.size() == 1 && isScalar(TREE_TYPE(first))) {
        int atZero = countAtZero(function, TREE_TYPE(first));
        if (atZero != int(TYPE_PRECISION(TREE_TYPE(first)))) arguments.push_back(to_string(atZero));
      }
      bool isMath = result && SCALAR_FLOAT_TYPE_P(TREE_TYPE(result));
      tree library =
          isMath && !out.comesBack() ? mathfn_built_in(TREE_TYPE(result), as_combined_fn(function)) : NULL_TREE;
      out.deliver(result, (library ? out.address(library) : "." + name) + " (" + join(arguments) + ")");
    }
  }
};
