"""Each kind of source becomes a `Grid` of named columns."""
