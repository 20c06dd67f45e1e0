"""One module a stack, each with `run(out, seed)`, which raises if the stack falls short."""
