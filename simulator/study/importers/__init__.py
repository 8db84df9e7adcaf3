"""Studies from other tools' formats. Each reader makes a `Draft`, and `write_draft` saves it."""
