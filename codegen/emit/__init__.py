"""Stage 3: differentiate a derivation, and write it out as code or for people."""
