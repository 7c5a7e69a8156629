"""How life depends on stress: the terms, their columns, and the scale that they act on."""
