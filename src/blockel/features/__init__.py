"""What only some fits use, one module or folder each. The numerical code knows none of them."""
