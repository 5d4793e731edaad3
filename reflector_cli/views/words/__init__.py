"""The sentence for each kind of `Finding`. It loads no heavy library, because every command prints through it."""
