"""The built-in families, one TOML spec each."""
