"""FBM, FBMRE or MBM? `decision` holds `classify`, and `verdict` its result."""
