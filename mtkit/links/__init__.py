"""Links speak one protocol each and know no rule."""
