// Spells types as C declarators, and defines each record that is needed whole. Typedefs and enums are seen through.
#pragma once

#include "listing.h"
#include "names.h"
#include "tags.h"

// C23's `nullptr_t` is a pointer in all but name.
inline bool isPointer(tree type) { return POINTER_TYPE_P(type) || TREE_CODE(type) == NULLPTR_TYPE; }

// Whether the IR computes with the type.
inline bool isScalar(tree type) {
  if (isBitInt(type)) return TYPE_PRECISION(type) <= 2 * POINTER_SIZE;
  if (INTEGRAL_TYPE_P(type) || isPointer(type)) return true;
  if (TREE_CODE(type) != REAL_TYPE || DECIMAL_FLOAT_TYPE_P(type)) return false;
  return TYPE_PRECISION(type) == 32 || TYPE_PRECISION(type) == 64;
}

inline bool hasVariableSize(tree type) { return TYPE_SIZE(type) && TREE_CODE(TYPE_SIZE(type)) != INTEGER_CST; }

// Names the reason why a type is not scalar.
inline string describeType(tree type) {
  if (TREE_CODE(type) == COMPLEX_TYPE) return "complex";
  if (VECTOR_TYPE_P(type)) return "vector";
  if (isBitInt(type))
    return (TYPE_UNSIGNED(type) ? "unsigned _BitInt(" : "_BitInt(") + to_string(TYPE_PRECISION(type)) + ")";
  if (DECIMAL_FLOAT_TYPE_P(type)) return "_Decimal" + to_string(TYPE_PRECISION(type));
  if (TREE_CODE(type) == REAL_TYPE && TYPE_MODE(type) == TYPE_MODE(long_double_type_node)) return "long double";
  if (TREE_CODE(type) == REAL_TYPE && strcmp(GET_MODE_NAME(TYPE_MODE(type)), "BF") == 0) return "__bf16";
  if (TREE_CODE(type) == REAL_TYPE) return "_Float" + to_string(TYPE_PRECISION(type));
  return AGGREGATE_TYPE_P(type) ? "aggregate in a register" : get_tree_code_name(TREE_CODE(type));
}

// Whether the listing can name a type that it cannot compute with.
inline bool isOpaque(tree type) {
  if (VECTOR_TYPE_P(type) && (!TYPE_VECTOR_SUBPARTS(type).is_constant() || isPointer(TREE_TYPE(type)))) return false;
  if (VECTOR_TYPE_P(type) || TREE_CODE(type) == COMPLEX_TYPE)
    return isScalar(TREE_TYPE(type)) || isOpaque(TREE_TYPE(type));
  return (TREE_CODE(type) == REAL_TYPE || isBitInt(type)) && !isScalar(type);
}

inline bool fitsRegister(tree type) { return isScalar(type) || isOpaque(type); }

// Whether `char` is signed in the ABI, whatever `-funsigned-char` says.
inline bool abiCharIsSigned() { return DEFAULT_SIGNED_CHAR; }

// The members of a C++ class include its functions and types.
inline tree fieldFrom(tree member) {
  while (member && TREE_CODE(member) != FIELD_DECL) member = DECL_CHAIN(member);
  return member;
}

inline tree nextField(tree field) { return fieldFrom(DECL_CHAIN(field)); }

// The one tree that stands for a record and all its variants.
inline tree recordOf(tree type) {
  tree first = fieldFrom(TYPE_FIELDS(type));
  return TYPE_MAIN_VARIANT(first ? DECL_CONTEXT(first) : type);
}

#if defined(GCC_AARCH64_H) || defined(GCC_RISCV_H)
constexpr unsigned largestVectorAlignment = 16;
#else
constexpr unsigned largestVectorAlignment = 1 << 28;
#endif

// AAPCS64 picks the registers for a record by the alignment of its members, and not by its own.
#if defined(GCC_AARCH64_H)
constexpr bool passesByMemberAlignment = true;
#else
constexpr bool passesByMemberAlignment = false;
#endif

// The alignment in bytes that the reader gives a type.
inline unsigned naturalAlignment(tree type) {
  while (TREE_CODE(type) == ARRAY_TYPE) type = TREE_TYPE(type);
  if (RECORD_OR_UNION_TYPE_P(type)) return TYPE_ALIGN_UNIT(recordOf(type));
  if (VECTOR_TYPE_P(type) && isOpaque(type))
    return std::min<HOST_WIDE_INT>(int_size_in_bytes(type), largestVectorAlignment);
  if (TREE_CODE(type) == COMPLEX_TYPE) return naturalAlignment(TREE_TYPE(type));
  if (isOpaque(type)) return min_align_of_type(TYPE_MAIN_VARIANT(type));
  if (!isScalar(type)) return 1;
  return std::min<unsigned>(int_size_in_bytes(type), POINTER_SIZE == 32 ? 4 : 16);
}

inline bool isPadding(tree field) { return DECL_BIT_FIELD_TYPE(field) && !DECL_NAME(field); }

// An empty C++ base, or one whose padding holds later members. The listing leaves it out, and reaches it by its offset.
inline bool sharesStorage(tree field) {
  tree type = TREE_TYPE(field);
  return RECORD_OR_UNION_TYPE_P(type) && DECL_SIZE(field) && !tree_int_cst_equal(DECL_SIZE(field), TYPE_SIZE(type));
}

// Where a run of bit-fields ends, if the listing has no member to show that. In C++ the bytes after it may be another
// thread's: those of a member that is left out, or of a derived class. Otherwise 0.
inline HOST_WIDE_INT unmarkedEndOfRun(tree field) {
  tree record = DECL_CONTEXT(field), next = nextField(field);
  if (!DECL_BIT_FIELD_TYPE(field) || TREE_CODE(record) != RECORD_TYPE || (next && !sharesStorage(next))) return 0;
  tree run = DECL_BIT_FIELD_REPRESENTATIVE(field);
  if (!run) return 0;
  HOST_WIDE_INT end = int_bit_position(run) + tree_to_shwi(DECL_SIZE(run));
  return end < int_size_in_bytes(record) * BITS_PER_UNIT ? end : 0;
}

// Whether a value of one type may stand for the other in a listing.
inline bool compatible(tree a, tree b) {
  if (isPointer(a) || isPointer(b)) return isPointer(a) && isPointer(b);
  if (INTEGRAL_TYPE_P(a) && INTEGRAL_TYPE_P(b))
    return TYPE_PRECISION(a) == TYPE_PRECISION(b) && TYPE_UNSIGNED(a) == TYPE_UNSIGNED(b);
  if (TREE_CODE(a) != TREE_CODE(b)) return false;
  if (RECORD_OR_UNION_TYPE_P(a)) return recordOf(a) == recordOf(b);
  if (TREE_CODE(a) == ARRAY_TYPE || VECTOR_TYPE_P(a) || TREE_CODE(a) == COMPLEX_TYPE)
    return int_size_in_bytes(a) == int_size_in_bytes(b) && compatible(TREE_TYPE(a), TREE_TYPE(b));
  return TREE_CODE(a) == REAL_TYPE ? TYPE_MODE(a) == TYPE_MODE(b) : types_compatible_p(a, b);
}

class Types {
public:
  Tags aliasTags;
  // Whether a record may get members that only say where a run of bit-fields ends.
  bool endsRuns = false;

  explicit Types(Listing &listing) : listing(listing) {}

  // `int (*name)[3]`, or the type alone for an empty name. `qualifiers` are those of the thing declared.
  string declare(tree type, const string &name = "", int qualifiers = 0) { return spell(type, name, qualifiers, true); }

  string declarePointerTo(tree type, const string &name = "") { return spell(type, pointerTo(type, name), 0, true); }

  // Makes sure that the listing defines the records that an object of the type is made of.
  void require(tree type) {
    while (TREE_CODE(type) == ARRAY_TYPE) type = TREE_TYPE(type);
    if (RECORD_OR_UNION_TYPE_P(type)) recordName(type, true);
  }

  // Anonymous members get a name, so that references can select them.
  string fieldName(tree field) {
    string name = sourceName(field);
    if (isPadding(field) || (name == readableName(name) && !isReserved(name))) return name;
    NameScope siblings;
    tree first = fieldFrom(TYPE_FIELDS(DECL_CONTEXT(field)));
    for (tree other = first; other; other = nextField(other)) siblings.reserve(sourceName(other));
    if (!name.empty()) return siblings.claim(name, "_");
    siblings.reserve("anon");
    for (tree other = first; other != field; other = nextField(other))
      if (!DECL_NAME(other) && !isPadding(other)) siblings.claim("anon", "");
    return siblings.claim("anon", "");
  }

private:
  struct Record {
    string name;
    Piece *definition = nullptr;
  };

  Listing &listing;
  NameScope tags;
  std::unordered_map<unsigned, Record> records;

  static string qualifierText(int qualifiers) {
    return string(qualifiers & TYPE_QUAL_CONST ? "const " : "") + (qualifiers & TYPE_QUAL_VOLATILE ? "volatile " : "");
  }

  static string pointerTo(tree pointee, const string &inner) {
    if (TREE_CODE(pointee) == ARRAY_TYPE || FUNC_OR_METHOD_TYPE_P(pointee)) return "(*" + inner + ")";
    return inner.empty() ? "*" : "* " + inner;
  }

  // The limit is that of src/ir/limits.ts.
  static void refuseIfHuge(tree type) {
    tree size = TYPE_SIZE_UNIT(type);
    if (size && TREE_CODE(size) == INTEGER_CST && compare_tree_int(size, HOST_WIDE_INT_1U << 46) > 0)
      throw Unsupported{"type of over 2^46 bytes"};
  }

  string spell(tree type, const string &inner, int qualifiers, bool whole) {
    if (TREE_CODE(type) == ARRAY_TYPE) refuseIfHuge(type);
    if (TREE_CODE(type) == NULLPTR_TYPE) type = ptr_type_node;
    if (POINTER_TYPE_P(type)) {
      tree pointee = TREE_TYPE(type);
      int pointeeQualifiers = FUNC_OR_METHOD_TYPE_P(pointee) ? 0 : TYPE_QUALS(strip_array_types(pointee));
      return spell(pointee, pointerTo(pointee, qualifierText(qualifiers) + inner), pointeeQualifiers, false);
    }
    if (FUNC_OR_METHOD_TYPE_P(type)) return spell(TREE_TYPE(type), inner + parameterList(type), 0, false);
    // Whatever lies inside an object of variable size is reached by arithmetic on its address.
    if (TREE_CODE(type) == ARRAY_TYPE && !hasVariableSize(TREE_TYPE(type)))
      return spell(TREE_TYPE(type), inner + "[" + arrayLength(type) + "]", qualifiers, true);
    string base = hasVariableSize(type) ? "" : baseName(type, whole);
    if (!base.empty()) return qualifierText(qualifiers) + base + (inner.empty() ? "" : " ") + inner;
    string length = hasVariableSize(type) ? "" : to_string(int_size_in_bytes(type));
    return qualifierText(qualifiers) + "char " + (inner[0] == '*' ? "(" + inner + ")" : inner) + "[" + length + "]";
  }

  static string arrayLength(tree type) {
    if (!TYPE_SIZE(type) || hasVariableSize(type)) return "";
    HOST_WIDE_INT elementSize = int_size_in_bytes(TREE_TYPE(type));
    if (elementSize > 0) return to_string(int_size_in_bytes(type) / elementSize);
    tree last = TYPE_DOMAIN(type) ? TYPE_MAX_VALUE(TYPE_DOMAIN(type)) : NULL_TREE;
    return last && tree_fits_shwi_p(last) ? to_string(tree_to_shwi(last) + 1) : "0";
  }

  string parameterList(tree type) {
    std::vector<string> parameters;
    for (tree item = TYPE_ARG_TYPES(type); item && !VOID_TYPE_P(TREE_VALUE(item)); item = TREE_CHAIN(item))
      parameters.push_back(spell(TREE_VALUE(item), "", 0, false));
    if (stdarg_p(type)) parameters.push_back("...");
    return " (" + (parameters.empty() && prototype_p(type) ? "void" : join(parameters)) + ")";
  }

  // Empty for a type that the listing has no name for.
  string baseName(tree type, bool whole) {
    if (VOID_TYPE_P(type)) return "void";
    if (isBitInt(type) && !isScalar(type)) return describeType(type);
    if (INTEGRAL_TYPE_P(type)) return integerName(COMPLETE_TYPE_P(type) ? type : unsigned_type_node);
    if (RECORD_OR_UNION_TYPE_P(type)) return recordName(type, whole);
    if (isScalar(type)) return TYPE_PRECISION(type) == 32 ? "float" : "double";
    if (!isOpaque(type)) return "";
    if (TREE_CODE(type) == REAL_TYPE) return describeType(type);
    if (TREE_CODE(type) == COMPLEX_TYPE) return "complex " + baseName(TREE_TYPE(type), whole);
    // The lanes of a mask are 0 or -1, in at least a byte each.
    tree lane = TREE_TYPE(type);
    if (VECTOR_BOOLEAN_TYPE_P(type))
      lane = build_nonstandard_integer_type(std::max<int>(TYPE_PRECISION(lane), 8), false);
    return "vector(" + to_string(TYPE_VECTOR_SUBPARTS(type).to_constant()) + ") " + baseName(lane, whole);
  }

  static string integerName(tree type) {
    unsigned bits = TYPE_PRECISION(type);
    bool isUnsigned = TYPE_UNSIGNED(type);
    string sign = isUnsigned ? "unsigned " : "";
    if (bits == 1 && isUnsigned) return "_Bool";
    if (bits == 8) return isUnsigned != abiCharIsSigned() ? "char" : isUnsigned ? "unsigned char" : "signed char";
    if (bits == 16) return sign + "short";
    if (bits == 32) return isUnsigned ? "unsigned" : "int";
    if (bits == 64) return sign + (POINTER_SIZE == 64 ? "long" : "long long");
    if (bits == 128) return sign + "__int128";
    return string("<unnamed-") + (isUnsigned ? "unsigned" : "signed") + ":" + to_string(bits) + ">";
  }

  // A record without a tag borrows the name of a typedef for it.
  static string wantedTag(tree record) {
    for (tree variant = record; variant; variant = TYPE_NEXT_VARIANT(variant))
      if (tree name = TYPE_IDENTIFIER(variant)) return IDENTIFIER_POINTER(name);
    return "anon";
  }

  string recordName(tree type, bool whole) {
    type = recordOf(type);
    string keyword = TREE_CODE(type) == RECORD_TYPE ? "struct " : "union ";
    if (tree vaList = strip_array_types(va_list_type_node); RECORD_OR_UNION_TYPE_P(vaList) && recordOf(vaList) == type)
      return keyword + wantedTag(type);
    Record &record = records[TYPE_UID(type)];
    if (record.name.empty()) record.name = keyword + tags.claim(wantedTag(type), "_");
    if (!whole || !COMPLETE_TYPE_P(type) || hasVariableSize(type)) return record.name;
    if (!record.definition) {
      refuseIfHuge(type);
      for (tree field = fieldFrom(TYPE_FIELDS(type)); field; field = nextField(field))
        if (tree declared = DECL_BIT_FIELD_TYPE(field); declared && isBitInt(declared) && !isScalar(declared))
          throw Unsupported{"a bit-field of " + describeType(declared)};
      record.definition = &listing.create();
      Listing::Writing writing(listing, *record.definition);
      record.definition->text = record.name + " " + recordBody(type) + ";\n";
      listing.place(RECORDS, *record.definition);
    }
    listing.use(*record.definition);
    return record.name;
  }

  // Where the reader would put a field that follows `end` bits of others.
  static HOST_WIDE_INT naturalOffset(tree field, HOST_WIDE_INT end) {
    tree declared = DECL_BIT_FIELD_TYPE(field);
    HOST_WIDE_INT unit = naturalAlignment(declared ? declared : TREE_TYPE(field)) * BITS_PER_UNIT;
    HOST_WIDE_INT width = declared ? tree_to_shwi(DECL_SIZE(field)) : 0;
    bool fitsUnit = width > 0 && end % unit + width <= tree_to_shwi(TYPE_SIZE(declared));
    return fitsUnit ? end : ROUND_UP(end, unit);
  }

  // States offsets, size and alignment wherever attributes or pragmas have moved them from the ABI's default.
  string recordBody(tree type) {
    string text = "{\n";
    HOST_WIDE_INT end = 0;
    HOST_WIDE_INT align = 1;
    bool padded = false;
    for (tree field = fieldFrom(TYPE_FIELDS(type)); field; field = nextField(field)) {
      tree declared = DECL_BIT_FIELD_TYPE(field) ? DECL_BIT_FIELD_TYPE(field) : TREE_TYPE(field);
      HOST_WIDE_INT offset = int_bit_position(field);
      HOST_WIDE_INT size = DECL_SIZE(field) ? tree_to_shwi(DECL_SIZE(field)) : 0;
      if (sharesStorage(field)) {
        padded = true;
        continue;
      }
      text += "  " + declare(declared, fieldName(field), TREE_THIS_VOLATILE(field) ? TYPE_QUAL_VOLATILE : 0);
      if (DECL_BIT_FIELD_TYPE(field)) text += " : " + to_string(size);
      bool realigned = passesByMemberAlignment && !DECL_BIT_FIELD_TYPE(field) &&
                       (DECL_ALIGN_UNIT(field) >= 16) != (naturalAlignment(declared) >= 16);
      if (realigned) text += " __attribute__((packed, aligned(" + to_string(DECL_ALIGN_UNIT(field)) + ")))";
      if (realigned || offset != naturalOffset(field, TREE_CODE(type) == RECORD_TYPE ? end : 0))
        text += " __attribute__((bit_offset(" + to_string(offset) + ")))";
      text += ";\n";
      end = std::max(end, offset + size);
      if (HOST_WIDE_INT fence = endsRuns ? unmarkedEndOfRun(field) : 0) {
        text += "  char : 0 __attribute__((bit_offset(" + to_string(fence) + ")));\n";
        end = fence;
        padded = true;
      }
      // Whether an unnamed bit-field raises the alignment depends on the ABI. A `_BitInt` is spelled like a bit-field.
      if (isPadding(field) || realigned || isBitInt(declared)) padded = true;
      else align = std::max<HOST_WIDE_INT>(align, naturalAlignment(declared));
    }
    HOST_WIDE_INT size = int_size_in_bytes(type);
    if (!padded && align == TYPE_ALIGN_UNIT(type) && size * BITS_PER_UNIT == ROUND_UP(end, align * BITS_PER_UNIT))
      return text + "}";
    return text + "} __attribute__((layout(" + to_string(size) + ", " + to_string(TYPE_ALIGN_UNIT(type)) + ")))";
  }
};
