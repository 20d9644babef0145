"""The micro-GA as Coello and Toscano (2001) published it."""
