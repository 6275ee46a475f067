import { defineRules } from 'gimple-optc';

export const disguises = defineRules({
  name: 'disguises',
  summary: 'arithmetic that is spelled with bitwise operators',
  rules: [
    ['carry-save', '(x ^ y) + (x & y) * 2 => x + y', 'wraps(T)'],
    ['borrow-save', '(x ^ y) - (~x & y) * 2 => x - y', 'wraps(T)'],
  ],
});
