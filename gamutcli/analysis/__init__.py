"""Reading files, and running mappers, for `info`, `check` and `compare`."""
