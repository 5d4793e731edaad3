"""Feed files. Each reader gives `FieldSet`s, and `read` registers it."""
