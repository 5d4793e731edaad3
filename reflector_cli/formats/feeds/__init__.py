"""Feed files. Each reader returns a list of `FieldSet`, and is registered in `read.py`."""
