"""Studies: TOML, `extends`, overrides, validation, the bundled studies and the importers."""
