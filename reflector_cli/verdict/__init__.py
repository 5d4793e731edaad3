"""Whether an antenna does what is asked: `check`, its margins, and its findings."""
