"""Writing LLVM source and compiling it, for the kernels and the loops alike."""
