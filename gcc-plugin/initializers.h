// The initial values of variables with static storage.
#pragma once

#include "labels.h"
#include "literals.h"

// The bytes of a constant of an opaque type.
inline string imageOf(tree value, tree type) {
  if (TREE_CODE(value) == CONSTRUCTOR && TREE_CONSTANT(value)) value = fold(value);
  string bytes(int_size_in_bytes(type), '\0');
  if (native_encode_expr(value, (unsigned char *)bytes.data(), bytes.size()) == 0)
    throw Unsupported{describeType(type)};
  return bytes;
}

class Initializers {
public:
  // `objectName` declares a variable, function or string literal, and spells it.
  Initializers(Types &types, LabelNumbers &labels, std::function<string(tree)> objectName)
      : types(types), labels(labels), objectName(objectName) {}

  string spell(tree value, tree type) {
    if (TREE_CODE(value) == COMPOUND_LITERAL_EXPR) return spell(DECL_INITIAL(COMPOUND_LITERAL_EXPR_DECL(value)), type);
    if (AGGREGATE_TYPE_P(type)) STRIP_NOPS(value);
    if (AGGREGATE_TYPE_P(type) && TYPE_REVERSE_STORAGE_ORDER(type)) throw Unsupported{"scalar_storage_order"};
    if (TREE_CODE(value) == STRING_CST) return isWideString(value) ? wideString(value) : stringContents(value);
    if (TREE_CODE(value) == CONSTRUCTOR && TREE_CODE(type) == ARRAY_TYPE) return elements(value, type);
    if (TREE_CODE(value) == CONSTRUCTOR && RECORD_OR_UNION_TYPE_P(type)) return members(value, type);
    if (!isScalar(type)) {
      string bytes = imageOf(value, type);
      return quote(bytes.substr(0, bytes.find_last_not_of('\0') + 1));
    }
    if (tree folded = fold(labels.substitute(value)); isNumber(folded)) return number(fold_convert(type, folded));
    if (isPointer(type)) return address(value, 0);
    if (TYPE_PRECISION(type) != POINTER_SIZE) throw Unsupported{"an initializer that only the linker can compute"};
    return "(" + types.declare(type) + ") " + address(value, 0);
  }

private:
  Types &types;
  LabelNumbers &labels;
  std::function<string(tree)> objectName;

  static string braces(const std::vector<string> &items) { return items.empty() ? "{}" : "{ " + join(items) + " }"; }

  string wideString(tree literal) {
    tree element = TREE_TYPE(TREE_TYPE(literal));
    size_t size = int_size_in_bytes(element);
    string bytes = stringBytes(literal);
    std::vector<string> items;
    for (size_t at = 0; at + size <= bytes.size(); at += size)
      items.push_back(number(native_interpret_expr(element, (const unsigned char *)&bytes[at], size)));
    return braces(items);
  }

  string elements(tree constructor, tree type) {
    std::vector<string> items;
    HOST_WIDE_INT position = 0, expected = 0;
    for (unsigned at = 0; at < CONSTRUCTOR_NELTS(constructor); at++) {
      auto [index, value] = *CONSTRUCTOR_ELT(constructor, at);
      bool isRange = index && TREE_CODE(index) == RANGE_EXPR;
      if (index) position = tree_to_shwi(isRange ? TREE_OPERAND(index, 0) : index);
      auto add = [&](tree element) {
        string designator = position == expected ? "" : "[" + to_string(position) + "] = ";
        items.push_back(designator + spell(element, TREE_TYPE(type)));
        expected = ++position;
      };
      string bytes = rawBytes(value);
      for (unsigned char byte : bytes) add(build_int_cst(TREE_TYPE(type), byte));
      if (!bytes.empty()) continue;
      for (HOST_WIDE_INT last = isRange ? tree_to_shwi(TREE_OPERAND(index, 1)) : position; position <= last;)
        add(value);
    }
    return braces(items);
  }

  string members(tree constructor, tree type) {
    std::vector<string> items;
    tree expected = TYPE_FIELDS(type);
    for (unsigned at = 0; at < CONSTRUCTOR_NELTS(constructor); at++) {
      auto [field, value] = *CONSTRUCTOR_ELT(constructor, at);
      // The records that GCC fills for a sanitizer list their members without naming them.
      if (!field) field = expected;
      if (isPadding(field)) continue;
      items.push_back((field == expected ? "" : "." + types.fieldName(field) + " = ") + spell(value, TREE_TYPE(field)));
      expected = DECL_CHAIN(field);
    }
    return braces(items);
  }

  // Spells `value + offset`, where the offset is in bytes.
  string address(tree value, HOST_WIDE_INT offset) {
    tree_code code = TREE_CODE(value);
    if (CONVERT_EXPR_CODE_P(code) || code == NON_LVALUE_EXPR || code == VIEW_CONVERT_EXPR)
      return address(TREE_OPERAND(value, 0), offset);
    if (code == POINTER_PLUS_EXPR || code == PLUS_EXPR || code == MINUS_EXPR) {
      tree step = fold(TREE_OPERAND(value, 1));
      if (TREE_CODE(step) == INTEGER_CST)
        return address(TREE_OPERAND(value, 0), offset + (code == MINUS_EXPR ? -1 : 1) * int_cst_value(step));
      if (code == MINUS_EXPR) address(step, 0);
    }
    if (code != ADDR_EXPR) throw Unsupported{"an initializer that only the linker can compute"};

    tree reference = TREE_OPERAND(value, 0);
    if (string path = offset == 0 ? plainPath(reference) : ""; !path.empty())
      return (path.back() == '"' || TREE_CODE(reference) == FUNCTION_DECL ? "" : "&") + path;
    poly_int64 inner = 0;
    tree base = get_addr_base_and_unit_offset(reference, &inner);
    if (!base) throw Unsupported{"an initializer that only the linker can compute"};
    offset += inner.to_constant();
    if (TREE_CODE(base) == INDIRECT_REF) return address(TREE_OPERAND(base, 0), offset);
    if (TREE_CODE(base) == MEM_REF)
      return address(TREE_OPERAND(base, 0), offset + int_cst_value(TREE_OPERAND(base, 1)));
    string object = objectName(base);
    return "&MEM[(char *)" + (object.back() == '"' ? object : "&" + object) + " + " + to_string(offset) + "B]";
  }

  // `a[3].f`, or an empty string for a reference that goes through a pointer or a conversion.
  string plainPath(tree reference) {
    tree_code code = TREE_CODE(reference);
    if (DECL_P(reference) || code == STRING_CST || code == COMPOUND_LITERAL_EXPR) return objectName(reference);
    if (code != COMPONENT_REF && (code != ARRAY_REF || TREE_CODE(TREE_OPERAND(reference, 1)) != INTEGER_CST)) return "";
    string outer = plainPath(TREE_OPERAND(reference, 0));
    if (outer.empty()) return "";
    tree selector = TREE_OPERAND(reference, 1);
    return outer + (code == ARRAY_REF ? "[" + decimal(selector) + "]" : "." + types.fieldName(selector));
  }
};
