"""One-way nesting (M-SYS chapter 8)."""
