"""Maximum likelihood for lives that depend on stress."""
