"""The results that users hold: each wraps a lower layer's record, and can plot and save it."""
