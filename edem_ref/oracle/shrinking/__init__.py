"""Making an input smaller while it keeps a property, such as making a builder fail."""
