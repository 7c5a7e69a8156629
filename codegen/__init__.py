"""The generator: from a spec to a compiled module. `pipeline` lists its stages."""
